"""Shrinking the items of a witness until none can go."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import get_args

from symcheck.explain.derivations import GOAL, Derivations
from symcheck.explain.witness import Witness, shortest
from symcheck.model.errors import InternalError, Undecided
from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction
from symcheck.model.result import CoreItem, Use

Rule = tuple[int, int, Sequence[int]]
"""From one fact to another, using some items; all by their numbers. Fact 0 is the start."""
UnsatCore = Callable[[int, Iterable[Rule], Collection[int]], set[int]]

_MOST_RACE_FACTS = 500_000


def minimal(witness: Witness, unsat_core: UnsatCore | None, deadline: Deadline) -> Witness:
    """A witness from whose items no one can be taken.

    One pass over the rules finds every item that is needed, however many there are. The solver is
    asked only once more for each item that is dropped, and its core may drop further ones.
    """
    graph = Derivations(witness.question, witness.fault)
    items = list(dict.fromkeys(witness.items))
    goal, rules = _ground(graph, items, deadline)
    kept = set(range(len(items)))
    while True:
        optional = kept - _needed(goal, rules, deadline)
        dropped = {max(optional)} if optional else set()
        rules = _without(rules, dropped)
        if unsat_core:
            dropped = optional - unsat_core(goal, rules, optional - dropped)
            rules = _without(rules, dropped)
        kept -= dropped
        if not dropped:
            break
    if len(kept) == len(items):
        return witness
    within = shortest(graph, deadline, {items[number] for number in kept})
    if within is None:
        raise InternalError(f"the core of {witness.fault} does not derive it")
    return replace(witness, items=within)


def core_of(witness: Witness) -> tuple[CoreItem, ...]:
    """Each item once, transitions first, with the most telling of its uses."""
    rank = {use: index for index, use in enumerate(get_args(Use))}
    best: dict[CoreItem, CoreItem] = {}
    for item in witness.items:
        if rank[item.use] > rank[best.setdefault(item, item).use]:
            best[item] = item
    # What both runs share confuses nobody.
    best |= {item: item for item in witness.items if item.use == "way" and best[item].use == "other-way"}
    return tuple(
        sorted(best.values(), key=lambda item: (isinstance(item.element, Interaction), item.of_supertype))
    )


def _without(rules: list[Rule], dropped: set[int]) -> list[Rule]:
    return [rule for rule in rules if dropped.isdisjoint(rule[2])] if dropped else rules


def _ground(graph: Derivations, items: list[CoreItem], deadline: Deadline) -> tuple[int, list[Rule]]:
    """The goal's number, and every rule that the items allow."""
    numbers = {item: number for number, item in enumerate(items)}
    facts, order = {graph.start: 0}, [graph.start]
    rules: list[Rule] = []
    races = 0
    for premise, fact in enumerate(order):
        deadline.check()
        races += fact[0] == "race"
        if races > _MOST_RACE_FACTS:
            raise Undecided("the racing path has too many variants to show that it is minimal")
        for after, used in graph.steps(fact):
            if -1 not in (own := [numbers.get(item, -1) for item in used]):
                if after not in facts:
                    facts[after] = len(order)
                    order.append(after)
                rules.append((premise, facts[after], own))
    return facts[GOAL], rules


def _needed(goal: int, rules: list[Rule], deadline: Deadline) -> set[int]:
    """The items on every path to the goal.

    The greatest solution of need[fact] = the intersection, over its rules, of need[premise] and the
    rule's items. Sets are bit masks, stored only where paths join: a long core is mostly one line.
    """
    leaving: dict[int, list[Rule]] = {}
    for rule in rules:
        leaving.setdefault(rule[0], []).append(rule)
    ways_in = Counter(rule[1] for rule in rules)
    need = {0: 0}
    pending = deque([(0, 0)])
    while pending:
        deadline.check()
        fact, mask = pending.popleft()
        for _, after, items in leaving.get(fact, ()):
            onward = mask
            for item in items:
                onward |= 1 << item
            if ways_in[after] > 1 or after in (0, goal):
                known = need.get(after)
                if known is not None and (onward := onward & known) == known:
                    continue
                need[after] = onward
            pending.append((after, onward))
    return {item for item, bit in enumerate(reversed(f"{need[goal]:b}")) if bit == "1"}
