"""The registers and steps of a protocol or a machine, as SMT-LIB terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import Generic, TypeVar
from urllib.parse import quote, unquote

from symcheck.model.data import NO_DATA, Data, Registers, constants_among
from symcheck.model.machine import Transition
from symcheck.model.protocol import Interaction
from symcheck.model.terms import COMPARISONS, Sort, Term, require_sort, sort_of
from symcheck.solvers.arithmetic import any_of, literal, negated
from symcheck.solvers.terms import smt

Step = TypeVar("Step", Interaction, Transition)
Variables = tuple[str, ...]


class Vocabulary(dict[str, str]):
    """The sort of every variable so far."""

    def message(self, prefix: str, sorts: Sequence[Sort]) -> Variables:
        names = {f"{prefix}.{sort}{n}": sort.title() for n, sort in enumerate(sorts, 1)}
        self.update(names)
        return tuple(names)


class Side(Generic[Step]):
    """A register's variable is its name after the prefix, as in `M.top`. A constant has none."""

    def __init__(
        self, prefix: str, registers: Registers, steps: Iterable[Step], vocabulary: Vocabulary
    ) -> None:
        steps = list(steps)
        self._constants: Registers = constants_among(registers, (step.data for step in steps))
        registers = {name: value for name, value in registers.items() if name not in self._constants}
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

    def on(self, steps: Iterable[Step]) -> Side[Step]:
        """With other steps between some of the same nodes, which use no more of the registers."""
        other = copy(self)
        other._leaving = {}
        for step in steps:
            other._leaving.setdefault(step.source, []).append(step)
        return other

    def data_of(self, step: Step) -> Data:
        """With the constants' values in place of their names."""
        data = step.data or NO_DATA
        return data.given(self._constants) if self._constants else data

    def leaving(self, node: int | str) -> list[Step]:
        return self._leaving.get(node, [])

    def live(self, node: int | str) -> Variables:
        """The registers whose values can still matter. Only those are arguments of a predicate."""
        return tuple(name for register, name in self.names.items() if register in self._live.get(node, ()))

    def guard(self, step: Step, values: Variables) -> str:
        guard = self.data_of(step).guard
        return smt(guard, self._scope(step, values)) if guard else "true"

    def updates(self, step: Step, values: Variables) -> dict[str, str]:
        scope, live = self._scope(step, values), self._live.get(step.target, ())
        return {self.names[r]: smt(term, scope) for r, term in self.data_of(step).updates if r in live}

    def differ(self, one: Step, other: Step, values: Variables) -> str:
        """Whether two steps for one message have different results."""
        if one.target != other.target:
            return "true"
        first, second = (
            {r: smt(term, self._scope(step, values)) for r, term in self.data_of(step).updates}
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
            data = self.data_of(step)
            held = live.difference(data.names)
            parts: list[Term] = data.guard.subterms() if data.guard else []
            for term in parts:
                if term.operator in COMPARISONS and term.names and term.names <= held:
                    one, other = (smt(part, self.names) for part in term.operands)
                    if self._is_number(term.operands[0]) and (one, other) not in seen:
                        seen.add((one, other))
                        yield from (f"(- {one} {other})", f"(- {other} {one})")

    def _is_number(self, term: Term) -> bool:
        return require_sort(term, None, self._sorts, None) == "int"

    def _scope(self, step: Step, values: Variables) -> dict[str, str]:
        return self.names | dict(zip((step.data or NO_DATA).names, values, strict=False))

    def _find_live(self) -> None:
        pending: list[tuple[int | str, str]] = []
        for node, steps in self._leaving.items():
            uses = Counter(map(message_of, steps))
            for step in (step for step in steps if step.data):
                data = self.data_of(step)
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
                    data = self.data_of(step)
                    source = dict(data.updates).get(register)
                    pending += (
                        (step.source, name)
                        for name in (source.names.difference(data.names) if source else [register])
                    )


def message_of(step: Interaction | Transition) -> object:
    return step.action if isinstance(step, Transition) else (step.receiver, step.label)


def register_of(variable: str) -> str:
    return unquote(variable.partition(".")[2])
