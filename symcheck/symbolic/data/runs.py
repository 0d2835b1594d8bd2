"""The Horn clauses about one run of the protocol: what it reaches, its races, and what it can reach silently.

`pairs.py` and `machines.py` build their conditions from these. The name of a method that gives a fact's rules
is the name of its predicate in `encodings/data.md`, and in the files that `encode` writes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from itertools import combinations

from symcheck.model.machine import Action
from symcheck.model.meter import OverBudget
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import CoreItem, Use
from symcheck.solvers.arithmetic import all_of, equations, negated
from symcheck.symbolic.blocking import Blockable, effect_of, holds_up_others
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.listing import SHORT, Listing, one_of
from symcheck.symbolic.data.program import Program
from symcheck.symbolic.data.reach import ReachFormulas
from symcheck.symbolic.data.rules import Fact, Rule, Used
from symcheck.symbolic.data.sides import Side, Step, VariableNames, grouped, message_of
from symcheck.symbolic.data.termination import KnownFormulas, Termination, points_that_leave

# This share is on top of the budget, so that invariants which do not help take nothing from the proof.
_SHARE_FOR_INVARIANTS = 0.15
Blocked = frozenset[Blockable]
"""The blocked roles, and those clogged queues that hold up other roles."""


class RunRules:
    def __init__(self, question: Question, prefix: str, elimination: Elimination) -> None:
        self.protocol = protocol = question.protocol
        self.network = question.network
        self.elimination, self.vocabulary = elimination, elimination.vocabulary
        self.side = Side(prefix, protocol.registers, protocol.interactions, self.vocabulary)
        self._reach: dict[tuple[str, Action, VariableNames, bool], ReachFormulas] = {}
        self._termination: dict[str, Termination] = {}
        self._known: KnownFormulas | None = None
        self._leaves: dict[str, dict[int, str]] = {}

    def on(self, contracted: list[Interaction]) -> RunRules:
        """A copy for a contraction. Its races still use the whole protocol, as the senders matter there."""
        other = copy(self)
        other.side = self.side.on(contracted)
        other._reach, other._termination, other._known, other._leaves = {}, {}, None, {}
        return other

    def values(self, edge: Interaction, prefix: str = "x") -> VariableNames:
        return self.vocabulary.payload(edge, prefix)

    def step(
        self, edge: Interaction, target: Fact | Fault, use: Use = "way", also: str = "true", prefix: str = "x"
    ) -> Rule:
        x = self.values(edge, prefix)
        constraint = all_of([self.side.guard(edge, x), also])
        return Rule(target, constraint, self.side.updates(edge, x), [(CoreItem(edge, use=use), x)])

    def start(self) -> Rule:
        return Rule(self._fact(self._reached, self.protocol.root), after=self.side.initial)

    def _fact(self, kind: Callable[[int], Iterator[Rule]], subterm: int) -> Fact:
        return Fact(kind, (subterm,), self.side.live(subterm))

    def _reached(self, subterm: int) -> Iterator[Rule]:
        if not (choice := self.side.leaving(subterm)):
            return
        dead_end = Fault(Condition.DEAD_END, choice[0].sender, None)
        ambiguous = Fault(Condition.AMBIGUOUS_MESSAGE, choice[0].sender, None)
        yield self.none_enabled(dead_end, self.side, [(edge, self.values(edge, "u")) for edge in choice])
        yield from ambiguities(ambiguous, self.side, [(edge, self.values(edge)) for edge in choice])
        for edge in choice:
            yield self.step(edge, self._fact(self._reached, edge.target))
            if self.network.mixes_senders:
                fault = Fault(Condition.ARRIVAL_ORDER, edge.receiver, None)
                held = frozenset([edge.sender, edge.receiver])
                yield self.step(edge, self._racing(fault, edge.target, held, None), "offered")

    def none_enabled(self, fault: Fault, side: Side[Step], steps: list[tuple[Step, VariableNames]]) -> Rule:
        enabled = self.elimination.some((values, side.guard(step, values)) for step, values in steps)
        held = side.live(steps[0][0].source) if steps else ()
        doubt = None if enabled.exact else Fact(_enabled, (fault, side, tuple(steps)), held)
        return Rule(fault, negated(enabled.text), doubt=doubt)

    def cannot_reach(self, fault: Fault, subterm: int, send: Action, guard: str, used: Used) -> Rule:
        """The send, with this guard, is a fault unless the subterm can reach it."""
        reach = self._reach_of(fault.role, send, used[1], thorough=False)[subterm]
        if not reach.exact:
            if self._termination_for(fault.role).is_passing(subterm):
                return Rule(fault, "false")
            if (leaves := self._leaves_for(fault.role).get(subterm, "false")) == "true":
                return Rule(fault, "false")
            guard = all_of([guard, negated(leaves)])
            reach = self._reach_of(fault.role, send, used[1], thorough=True)[subterm]
        doubt = None if reach.exact else self._silently(fault, subterm, send, used[1])
        return Rule(fault, all_of([guard, negated(reach.text)]), {}, [used], doubt)

    def _reach_of(self, role: str, send: Action, values: VariableNames, thorough: bool) -> ReachFormulas:
        if (key := (role, send, values, thorough)) not in self._reach:
            self._reach[key] = ReachFormulas(self.side, role, send, values, self.elimination, thorough)
        return self._reach[key]

    def _termination_for(self, role: str) -> Termination:
        if role not in self._termination:
            self._termination[role] = Termination(self.side, role, self.elimination, self._invariants)
        return self._termination[role]

    def _invariants(self) -> KnownFormulas:
        """What holds at each subterm. That it does is among the lemmas."""
        if self._known is None:
            self._known = {}
            with suppress(OverBudget), self.elimination.solver.apart(_SHARE_FOR_INVARIANTS):
                program = self._program_of_steps()
                program.strengthen(program.rules)
                self.elimination.lemmas.update(dict.fromkeys(program.breaches()))
                self._known = {fact.place[0]: formula for fact, formula in program.known.items()}
        return self._known

    def _leaves_for(self, role: str) -> dict[int, str]:
        """For the role's silent subterms, the values from which a run can go on to one that is not silent."""
        if role not in self._leaves:
            leaves = self._leaves[role] = {}
            solver, termination = self.elimination.solver, self._termination_for(role)
            with suppress(OverBudget), solver.apart(_SHARE_FOR_INVARIANTS):
                program = self._program_of_steps()
                listing = Listing(program.rules, solver, self.vocabulary, SHORT)
                found = points_that_leave(listing, termination, self.elimination)
                for fact, points in found.items():
                    is_all = len(points) == len(listing.points[fact])
                    leaves[fact.place[0]] = "true" if is_all else one_of(fact.variables, points)
                if "true" in leaves.values():
                    program.assume(listing.invariants(), [])
                    self.elimination.lemmas.update(dict.fromkeys(program.breaches()))
        return self._leaves[role]

    def _program_of_steps(self) -> Program:
        start = Rule(self._fact(self._steps, self.protocol.root), after=self.side.initial)
        return Program("the runs", start, self.vocabulary, self.elimination.solver)

    def _steps(self, subterm: int) -> Iterator[Rule]:
        return (self.step(edge, self._fact(self._steps, edge.target)) for edge in self.side.leaving(subterm))

    def _silently(self, fault: Fault, subterm: int, send: Action, values: VariableNames) -> Fact:
        return Fact(self._silent, (subterm, fault, send, values), self.side.live(subterm) + values)

    def _silent(self, subterm: int, fault: Fault, send: Action, values: VariableNames) -> Iterator[Rule]:
        for edge in self.side.leaving(subterm):
            if (action := edge.seen_by(fault.role)) == send:
                yield Rule(fault, self.side.guard(edge, values))
            elif action is None:
                yield self.step(edge, self._silently(fault, edge.target, send, values), prefix="u")

    def race(
        self, fault: Fault, edge: Interaction, receive: Action, guard: str, used: Used
    ) -> Iterator[Rule]:
        """Start a race: the edge is due, but the role is also ready for `receive` if the guard holds."""
        role, queue = fault.role, self.network.queue_of(edge)
        x, y = self.values(edge), used[1]
        if edge.sender == role:
            stuck: Blocked = frozenset([role, edge.receiver])
        elif queue != self.network.queue_for(role, receive):
            stuck = frozenset([role, queue] if holds_up_others(self.network) else [role])
        elif self.network.reorders:  # Each value has a queue of its own.
            stuck, guard = frozenset([role]), all_of([guard, negated(_same(x, y))])
        else:
            return
        if receive.peer not in stuck:
            target = self._racing(fault, edge.target, stuck, receive)
            rule = self.step(edge, target, "offered", guard)
            carried = target.variables[len(target.variables) - len(y) :]
            after = {**rule.after, **dict(zip(carried, y, strict=True))}
            yield Rule(target, rule.constraint, after, [*rule.used, used])

    def _racing(self, fault: Fault, subterm: int, stuck: Blocked, receive: Action | None) -> Fact:
        wanted = self.values(self.protocol.alphabet(fault.role)[receive], "w") if receive else ()
        return Fact(self._race, (subterm, fault, stuck, receive), self.side.live(subterm) + wanted)

    def _race(self, subterm: int, fault: Fault, stuck: Blocked, receive: Action | None) -> Iterator[Rule]:
        """Look for the message of `receive` with the values that are carried along, or else for any."""
        role, network = fault.role, self.network
        wanted = receive and network.queue_for(role, receive)
        if receive is None and all(x.is_send or x.peer in stuck for x in self.protocol.alphabet(role)):
            return
        for edge in self.protocol.edges[subterm]:
            queue, after = network.queue_of(edge), stuck
            if edge.receiver == role and wanted in (None, queue):
                if edge.seen_by(role) == receive:
                    yield self.step(edge, fault, "race", _same(self.values(edge), self.values(edge, "w")))
                elif receive is None and edge.sender not in stuck:
                    yield self.step(edge, fault, "offending")
                if not network.reorders:
                    continue
            else:
                effect = effect_of(network, edge, lambda part: part in stuck)
                after = stuck if effect is None else stuck | {effect}
            if not receive or after.isdisjoint([receive.peer, wanted]):
                yield self.step(edge, self._racing(fault, edge.target, after, receive), "race")


def ambiguities(fault: Fault, side: Side[Step], steps: list[tuple[Step, VariableNames]]) -> Iterator[Rule]:
    """A rule for each two steps of one message: both take the same values, and their results differ."""
    alike = grouped(steps, lambda pair: message_of(pair[0]))
    for (one, x), (other, _) in (pair for some in alike.values() for pair in combinations(some, 2)):
        constraint = all_of([side.guard(one, x), side.guard(other, x), side.differ(one, other, x)])
        yield Rule(fault, constraint, {}, [(CoreItem(step, use="offending"), x) for step in (one, other)])


def _enabled(fault: Fault, side: Side[Step], steps: tuple[tuple[Step, VariableNames], ...]) -> Iterator[Rule]:
    return (Rule(fault, side.guard(step, values), {}, [(CoreItem(step), values)]) for step, values in steps)


def _same(one: VariableNames, other: VariableNames) -> str:
    return equations(zip(one, other, strict=True))
