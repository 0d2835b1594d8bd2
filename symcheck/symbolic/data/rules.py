"""Linear Horn clauses, as a graph: each rule leads from one fact to another, or to a fault."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from symcheck.model.question import Fault
from symcheck.model.result import CoreItem
from symcheck.symbolic.data.sides import VariableNames, grouped

Used = tuple[CoreItem, VariableNames]
"""An item of a core, and the variables for the values of its message."""
FaultFilter = Callable[[Fault], bool]


class Fact(NamedTuple):
    """A predicate. `kind(*place)` gives the rules that leave it, and `variables` are its arguments."""

    kind: Callable[..., Iterable[Rule]]
    place: tuple[Any, ...]
    variables: VariableNames

    def at_depth(self, depth: int) -> Fact:
        """A copy, for derivations that come to it by so many rules."""
        return self._replace(place=(*self.place, depth))


Known = Mapping[Fact, str]
"""A formula that holds at each fact."""


@dataclass(slots=True, eq=False)
class Rule:
    """The clause `source ∧ constraint → target`. The first rule of a derivation has no source."""

    target: Fact | Fault
    constraint: str = "true"
    after: Mapping[str, str] = field(default_factory=dict)
    """Terms for those of the target's variables that change."""
    used: Sequence[Used] = ()
    doubt: Fact | None = None
    """If the constraint negates an under-approximation: the fact from which to check the exact formula."""
    source: Fact | None = None

    @property
    def values(self) -> VariableNames:
        """The variables that the rule chooses, which the source does not have."""
        own = variables_of(self.source)
        return tuple(dict.fromkeys(name for _, names in self.used for name in names if name not in own))

    @property
    def variables(self) -> VariableNames:
        return variables_of(self.source) + self.values

    @property
    def arguments(self) -> list[str]:
        return [self.after.get(name, name) for name in variables_of(self.target)]


def variables_of(end: Fact | Fault | None) -> VariableNames:
    return end.variables if isinstance(end, Fact) else ()


def towards(rules: Iterable[Rule], wanted: FaultFilter) -> list[Rule]:
    """The rules on some way from the start to a wanted fault."""
    leaving = grouped(rules, lambda rule: rule.source)
    reached, entering = list(leaving.get(None, ())), dict[object, list[Rule]]()
    for rule in reached:
        if isinstance(rule.target, Fact) and rule.target not in entering:
            reached += leaving.get(rule.target, ())
        entering.setdefault(rule.target, []).append(rule)
    pending: list[object] = [goal for goal in entering if isinstance(goal, Fault) and wanted(goal)]
    useful = set(pending)
    while pending:
        pending += (fresh := {rule.source for rule in entering.get(pending.pop(), ())} - useful)
        useful |= fresh
    return [rule for rule in reached if rule.target in useful]
