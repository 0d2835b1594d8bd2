"""One step of the search of `docs/internals/system.md`, as a Boolean circuit over one-hot inputs.

The solver picks a *case*, which is a position with one of its edges, and any watch to start. The outputs are
the next position and each failure. The circuit is built from the machines, not from the walk that it checks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeVar

from symcheck.model.machine import RECEIVE, SEND, Action
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Question
from symcheck.solvers.circuit import Circuit
from symcheck.symbolic.blocking import Blockable, spreading
from symcheck.symbolic.decorations.regions import Stops
from symcheck.symbolic.proofs.rows import common
from symcheck.symbolic.system.positions import FROZEN, Position, RoleFault, Watched

Key = TypeVar("Key")
StateLiterals = dict[str | None, int]
"""For each state that a role may be in, or frozen, whether it is."""


class StepCircuit:
    """The step from any one of a few cases. Its attributes are literals, or tables of literals."""

    def __init__(
        self,
        circuit: Circuit,
        question: Question,
        stops: Stops,
        cases: Sequence[tuple[Position, Interaction | None]],
    ) -> None:
        self.circuit = circuit
        self.question = question
        self.stops = stops
        self.failures: dict[RoleFault, int] = {}
        self.picks = circuit.one_of(len(cases), "case")
        self._read_position([position for position, _ in cases])
        self._read_edge([edge for _, edge in cases])
        self._start_a_watch()
        self._pass_the_message()
        self._find_the_end_of_the_watch()
        self._find_failures_at_the_position()
        self._find_wrong_sends()

    def _read_position(self, positions: list[Position]) -> None:
        circuit, picks = self.circuit, self.picks
        self.subterm = circuit.picked(picks, (position.subterm for position in positions))
        self.watched = circuit.picked(picks, (position.watched for position in positions))
        columns = zip(*(position.states for position in positions), strict=True)
        self.states: dict[str, StateLiterals] = {
            machine.role: circuit.picked(picks, column)
            for machine, column in zip(self.question.machines, columns, strict=True)
        }
        self.clogged = self._grouped(
            (queue, pick) for pick, at in zip(picks, positions, strict=True) for queue in sorted(at.clogged)
        )

    def _read_edge(self, edges: list[Interaction | None]) -> None:
        taken = self.circuit.picked(self.picks, edges)
        self.stays = taken.get(None, self.circuit.false)
        self.edges = {edge: literal for edge, literal in taken.items() if edge is not None}
        queue_of = self.question.network.queue_of
        self.sends = self._grouped((edge.sender, literal) for edge, literal in self.edges.items())
        self.receives = self._grouped((edge.receiver, literal) for edge, literal in self.edges.items())
        self.uses = self._grouped((queue_of(edge), literal) for edge, literal in self.edges.items())
        self.next_subterm = self._grouped((edge.target, literal) for edge, literal in self.edges.items())
        self.takes_part = self._grouped([*self.sends.items(), *self.receives.items()])
        actions: dict[str, list[tuple[Action, int]]] = defaultdict(list)
        for edge, literal in self.edges.items():
            actions[edge.sender].append((Action(edge.receiver, SEND, edge.label), literal))
            actions[edge.receiver].append((Action(edge.sender, RECEIVE, edge.label), literal))
        self.does = {role: self._grouped(own) for role, own in actions.items()}

    def _start_a_watch(self) -> None:
        """If there is none yet, a role of the edge may freeze, and watch a receive of its state."""
        circuit, protocol = self.circuit, self.question.protocol
        unwatched = self.watched.get(None, circuit.false)
        may_start: dict[Watched, int] = {}
        if unwatched != circuit.false:
            for role, takes_part in self.takes_part.items():
                for x, has in self._actions(role, self.states[role]).items():
                    if not x.is_send and x in protocol.alphabet(role):
                        may_start[role, x] = circuit.both(unwatched, takes_part, has)
        choices: list[Watched | None] = [None, *may_start]
        self.starts = dict(zip(choices, circuit.one_of(len(choices), "starts"), strict=True))
        self.is_allowed = circuit.any_of(
            [self.starts[None], *(circuit.both(self.starts[w], may) for w, may in may_start.items())]
        )
        self.freezes = self._grouped((w[0], self.starts[w]) for w in may_start)
        self.next_watched: dict[Watched | None, int] = self._grouped(
            [
                (None, circuit.both(unwatched, self.starts[None])),
                *((w, literal) for w, literal in self.watched.items() if w),
                *((w, self.starts[w]) for w in may_start),
            ]
        )

    def _pass_the_message(self) -> None:
        circuit, false = self.circuit, self.circuit.false
        targets = {role: self._targets(role) for role in self.takes_part}
        has_the_action = {role: circuit.any_of(after.values()) for role, after in targets.items()}
        is_stuck: dict[Blockable, int] = dict(self.clogged.items())
        for role in self.takes_part:
            cannot_send = circuit.both(self.sends.get(role, false), -has_the_action[role])
            is_frozen = self.states[role].get(FROZEN, false)
            is_stuck[role] = circuit.either(is_frozen, self.freezes.get(role, false), cannot_send)
        self.gets_stuck = self._effects(is_stuck)

        self.moves: dict[str, int] = {}
        self.next_states = dict(self.states)
        for role, takes_part in self.takes_part.items():
            is_due = circuit.both(takes_part, -is_stuck[role], -self.gets_stuck.get(role, false))
            self._fail(Condition.RECEIVE_EXHAUSTIVITY, role, circuit.both(is_due, -has_the_action[role]))
            moves = self.moves[role] = circuit.both(is_due, has_the_action[role])
            self.next_states[role] = self._grouped(
                [
                    *((s, circuit.both(at, -takes_part)) for s, at in self.states[role].items()),
                    *((s, circuit.both(after, moves)) for s, after in targets[role].items()),
                    (FROZEN, circuit.both(takes_part, -moves)),
                ]
            )
        get_clogged = [(part, gets) for part, gets in self.gets_stuck.items() if not isinstance(part, str)]
        self.next_clogged = self._grouped([*self.clogged.items(), *get_clogged])

    def _effects(self, is_stuck: dict[Blockable, int]) -> dict[Blockable, int]:
        circuit, effects = self.circuit, []
        for edge, no_case_applied in self.edges.items():
            for cause, effect in spreading(self.question.network, edge):
                applies = is_stuck.get(cause, circuit.false)
                effects.append((effect, circuit.both(no_case_applied, applies)))
                no_case_applied = circuit.both(no_case_applied, -applies)
        return self._grouped(effects)

    def _targets(self, role: str) -> dict[str, int]:
        """For each state of the role's machine, whether the edge's action takes it there."""
        outgoing, does = self.question.machine(role).outgoing, self.does[role]
        return self._grouped(
            (outgoing[state][x].target, self.circuit.both(at, does[x]))
            for state, at in self.states[role].items()
            if state is not FROZEN
            for x in common(outgoing[state], does)
        )

    def _find_the_end_of_the_watch(self) -> None:
        """The walk ends at the watcher's next message in that queue, or where the message cannot come."""
        circuit, false = self.circuit, self.circuit.false
        reached, hopeless = [], []
        for watch, is_watched in self.next_watched.items():
            if watch is None:
                continue
            role, receive = watch
            queue = self.question.network.queue_for(role, receive)
            receives, uses_the_queue = self.receives.get(role, false), self.uses.get(queue, false)
            reached.append(circuit.both(is_watched, receives, uses_the_queue))
            sender_is_frozen = self.next_states[receive.peer].get(FROZEN, false)
            cannot_come = circuit.either(sender_is_frozen, self.next_clogged.get(queue, false))
            hopeless.append(circuit.both(is_watched, cannot_come))
            is_this_edge = self.does.get(role, {}).get(receive, false)
            is_held_up = self.gets_stuck.get(role, false)
            comes = circuit.both(self.watched.get(watch, false), is_this_edge, -is_held_up)
            self._fail(Condition.RECEIVE_VALIDITY, role, comes)
        self.is_at_the_watch = circuit.any_of(reached)
        self.goes_on = -circuit.any_of([self.stays, self.is_at_the_watch, *hopeless])

    def _find_failures_at_the_position(self) -> None:
        circuit, protocol = self.circuit, self.question.protocol
        in_step = -circuit.any_of(states[FROZEN] for states in self.states.values() if FROZEN in states)
        if in_step == circuit.false:
            return
        owners = [(protocol.edges[g][0].sender, at) for g, at in self.subterm.items() if g != protocol.end]
        for role, must_send in self._grouped(owners).items():
            actions = self._actions(role, self.states[role])
            can_send = circuit.any_of(has for x, has in actions.items() if x.is_send)
            self._fail(Condition.SEND_PRESERVATION, role, circuit.both(in_step, must_send, -can_send))
        if protocol.end in self.subterm:
            for machine in self.question.machines:
                states = self.states[machine.role]
                is_final = circuit.any_of(at for state, at in states.items() if state in machine.finals)
                has_ended = circuit.both(in_step, self.subterm[protocol.end])
                self._fail(Condition.FINAL_STATE, machine.role, circuit.both(has_ended, -is_final))

    def _find_wrong_sends(self) -> None:
        """Test the sends of the roles that have just moved. No silent edge changes what a role can reach."""
        arrivals: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for edge, literal in self.edges.items():
            for role in (edge.sender, edge.receiver):
                arrivals[role].append((edge.target, literal))
        for role, moves in self.moves.items():
            is_wrong = self._sends_wrongly(role, self.next_states[role], arrivals[role])
            fails = self.circuit.both(moves, -self.is_at_the_watch, is_wrong)
            self._fail(Condition.SEND_VALIDITY, role, fails)

    def find_wrong_first_sends(self) -> None:
        """Test every role's sends at the start, to which no move leads."""
        for role, states in self.states.items():
            self._fail(Condition.SEND_VALIDITY, role, self._sends_wrongly(role, states, self.subterm.items()))

    def _sends_wrongly(self, role: str, states: StateLiterals, subterms: Iterable[tuple[int, int]]) -> int:
        sends = {x: has for x, has in self._actions(role, states).items() if x.is_send}
        if not sends:
            return self.circuit.false
        stops = self._grouped((self.stops.after(role, subterm), here) for subterm, here in subterms)
        reaches = self._grouped(
            (x, here) for stop, here in stops.items() for x in common(sends, stop.sure or ())
        )
        false = self.circuit.false
        return self.circuit.any_of(self.circuit.both(has, -reaches.get(x, false)) for x, has in sends.items())

    def leads_to(self, position: Position) -> int:
        false = self.circuit.false
        parts = [
            self.next_subterm.get(position.subterm, false),
            self.next_watched.get(position.watched, false),
            *(self.next_clogged.get(queue, false) for queue in sorted(position.clogged)),
            *(-literal for queue, literal in self.next_clogged.items() if queue not in position.clogged),
        ]
        for states, state in zip(self.next_states.values(), position.states, strict=True):
            parts.append(states.get(state, false))
        return self.circuit.all_of(parts)

    def _actions(self, role: str, states: StateLiterals) -> dict[Action, int]:
        """For each action, whether the role's state has it."""
        outgoing = self.question.machine(role).outgoing
        return self._grouped((x, at) for s, at in states.items() if s is not FROZEN for x in outgoing[s])

    def _fail(self, condition: Condition, role: str, literal: int) -> None:
        failure = RoleFault(condition, role)
        self.failures[failure] = self.circuit.either(self.failures.get(failure, self.circuit.false), literal)

    def _grouped(self, pairs: Iterable[tuple[Key, int]]) -> dict[Key, int]:
        """For each key, whether one of its literals is true."""
        groups: dict[Key, list[int]] = defaultdict(list)
        for key, literal in pairs:
            groups[key].append(literal)
        return {key: self.circuit.any_of(literals) for key, literals in groups.items()}
