"""Shrinking the items of a witness to a minimal unsatisfiable core: one from which no item can go.

This is deletion-based core extraction, in which the solver's own core may drop more items at each turn. The
derivations are Horn clauses with one premise each, so a data-flow analysis, like that for dominators, finds
all the items that are needed at once. encodings/cores.md has the argument.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import get_args

from symcheck.explain.derivations import GOAL, Derivations, DerivedFact
from symcheck.explain.witness import Witness, shortest
from symcheck.model.errors import InternalError, Undecided
from symcheck.model.graphs import Numbering
from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction
from symcheck.model.result import CoreItem, Use

HornClause = tuple[int, int, Sequence[int]]
"""A premise, a conclusion, and the items that lead from one to the other; all by their numbers."""
UnsatCore = Callable[[int, Iterable[HornClause], Collection[int]], set[int]]
"""Given the goal, the rules and the optional items: those of the latter that a solver used to derive it."""

_START = 0
# A race has a fact for each subterm and blocked set, which can be exponentially many, and all are kept.
_MOST_RACE_FACTS = 500_000


def minimal(witness: Witness, unsat_core: UnsatCore | None, deadline: Deadline) -> Witness:
    """The witness, with only the items that it needs."""
    graph = Derivations(witness.question, witness.fault)
    items = list(dict.fromkeys(witness.items))
    goal, rules = _ground(graph, items, deadline)
    kept = set(range(len(items)))
    while True:
        optional = kept - _needed(goal, rules, deadline)
        # Any one optional item can go, but maybe no two: each may be the way round the other.
        dropped = {max(optional)} if optional else set()
        rules = _without(rules, dropped)
        # The solver is asked even if no item is optional, and so confirms the final core.
        if unsat_core:
            used = unsat_core(goal, rules, optional - dropped)
            dropped = optional - used
            rules = _without(rules, dropped)
        if not dropped:
            break
        kept -= dropped
    if len(kept) == len(items):
        return witness
    within = shortest(graph, deadline, {items[number] for number in kept})
    if within is None:
        raise InternalError(f"the core of {witness.fault} does not derive it")
    return replace(witness, items=within)


def core_of(witness: Witness) -> tuple[CoreItem, ...]:
    """Each item once, with its most significant use: the machine's, the supertype's, then the protocol's."""
    rank = {use: index for index, use in enumerate(get_args(Use))}
    best: dict[CoreItem, CoreItem] = {}
    for item in witness.items:
        if item not in best or rank[item.use] > rank[best[item].use]:
            best[item] = item
    # What both runs share confuses nobody.
    for item in witness.items:
        if item.use == "way" and best[item].use == "other-way":
            best[item] = item
    return tuple(sorted(best.values(), key=lambda i: (isinstance(i.element, Interaction), i.of_supertype)))


def _without(rules: list[HornClause], dropped: set[int]) -> list[HornClause]:
    """The rules that use no dropped item."""
    if not dropped:
        return rules
    return [(premise, conclusion, items) for premise, conclusion, items in rules if dropped.isdisjoint(items)]


def _ground(graph: Derivations, items: list[CoreItem], deadline: Deadline) -> tuple[int, list[HornClause]]:
    """The goal's number, and every rule that the items allow."""
    item_numbers = {item: number for number, item in enumerate(items)}
    facts = Numbering[DerivedFact]()
    facts.number(graph.start)
    rules: list[HornClause] = []
    races = 0
    for premise, fact in enumerate(facts.nodes):
        deadline.check()
        races += fact[0] == "race"
        if races > _MOST_RACE_FACTS:
            raise Undecided("the racing path has too many variants to show that it is minimal")
        for after, used in graph.steps(fact):
            try:
                numbers = [item_numbers[item] for item in used]
            except KeyError:
                continue  # The step uses an item that the witness does not.
            rules.append((premise, facts.number(after), numbers))
    return facts.nodes.index(GOAL), rules


def _needed(goal: int, rules: list[HornClause], deadline: Deadline) -> set[int]:
    """The items on every path to the goal.

    A fact needs what all its rules need, and a rule needs its own items and what its premise needs. If one
    path comes to a fact by items 1 and 2, and another by 1 and 3, the fact needs only 1. Whenever a fact
    turns out to need less, that is passed on, until nothing changes.

    Sets are bit masks, stored only where paths join: a long core is mostly one line.
    """
    leaving: dict[int, list[HornClause]] = {}
    for rule in rules:
        leaving.setdefault(rule[0], []).append(rule)
    ways_in = Counter(conclusion for _, conclusion, _ in rules)
    needs = {_START: 0}
    pending = deque([(_START, 0)])
    while pending:
        deadline.check()
        premise, premise_needs = pending.popleft()
        for _, conclusion, items in leaving.get(premise, ()):
            mask = premise_needs
            for item in items:
                mask |= 1 << item
            if conclusion in needs:
                mask &= needs[conclusion]
                if mask == needs[conclusion]:
                    continue
            if ways_in[conclusion] > 1 or conclusion == goal:
                needs[conclusion] = mask
            pending.append((conclusion, mask))
    # The bits are read from a text, since shifting a long mask once for each would be quadratic.
    return {item for item, bit in enumerate(reversed(f"{needs[goal]:b}")) if bit == "1"}
