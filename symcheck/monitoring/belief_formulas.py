"""A role's belief state as formulas: for each subterm, the register values that the protocol can have there.

A step of the role is a symbolic forward image. It first follows the silent interactions to a fixpoint, with
loop acceleration for those that count, and then takes the step. Each image needs one quantifier elimination.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from symcheck.model.data import NO_DATA, Data, Registers, sorts_of
from symcheck.model.limits import Deadline
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.terms import Value
from symcheck.solvers.arithmetic import Arithmetic, all_of, any_of, literal, negated, substituted
from symcheck.solvers.z3_backend import Z3
from symcheck.symbolic.components import components
from symcheck.symbolic.data.acceleration import Acceleration, accelerations_over
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.sides import Side, VariableNames, Vocabulary, register_of
from symcheck.symbolic.data.silence import silent_rules

# A silent loop that still adds values after so many rounds, or whose formula passes so many characters, will
# hardly settle. The belief state is then marked as not exact.
_MOST_ROUNDS, _LONGEST_BELIEF = 8, 6_000
_SHARE_FOR_ACCELERATION = 0.1
"""The share of the budget for acceleration, which is only an aid and must leave enough for the step."""


class Possible(NamedTuple):
    """A belief state: a formula over the registers for each subterm at which the protocol can be."""

    formulas: Mapping[int, str]
    exact: bool = True
    """False if some image could not be worked out, so that the protocol may be elsewhere too."""


class Example(NamedTuple):
    subterm: int
    registers: Registers
    is_the_only_one: bool


class Prospects(NamedTuple):
    offers: list[Interaction]
    """The interactions in which the role can next take part."""
    may_end: bool


class BeliefFormulas:
    """Works out belief states for one role. Each step of the role may take `budget` of Z3's steps."""

    def __init__(self, protocol: Protocol, role: str, deadline: Deadline, budget: int) -> None:
        self.protocol, self.vocabulary = protocol, Vocabulary()
        self.solver = Arithmetic(Z3(deadline), self.vocabulary, budget)
        self.side = Side("R", protocol.registers, protocol.interactions, self.vocabulary)
        self.role = role
        self._silent = {g: [e for e in protocol.edges[g] if not e.seen_by(role)] for g in protocol.subterms}
        self._targets = {g: [edge.target for edge in edges] for g, edges in self._silent.items()}

    def with_point(self, possible: Possible, subterm: int, registers: Registers) -> Possible:
        point = self._point({name: registers[register_of(name)] for name in self.side.live(subterm)})
        formula = any_of([possible.formulas.get(subterm, "false"), point])
        return Possible({**possible.formulas, subterm: formula}, possible.exact)

    def anywhere_after(self, action: Action, subterm: int, registers: Registers) -> Possible:
        """A superset of the belief state after any word that ends in `action`.

        The subterm and the registers are those of one run with that word.
        """
        known = {name for name in self.side.live(subterm) if register_of(name) in self._known}
        edges = (edge for edge in self.protocol.involving[self.role] if edge.seen_by(self.role) == action)
        return Possible(
            {
                edge.target: self._point(
                    {
                        name: registers[register_of(name)]
                        for name in self.side.live(edge.target)
                        if name in known
                    }
                )
                for edge in edges
            }
        )

    @cached_property
    def _known(self) -> set[str]:
        """The registers that the role's word determines: each of its actions updates them in one way."""
        ways: dict[Action | None, list[Data]] = {}
        for edge in self.protocol.interactions:
            ways.setdefault(edge.seen_by(self.role), []).append(edge.data or NO_DATA)
        silent = ways.pop(None, [])
        known = set(self.protocol.registers).difference(name for data in silent for name, _ in data.updates)
        while unknown := {
            name for alike in ways.values() for name in known if _may_differ(name, alike, known)
        }:
            known -= unknown
        return known

    def after(self, possible: Possible, action: Action, values: Sequence[Value]) -> Possible:
        """The belief state after any silent interactions, and then the role's step."""
        reached = self._silently_from(possible)
        onward = _Growing(self, reached.elimination, Possible({}, reached.exact))
        given = tuple(map(literal, values))
        for subterm, formula in reached.formulas.items():
            for edge in self.protocol.edges[subterm]:
                if edge.seen_by(self.role) == action:
                    onward.take(formula, edge, given, ())
        return Possible(onward.formulas, onward.exact)

    def prospects(self, possible: Possible) -> Prospects | None:
        reached, offers = self._silently_from(possible), []
        if not reached.exact:
            return None
        for subterm, formula in reached.formulas.items():
            for edge in (edge for edge in self.protocol.edges[subterm] if edge.seen_by(self.role)):
                guard = self.side.guard(edge, self.vocabulary.message("u", sorts_of(edge.payload)))
                offers += [edge] if self.solver.example(all_of([formula, guard])) is not None else []
        at_the_end = (
            formula for subterm, formula in reached.formulas.items() if subterm == self.protocol.end
        )
        return Prospects(offers, any(self.solver.example(formula) is not None for formula in at_the_end))

    def example(self, possible: Possible) -> Example | None:
        for subterm, formula in possible.formulas.items():
            if (values := self.solver.example(formula, self.side.live(subterm))) is not None:
                is_alone = possible.exact and len(possible.formulas) == 1
                others = all_of([formula, negated(self._point(values))])
                registers = self.protocol.registers | {register_of(name): v for name, v in values.items()}
                return Example(subterm, registers, is_alone and self.solver.example(others) is None)
        return None

    def _point(self, values: Mapping[str, Value]) -> str:
        return all_of(f"(= {name} {literal(value)})" for name, value in values.items())

    def _silently_from(self, possible: Possible) -> _Growing:
        self.solver.renew()
        # Each step gets a new `Elimination`, since one remembers all that it was asked.
        reached = _Growing(self, Elimination(self.solver, self.vocabulary), possible)
        parts: list[list[int]] = []
        seen: dict[int, None] = {}
        for start in reached.formulas:
            for part in components(start, self._targets, seen) if start not in seen else ():
                parts.append(part)
                seen |= dict.fromkeys(part)
        for part in reversed(parts):
            for number in range(_MOST_ROUNDS):
                if not self._grows(reached, part, self._accelerations if number else []):
                    break
            else:
                reached.exact = False
        return reached

    def _grows(self, reached: _Growing, part: list[int], accelerations: list[Acceleration]) -> bool:
        """Whether one more round of this strongly connected part adds anything inside it."""
        before = [reached.formulas.get(subterm) for subterm in part]
        for subterm in (subterm for subterm in part if subterm in reached.formulas):
            for acceleration in (
                acceleration for acceleration in accelerations if acceleration.round.head.place == (subterm,)
            ):
                body = all_of([reached.formulas[subterm], acceleration.constraint])
                reached.add(subterm, subterm, body, acceleration.after, acceleration.values, is_needed=False)
            for edge in self._silent[subterm]:
                values = self.vocabulary.message("u", sorts_of(edge.payload))
                reached.take(reached.formulas[subterm], edge, values, values)
        return before != [reached.formulas.get(subterm) for subterm in part]

    @cached_property
    def _accelerations(self) -> list[Acceleration]:
        elimination = Elimination(self.solver, self.vocabulary)
        edges = [edge for edges in self._silent.values() for edge in edges]
        rules = silent_rules(self.side, edges, self.side.names.values(), elimination)
        with self.solver.apart(_SHARE_FOR_ACCELERATION):
            return accelerations_over(rules, {}, self.solver, self.vocabulary)


def _may_differ(register: str, alike: list[Data], known: set[str]) -> bool:
    """Whether the register can differ after one action, on two runs that agree in the `known` ones."""
    updates = {(dict(data.updates).get(register), tuple(data.names)) for data in alike}
    if all(term is None for term, _ in updates):
        return False
    (term, names), *others = updates
    return bool(others) or term is None or not term.names <= known.union(names)


class _Growing:
    def __init__(self, formulas: BeliefFormulas, elimination: Elimination, start: Possible) -> None:
        self.side, self.vocabulary, self.elimination = formulas.side, formulas.vocabulary, elimination
        self.formulas, self.exact = dict(start.formulas), start.exact

    def take(self, formula: str, edge: Interaction, values: VariableNames, unknown: VariableNames) -> None:
        body = all_of([formula, self.side.guard(edge, values)])
        self.add(edge.source, edge.target, body, self.side.updates(edge, values), unknown)

    def add(
        self,
        source: int,
        target: int,
        body: str,
        after: Mapping[str, str],
        unknown: VariableNames,
        is_needed: bool = True,
    ) -> None:
        """Add the image of `body` under the updates `after` to the target's formula.

        An acceleration is not `is_needed`: if its image fails, the rounds themselves can still give it.
        """
        elimination, kept = self.elimination, set(self.side.live(target)).difference(after)
        new = {name: f"new.{name}" for name in after}
        self.vocabulary.update((new[name], self.vocabulary[name]) for name in after)
        body = all_of([body, *(f"(= {new[name]} {term})" for name, term in after.items())])
        gone = (*(name for name in self.side.live(source) if name not in kept), *unknown)
        image = elimination.some([(gone, body)])
        text, old = (
            substituted({new[name]: name for name in after}, image.text),
            self.formulas.get(target, "false"),
        )
        is_whole = image.exact
        if elimination.adds(text, old):
            joined = elimination.as_bounds(elimination.simplest(any_of([old, text])))
            if len(joined) <= _LONGEST_BELIEF:
                self.formulas[target] = joined
            else:
                is_whole = False
        self.exact &= is_whole or not is_needed
