"""Linear Horn clauses, as a graph: each rule leads from one fact to another, or to a fault."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from symcheck.model.question import Fault
from symcheck.model.result import CoreItem
from symcheck.symbolic.data.sides import Variables

Used = tuple[CoreItem, Variables]
"""An item of a core, and the variables for the values of its message."""


class Fact(NamedTuple):
    """A predicate: the function that gives its rules, that one's arguments, and the predicate's own."""

    kind: Callable[..., Iterable[Rule]]
    place: tuple[Any, ...]
    variables: Variables

    def at_depth(self, depth: int) -> Fact:
        """A copy, for derivations that come to it by so many rules."""
        return self._replace(place=(*self.place, depth))


@dataclass(slots=True, eq=False)
class Rule:
    target: Fact | Fault
    constraint: str = "true"
    after: Mapping[str, str] = field(default_factory=dict)
    """Terms for those of the target's variables that change."""
    used: Sequence[Used] = ()
    doubt: Fact | None = None
    """If the constraint negates a formula that may be too small: where a search would show that it is."""
    source: Fact | None = None

    @property
    def values(self) -> Variables:
        """The variables that the source does not have."""
        own = self.source.variables if self.source else ()
        return tuple(dict.fromkeys(name for _, names in self.used for name in names if name not in own))

    @property
    def arguments(self) -> list[str]:
        return (
            [self.after.get(name, name) for name in self.target.variables]
            if isinstance(self.target, Fact)
            else []
        )


def towards(rules: Iterable[Rule], wanted: Callable[[Fault], bool]) -> list[Rule]:
    """The rules on some way from the start to a wanted fault."""
    leaving: dict[Fact | None, list[Rule]] = {}
    for rule in rules:
        leaving.setdefault(rule.source, []).append(rule)
    reached, entering = list(leaving.get(None, ())), dict[Fact | Fault | None, list[Rule]]()
    for rule in reached:
        if isinstance(rule.target, Fact) and rule.target not in entering:
            reached += leaving.get(rule.target, ())
        entering.setdefault(rule.target, []).append(rule)
    pending: list[Fact | Fault | None] = [
        goal for goal in entering if isinstance(goal, Fault) and wanted(goal)
    ]
    useful = set(pending)
    while pending:
        pending += (fresh := {rule.source for rule in entering.get(pending.pop(), ())} - useful)
        useful |= fresh
    return [rule for rule in reached if rule.target in useful]
