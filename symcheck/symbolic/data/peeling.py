"""What holds at each fact, depth by depth. A loop that halves or doubles has few rounds, but no one hull."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from symcheck.solvers.arithmetic import Arithmetic, any_of
from symcheck.symbolic.data.rules import Fact, Rule
from symcheck.symbolic.data.sides import Vocabulary
from symcheck.symbolic.data.strengthening import Strengthening

# Enough for a round of three steps to halve 2^64.
_DEEPEST = 200


def scales(rule: Rule) -> bool:
    """Whether it multiplies or divides a variable's own value."""
    return any(name in term and ("(div " in term or "(* " in term) for name, term in rule.after.items())


def by_depth(
    rules: list[Rule], known: Mapping[Fact, str], solver: Arithmetic, vocabulary: Vocabulary
) -> dict[Fact, str]:
    """Nothing, unless every derivation is short. Raises `OverBudget`."""
    steps = [(rule, rule.target) for rule in rules if isinstance(rule.target, Fact)]
    facts = dict.fromkeys(target for _, target in steps)
    peeled = [replace(rule, target=target.at_depth(0)) for rule, target in steps if rule.source is None]
    for depth in range(_DEEPEST):
        solver.spend(len(steps))
        peeled += (
            replace(rule, source=rule.source.at_depth(depth), target=target.at_depth(depth + 1))
            for rule, target in steps
            if rule.source
        )
    depths = range(_DEEPEST + 1)
    known_at = {fact.at_depth(depth): known[fact] for fact in facts for depth in depths}
    found = Strengthening(peeled, known_at, solver, vocabulary, relates=False).invariants()
    if any(found.get(fact.at_depth(_DEEPEST), "false") != "false" for fact in facts):
        return {}
    return {fact: any_of(found.get(fact.at_depth(depth), "false") for depth in depths) for fact in facts}
