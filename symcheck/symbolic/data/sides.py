"""The registers and steps of a protocol or a machine, as SMT-LIB terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Generic, TypeVar
from urllib.parse import quote

from symcheck.model.data import NO_DATA, Data, Registers
from symcheck.model.machine import Transition
from symcheck.model.protocol import Interaction
from symcheck.model.terms import BINDING, Sort, Term, require_sort, sort_of
from symcheck.solvers.arithmetic import any_of, applied, literal, negated

Step = TypeVar("Step", Interaction, Transition)
Names = tuple[str, ...]
_OPERATORS = {"==": "=", "!=": "distinct", "/": "div", "%": "mod", "minus": "-"}


class Vocabulary(dict[str, str]):
    """The sort of every variable so far."""

    def message(self, prefix: str, sorts: Sequence[Sort]) -> Names:
        names = {f"{prefix}.{sort}{n}": sort.title() for n, sort in enumerate(sorts, 1)}
        self.update(names)
        return tuple(names)


class Side(Generic[Step]):
    """A register's variable is its name after the prefix, as in `M.top`."""

    def __init__(
        self, prefix: str, registers: Registers, steps: Iterable[Step], vocabulary: Vocabulary
    ) -> None:
        self.names = {register: f"{prefix}.{quote(register)}" for register in registers}
        self.initial = {self.names[register]: literal(value) for register, value in registers.items()}
        vocabulary.update(
            (self.names[register], sort_of(value).title()) for register, value in registers.items()
        )
        self._sorts = {register: sort_of(value) for register, value in registers.items()}
        self._leaving: dict[int | str, list[Step]] = {}
        self._entering: dict[int | str, list[Step]] = {}
        for step in steps:
            self._leaving.setdefault(step.source, []).append(step)
            self._entering.setdefault(step.target, []).append(step)
        self._live: dict[int | str, set[str]] = {}
        self._find_live()

    def leaving(self, node: int | str) -> list[Step]:
        return self._leaving.get(node, [])

    def live(self, node: int | str) -> Names:
        """The registers whose values can still matter. Only those are arguments of a predicate."""
        return tuple(name for register, name in self.names.items() if register in self._live.get(node, ()))

    def guard(self, step: Step, values: Names) -> str:
        return _smt(step.data.guard, self._scope(step, values)) if step.data and step.data.guard else "true"

    def updates(self, step: Step, values: Names) -> dict[str, str]:
        scope, live = self._scope(step, values), self._live.get(step.target, ())
        return {self.names[r]: _smt(term, scope) for r, term in (step.data or NO_DATA).updates if r in live}

    def differ(self, one: Step, other: Step, values: Names) -> str:
        """Whether two steps for one message have different results."""
        if one.target != other.target:
            return "true"
        first, second = (
            {r: _smt(term, self._scope(step, values)) for r, term in (step.data or NO_DATA).updates}
            for step in (one, other)
        )
        return any_of(
            negated(f"(= {first.get(r, self.names[r])} {second.get(r, self.names[r])})")
            for r in first | second
        )

    def measures(self, steps: Iterable[Step], nodes: Iterable[int]) -> Iterator[str]:
        """What a loop might count down: the differences that its guards compare, if live at these nodes."""
        live, seen = set(self.names).intersection(*(self._live.get(node, ()) for node in nodes)), set()
        for step in steps:
            data: Data = step.data or NO_DATA
            pending: list[Term] = [data.guard] if data.guard else []
            for term in pending:
                pending += term.operands
                if (
                    BINDING.get(term.operator) == BINDING["=="]
                    and term.names
                    and term.names <= live - {*data.names}
                ):
                    one, other = (_smt(part, self.names) for part in term.operands)
                    if self._is_number(term.operands[0]) and (one, other) not in seen:
                        seen.add((one, other))
                        yield from (f"(- {one} {other})", f"(- {other} {one})")

    def _is_number(self, term: Term) -> bool:
        return require_sort(term, None, self._sorts, None) == "int"

    def _scope(self, step: Step, values: Names) -> dict[str, str]:
        return self.names | dict(zip((step.data or NO_DATA).names, values, strict=False))

    def _find_live(self) -> None:
        pending: list[tuple[int | str, str]] = []
        for node, steps in self._leaving.items():
            uses = Counter(map(message_of, steps))
            for step in (step for step in steps if step.data):
                data = step.data or NO_DATA
                # Steps side by side are compared in all that they update.
                compared: tuple[tuple[str, Term], ...] = data.updates if uses[message_of(step)] > 1 else ()
                pending += ((node, register) for register, _ in compared)
                for term in filter(None, [data.guard, *(term for _, term in compared)]):
                    pending += ((node, name) for name in term.names.difference(data.names))
        while pending:
            node, register = pending.pop()
            if register not in self._live.setdefault(node, set()):
                self._live[node].add(register)
                for step in self._entering.get(node, ()):
                    data = step.data or NO_DATA
                    source = dict(data.updates).get(register)
                    pending += (
                        (step.source, name)
                        for name in (source.names.difference(data.names) if source else [register])
                    )


def message_of(step: Interaction | Transition) -> object:
    return step.action if isinstance(step, Transition) else (step.receiver, step.label)


def _smt(term: Term, scope: Mapping[str, str]) -> str:
    if not term.names:
        return literal(term.value({}))
    if term.operator == "name":
        return scope[str(term.atom)]
    return applied(
        _OPERATORS.get(term.operator, term.operator), (_smt(part, scope) for part in term.operands)
    )
