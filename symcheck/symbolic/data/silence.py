"""Silent steps as rules, sliced to the cone of influence: only the registers that bear on some goals."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from symcheck.model.protocol import Interaction
from symcheck.model.result import CoreItem
from symcheck.solvers.arithmetic import names_in
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.rules import Fact, Rule
from symcheck.symbolic.data.sides import Side


def silent_rules(
    side: Side[Interaction], edges: Sequence[Interaction], goals: Iterable[str], elimination: Elimination
) -> list[Rule]:
    """A rule for each edge. A checksum that no goal reads is left out, since it would bar an acceleration."""
    registers = set(side.names.values())
    bearing = registers.intersection(names_in(goals))
    while True:
        rules = [_rule(side, edge, bearing, elimination) for edge in edges]
        read = names_in(text for rule in rules for text in (rule.constraint, *rule.after.values()))
        if registers.intersection(read) <= bearing:
            return rules
        bearing |= registers.intersection(read)


def _rule(side: Side[Interaction], edge: Interaction, bearing: set[str], elimination: Elimination) -> Rule:
    values = elimination.vocabulary.payload(edge, "u")
    updates = {name: term for name, term in side.updates(edge, values).items() if name in bearing}
    stored = names_in(updates.values())
    unstored = tuple(name for name in values if name not in stored)
    guard = elimination.simplest(elimination.some([(unstored, side.guard(edge, values))]).text)
    source, target = (
        Fact(_no_rules, (subterm,), tuple(name for name in side.live(subterm) if name in bearing))
        for subterm in (edge.source, edge.target)
    )
    used = CoreItem(edge), tuple(name for name in values if name in stored)
    return Rule(target, guard, updates, [used], source=source)


def _no_rules(subterm: int) -> list[Rule]:
    """These facts are in no program."""
    return []
