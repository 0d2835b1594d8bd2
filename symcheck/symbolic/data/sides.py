"""The registers and steps of a protocol or a machine as SMT-LIB terms, with live-variable analysis."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from typing import Generic, TypeVar
from urllib.parse import quote, unquote

from symcheck.model.data import NO_DATA, Data, Registers, constants_among, sorts_of
from symcheck.model.machine import Transition
from symcheck.model.protocol import Interaction
from symcheck.model.terms import COMPARISONS, Sort, Term, require_sort, sort_of
from symcheck.solvers.arithmetic import any_of, literal, negated
from symcheck.solvers.terms import smt

Step = TypeVar("Step", Interaction, Transition)
Item = TypeVar("Item")
Key = TypeVar("Key")
VariableNames = tuple[str, ...]


class Vocabulary(dict[str, str]):
    """The sort of every variable so far."""

    def message(self, prefix: str, sorts: Sequence[Sort]) -> VariableNames:
        names = {f"{prefix}.{sort}{n}": sort.title() for n, sort in enumerate(sorts, 1)}
        self.update(names)
        return tuple(names)

    def payload(self, edge: Interaction, prefix: str) -> VariableNames:
        return self.message(prefix, sorts_of(edge.payload))

    def copies(self, prefix: str, names: Iterable[str]) -> VariableNames:
        """A variable for each of these, of the same sort."""
        return self.message(prefix, ["int" if self[name] == "Int" else "bool" for name in names])


class Side(Generic[Step]):
    """One copy of a protocol or a machine. Register `top` is a variable `M.top`; a constant is none."""

    def __init__(self, prefix: str, registers: Registers, steps: Iterable[Step], sorts: Vocabulary) -> None:
        steps = list(steps)
        self._constants: Registers = constants_among(registers, (step.data for step in steps))
        registers = {name: value for name, value in registers.items() if name not in self._constants}
        self.names = {register: f"{prefix}.{quote(register)}" for register in registers}
        self.initial = {self.names[register]: literal(value) for register, value in registers.items()}
        self._sorts = {register: sort_of(value) for register, value in registers.items()}
        sorts.update((self.names[register], sort.title()) for register, sort in self._sorts.items())
        self._leaving: dict[int | str, list[Step]] = grouped(steps, lambda step: step.source)
        self._entering: dict[int | str, list[Step]] = grouped(steps, lambda step: step.target)
        self._live: dict[int | str, set[str]] = {}
        self._find_live()

    def on(self, steps: Iterable[Step]) -> Side[Step]:
        """A copy with other steps between some of the same nodes, which use no more of the registers."""
        other = copy(self)
        other._leaving = grouped(steps, lambda step: step.source)
        return other

    def data_of(self, step: Step) -> Data:
        """The step's data, with the constants' values in place of their names."""
        data = step.data or NO_DATA
        return data.given(self._constants) if self._constants else data

    def leaving(self, node: int | str) -> list[Step]:
        return self._leaving.get(node, [])

    def live(self, node: int | str) -> VariableNames:
        """The registers whose values can still matter. Only those are arguments of a predicate."""
        return tuple(name for register, name in self.names.items() if register in self._live.get(node, ()))

    def guard(self, step: Step, values: VariableNames) -> str:
        guard = self.data_of(step).guard
        return smt(guard, self._scope(step, values)) if guard else "true"

    def updates(self, step: Step, values: VariableNames) -> dict[str, str]:
        scope, live = self._scope(step, values), self._live.get(step.target, ())
        return {self.names[r]: smt(term, scope) for r, term in self.data_of(step).updates if r in live}

    def differ(self, one: Step, other: Step, values: VariableNames) -> str:
        """The formula that two steps for one message have different results."""
        if one.target != other.target:
            return "true"
        first, second = (
            {r: smt(term, self._scope(step, values)) for r, term in self.data_of(step).updates}
            for step in (one, other)
        )
        results = ((first.get(r, self.names[r]), second.get(r, self.names[r])) for r in first | second)
        return any_of(negated(f"(= {a} {b})") for a, b in results)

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
                    is_number = require_sort(term.operands[0], None, self._sorts, None) == "int"
                    if is_number and (one, other) not in seen:
                        seen.add((one, other))
                        yield from (f"(- {one} {other})", f"(- {other} {one})")

    def _scope(self, step: Step, values: VariableNames) -> dict[str, str]:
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
                    read = source.names.difference(data.names) if source else [register]
                    pending += ((step.source, name) for name in read)


def message_of(step: Interaction | Transition) -> object:
    return step.action if isinstance(step, Transition) else (step.receiver, step.label)


def register_of(variable: str) -> str:
    return unquote(variable.partition(".")[2])


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    found: dict[Key, list[Item]] = {}
    for item in items:
        found.setdefault(key(item), []).append(item)
    return found
