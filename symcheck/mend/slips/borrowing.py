"""Templates for slips in data: a step borrows the protocol's guard or updates, or has one operator changed.

A machine may have its own names for registers, so they are first matched greedily with the protocol's. If its
`k` is the protocol's `n`, then `{n := n + 1}` is borrowed as `{k := k + 1}`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from symcheck.execution.behaviour import Subset
from symcheck.mend.slips.slip import Editing, Slip
from symcheck.model.data import NO_DATA, Data, Variable, constants_among, sorts_of
from symcheck.model.graphs import reachable
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.names import fresh_name
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.terms import Term, Value, joined, named, sort_of

_OFF_BY_ONE = {"<": ["<="], "<=": ["<", "=="], ">": [">="], ">=": [">", "=="]}
_OPPOSITES = {"==": ["!="], "!=": ["=="], "+": ["-"], "-": ["+"], "and": ["or"], "or": ["and"]}
_NEAR_MISSES = _OFF_BY_ONE | _OPPOSITES
# The same name says more about two registers than the same initial value or a like use, which count 1 each.
_LIKENESS_OF_A_NAME = 4


class Borrowing:
    def __init__(self, protocol: Protocol, machine: Machine) -> None:
        self.protocol = protocol
        self.machine = machine

    def data_for(self, action: Action, subset: Subset) -> Data | None:
        """The data for a new step. A receive needs no guard, since it is the sender who must keep to it."""
        if not self.protocol.has_data:
            return None
        data = self._said(self.offering(action, subset)[0], NO_DATA)
        return _or_none(data if action.is_send else replace(data, guard=None))

    def kept_or_borrowed(self, step: Transition, meant: Action, subset: Subset) -> Data | None:
        """The data for a step that gets another label: its own, if that still fits the payload."""
        payload = self.protocol.alphabet(self.machine.role)[meant].payload
        fits = step.data and step.data.sorts in ((), sorts_of(payload))
        return step.data if fits else self.data_for(meant, subset)

    def offering(self, action: Action, subset: Subset) -> list[Interaction]:
        edges, role = self.protocol.edges, self.machine.role
        subterms = reachable(subset, lambda g: (e.target for e in edges[g] if not e.seen_by(role)))
        return [edge for g in subterms for edge in edges[g] if edge.seen_by(role) == action]

    def as_the_protocol_has_it(self, step: Transition, edge: Interaction) -> Iterator[Slip]:
        """The step with the protocol's guard, with none, with the protocol's updates, or with both."""
        own = step.data or NO_DATA
        said = self._said(edge, own)
        guards = [said.guard] if step.action.is_send else [None, said.guard]
        # A register that stands for none of the protocol's is the author's own business.
        private = [update for update in own.updates if update[0] not in self._registers.values()]
        updates = (*said.updates, *private)
        if own.guard or step.action.is_send:
            yield from self._rewriting(step, *(replace(said, guard=g, updates=own.updates) for g in guards))
        yield from self._rewriting(step, replace(said, guard=own.guard, updates=updates))
        yield from self._rewriting(step, replace(said, guard=guards[0], updates=updates))

    def near_misses(self, step: Transition) -> Iterator[Slip]:
        """One operator of the guard is another, as `<` for `<=`. That needs no likeness to the protocol's."""
        if step.data and step.data.guard:
            guards = _with_one_operator_changed(step.data.guard)
            yield from self._rewriting(step, *(replace(step.data, guard=guard) for guard in guards))

    def _rewriting(self, step: Transition, *options: Data) -> Iterator[Slip]:
        own = step.data or NO_DATA
        for data in options:
            differs = {"guard": data.guard != own.guard, "updates": set(data.updates) != set(own.updates)}
            if parts := [part for part in differs if differs[part]]:
                new = replace(step, data=_or_none(data))
                help = f"correct the {' and '.join(parts)} of {step.action} in {step.source}: write `{new}`"
                yield Editing(self.machine).remove(step).add(new).slip(help)

    def _said(self, edge: Interaction, own: Data) -> Data:
        """What of an interaction's data the machine can say, with the names that `own` gives the values."""
        data = edge.data or NO_DATA
        shared = self._constants.items() & self._own_constants.items()
        data = data.given(dict(self._constants.items() - shared))
        variables = own.variables if own.names and all(own.names) else self._free(data)
        names = {register: named(mine) for register, mine in self._registers.items()}
        names |= {name: named(name) for name, _ in shared}
        names |= dict(zip(data.names, map(named, Data(variables).names), strict=False))
        guard = data.guard
        conjuncts = guard.operands if guard and guard.operator == "and" else filter(None, [guard])
        known = [part.substituted(names) for part in conjuncts if part.names <= names.keys()]
        updates = tuple(
            (self._registers[register], term.substituted(names))
            for register, term in data.updates
            if register in self._registers and term.names <= names.keys()
        )
        return Data(variables, joined("and", known) if known else None, updates)

    def _free(self, data: Data) -> tuple[Variable, ...]:
        """The payload, under names that hide no register of the machine."""
        taken = {*self.machine.registers, *data.names}
        return tuple(
            part._replace(name=fresh_name(part.name, taken)) if part.name in self.machine.registers else part
            for part in data.variables
        )

    @cached_property
    def _constants(self) -> dict[str, Value]:
        return constants_among(self.protocol.registers, (edge.data for edge in self.protocol.interactions))

    @cached_property
    def _own_constants(self) -> dict[str, Value]:
        """Registers that are divisors or the protocol's constants. Any other may lack updates by a slip."""
        steps = [step.data for step in self.machine.transitions if step.data]
        parts = (part for data in steps for term in data.terms for part in term.subterms())
        dividing = {name for part in parts if part.operator in ("/", "%") for name in part.operands[1].names}
        fixed = constants_among(self.machine.registers, steps)
        return {name: fixed[name] for name in fixed if name in dividing or name in self._constants}

    @cached_property
    def _registers(self) -> dict[str, str]:
        """A guess at the machine's register for each of the protocol's: by name, use and initial value."""
        theirs = {a: value for a, value in self.protocol.registers.items() if a not in self._constants}
        mine = {b: value for b, value in self.machine.registers.items() if b not in self._own_constants}
        likeness: Counter[tuple[str, str]] = Counter()
        for a, b in ((a, b) for a in theirs for b in mine if sort_of(theirs[a]) == sort_of(mine[b])):
            likeness[a, b] = 1 + (theirs[a] == mine[b]) + _LIKENESS_OF_A_NAME * (a == b)
        alphabet = self.protocol.alphabet(self.machine.role)
        for step in self.machine.transitions:
            edge = alphabet.get(step.action)
            if step.data and edge and edge.data:
                for used in (_read, _updated):
                    pairs = ((a, b) for a in used(edge.data) for b in used(step.data))
                    likeness.update(pair for pair in pairs if pair in likeness)
        chosen: dict[str, str] = {}
        for (a, b), _ in likeness.most_common():
            if a not in chosen and b not in chosen.values():
                chosen[a] = b
        return chosen


def _read(data: Data) -> set[str]:
    return set(data.guard.names) if data.guard else set()


def _updated(data: Data) -> set[str]:
    return {register for register, _ in data.updates}


def _or_none(data: Data) -> Data | None:
    return data if data.guard or data.updates else None


def _with_one_operator_changed(term: Term) -> Iterator[Term]:
    for operator in _NEAR_MISSES.get(term.operator, ()):
        yield Term(operator, term.operands)
    for index, operand in enumerate(term.operands):
        for changed in _with_one_operator_changed(operand):
            yield Term(term.operator, (*term.operands[:index], changed, *term.operands[index + 1 :]))
