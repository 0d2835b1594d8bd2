"""A path of rules with their values, as the evidence for its fault. Accelerated loops are written out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from symcheck.model.protocol import Interaction
from symcheck.model.question import Fault
from symcheck.model.result import CoreItem, Evidence, Gap, ValuedStep
from symcheck.model.terms import Scope
from symcheck.symbolic.data.acceleration import ROUNDS, Acceleration
from symcheck.symbolic.data.rules import Rule
from symcheck.symbolic.data.sides import register_of

Application = tuple[Rule, Scope]
"""A rule, with the values of its variables."""
# A counter that wraps at 2^32 cannot be listed. Past this, an accelerated loop gives only its two end rounds.
_MOST_MOVES = 50_000


class Derivation(NamedTuple):
    fault: Fault
    evidence: Evidence
    last: Rule
    values: Scope
    """The values of the last rule's variables."""

    @classmethod
    def along(cls, path: list[Application]) -> Derivation:
        last, values = path[-1]
        assert isinstance(last.target, Fault)
        is_whole = sum(_count(path, side) for side in "RLMS") <= _MOST_MOVES
        return cls(last.target, tuple(_moves(path, is_whole)), last, values)


def _moves(path: Iterable[Application], is_whole: bool) -> Iterator[ValuedStep]:
    for rule, values in path:
        if not isinstance(rule, Acceleration):
            yield from (ValuedStep(item, tuple(values[name] for name in names)) for item, names in rule.used)
        elif is_whole or values[ROUNDS] <= 2:
            for number in range(values[ROUNDS]):
                yield from _moves(rule.rules_of(number, values), is_whole)
        else:
            yield from _moves(rule.rules_of(0, values), is_whole)
            yield from _after_a_gap(rule, values)


def _after_a_gap(loop: Acceleration, values: Scope) -> Iterator[ValuedStep]:
    """The last round. The first move of each side says what the rounds that are left out did to that side."""
    skipped, told = values[ROUNDS] - 2, set[str]()
    second, last = loop.stride.after(1, values), loop.stride.after(skipped + 1, values)
    for move in _moves(loop.rules_of(skipped + 1, values), is_whole=False):
        if (side := _side_of(move.item)) not in told:
            told.add(side)
            growing = (name for name in loop.round.after if name in loop.stride.steps and name[0] == side)
            growth = tuple((register_of(name), last[name] - second[name]) for name in growing)
            move = move._replace(gap=Gap(_count_in_rounds(loop, values, 1, skipped, side), growth))
        yield move


def _count(path: Iterable[Application], side: str) -> int:
    return sum(
        _count_in_rounds(rule, values, 0, values[ROUNDS] - 1, side)
        if isinstance(rule, Acceleration)
        else sum(_side_of(item) == side for item, _ in rule.used)
        for rule, values in path
    )


def _count_in_rounds(loop: Acceleration, values: Scope, first: int, last: int, side: str) -> int:
    """A side's moves in these rounds. An inner loop grows evenly, so they are an arithmetic series."""
    ends = _count(loop.rules_of(first, values), side) + _count(loop.rules_of(last, values), side)
    return ends * (last - first + 1) // 2


def _side_of(item: CoreItem) -> str:
    """The first letter of the variables that the item's step changes."""
    if isinstance(item.element, Interaction):
        return "L" if item.use == "other-way" else "R"
    return "S" if item.of_supertype else "M"
