"""The search of a whole system as a *symbolic transition system*, for bounded model checking and Spacer.

Its terms are SMT-LIB text. No name of the user's appears in it: roles, states and watches are numbered.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from symcheck.model.machine import RECEIVE, SEND, Action
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Question
from symcheck.solvers.arithmetic import all_of, any_of, negated
from symcheck.symbolic.blocking import Blockable, holds_up_others, spreading
from symcheck.symbolic.decorations.regions import Regions

Failures = dict[tuple[Condition, str], str]


class Numbers(NamedTuple):
    """A sort that holds the numbers up to `largest`: bit vectors, or else integers."""

    largest: int
    bits: bool = True

    @property
    def sort(self) -> str:
        return f"(_ BitVec {self.largest.bit_length() or 1})" if self.bits else "Int"

    def value(self, number: int) -> str:
        return f"(_ bv{number} {self.largest.bit_length() or 1})" if self.bits else str(number)

    def among(self, term: str, numbers: Iterable[int]) -> str:
        return any_of(f"(= {term} {self.value(number)})" for number in numbers)


class PositionTerms(NamedTuple):
    """Terms for each role's state, where 0 is frozen, and for the watch, where 0 is none.

    A queue that receivers share has a state too: 1 if it is clogged.
    """

    states: dict[Blockable, str]
    watch: str


class StepTerms(NamedTuple):
    allowed: str
    states: dict[Blockable, str]
    """The next states of the sender, the receiver and their queue."""
    failures: Failures


class TransitionSystem:
    def __init__(self, question: Question, views: dict[str, Regions], bits: bool) -> None:
        self.protocol = question.protocol
        self.machines = {machine.role: machine for machine in question.machines}
        self.views = views
        self.network = network = question.network
        self.sorts: dict[Blockable, Numbers] = {
            m.role: Numbers(len(m.states), bits) for m in question.machines
        }
        if holds_up_others(network):
            queues = map(network.queue_of, self.protocol.interactions)
            self.sorts.update(dict.fromkeys(queues, Numbers(1, bits)))
        self._numbers = {m.role: {s: n for n, s in enumerate(m.states, 1)} for m in question.machines}
        self._moves: dict[tuple[str, Action], dict[int, int]] = {}
        for role, machine in self.machines.items():
            number = self._numbers[role]
            for t in machine.transitions:
                self._moves.setdefault((role, t.action), {})[number[t.source]] = number[t.target]
        sent = {(e.receiver, Action(e.sender, RECEIVE, e.label)) for e in self.protocol.interactions}
        self.watches = dict(enumerate((key for key in self._moves if key in sent), 1))
        self.watch_sort = Numbers(len(self.watches), bits)

    def initial(self) -> PositionTerms:
        states = {part: sort.value(0) for part, sort in self.sorts.items()}
        states.update((r, self.sorts[r].value(self._numbers[r][m.initial])) for r, m in self.machines.items())
        return PositionTerms(states, self.watch_sort.value(0))

    def variables(self, suffix: str) -> tuple[PositionTerms, list[tuple[str, str]]]:
        """A position made of fresh variables, and their sorts."""
        states, watch = {part: f"s{n}{suffix}" for n, part in enumerate(self.sorts)}, f"watch{suffix}"
        sorts = [(term, self.sorts[part].sort) for part, term in states.items()]
        return PositionTerms(states, watch), [*sorts, (watch, self.watch_sort.sort)]

    def watch_after(self, at: PositionTerms, pick: str) -> str:
        return f"(ite {self.watch_sort.among(pick, [0])} {at.watch} {pick})"

    def failures_at(self, subterm: int, at: PositionTerms) -> Failures:
        failures: Failures = {}
        in_step = f"(not {any_of(self.sorts[role].among(at.states[role], [0]) for role in self.machines)})"
        choice = self.protocol.edges[subterm]
        for role, machine in self.machines.items():
            region, sort, term = self.views[role][subterm], self.sorts[role], at.states[role]
            sends = {n: [x for x in machine.outgoing[s] if x.is_send] for s, n in self._numbers[role].items()}
            if wrong := [n for n, own in sends.items() if any(map(region.cannot_reach, own))]:
                failures[Condition.SEND_VALIDITY, role] = sort.among(term, wrong)
            if not choice:
                restless = (n for s, n in self._numbers[role].items() if s not in machine.finals)
                failures[Condition.FINAL_STATE, role] = f"(and {in_step} {sort.among(term, restless)})"
            elif choice[0].sender == role:
                mute = (n for n, own in sends.items() if not own)
                failures[Condition.SEND_PRESERVATION, role] = f"(and {in_step} {sort.among(term, mute)})"
        return failures

    def step(self, edge: Interaction, at: PositionTerms, pick: str) -> StepTerms:
        """The step along the edge. `pick` numbers the watch that one of its two roles starts, or is 0."""
        sender, receiver, watch = edge.sender, edge.receiver, self.watch_sort
        receive = Action(sender, RECEIVE, edge.label)
        queue = self.network.queue_of(edge)
        hidden = {
            n for n, (p, x) in self.watches.items() if p == receiver and self.network.queue_for(p, x) == queue
        }
        own = {
            role: [n for n, (watcher, _) in self.watches.items() if watcher == role and n not in hidden]
            for role in (sender, receiver)
        }
        can_watch = any_of(self._can_watch(n, at, pick) for numbers in own.values() for n in numbers)
        allowed = (
            f"(and (not {watch.among(at.watch, sorted(hidden))}) "
            f"(or {watch.among(pick, [0])} (and {watch.among(at.watch, [0])} {can_watch})))"
        )
        send = Action(receiver, SEND, edge.label)
        has_send, sender_moves = self._delta(sender, send, at)
        has_receive, receiver_moves = self._delta(receiver, receive, at)
        is_frozen = self.sorts[receiver].among(at.states[receiver], [0])
        is_stuck: dict[Blockable, str] = {
            sender: any_of([negated(has_send), watch.among(pick, own[sender])]),
            receiver: any_of([is_frozen, watch.among(pick, own[receiver])]),
            queue: self.sorts[queue].among(at.states[queue], [1]) if queue in self.sorts else "false",
        }
        gets_stuck = self._effects(edge, is_stuck)
        receiver_waits = any_of([is_stuck[receiver], gets_stuck[receiver]])
        states: dict[Blockable, str] = {
            sender: f"(ite {is_stuck[sender]} {self.sorts[sender].value(0)} {sender_moves})",
            receiver: f"(ite {receiver_waits} {self.sorts[receiver].value(0)} {receiver_moves})",
        }
        if queue in gets_stuck:
            states[queue] = f"(ite {gets_stuck[queue]} {self.sorts[queue].value(1)} {at.states[queue]})"
        # These two are about the edge without a watch that starts on it.
        arrives = all_of([has_send, negated(is_stuck[queue])])
        watched = watch.among(at.watch, (n for n in hidden if self.watches[n][1] == receive))
        is_refused = all_of([arrives, negated(is_frozen), negated(has_receive)])
        failures = {
            (Condition.RECEIVE_EXHAUSTIVITY, receiver): is_refused,
            (Condition.RECEIVE_VALIDITY, receiver): all_of([arrives, watched]),
        }
        return StepTerms(allowed, states, failures)

    def _effects(self, edge: Interaction, is_stuck: dict[Blockable, str]) -> dict[Blockable, str]:
        cases: dict[Blockable, list[str]] = {}
        earlier: list[str] = []
        for cause, effect in spreading(self.network, edge):
            cases.setdefault(effect, []).append(all_of([is_stuck[cause], *map(negated, earlier)]))
            earlier.append(is_stuck[cause])
        return {effect: any_of(terms) for effect, terms in cases.items()}

    def _can_watch(self, number: int, at: PositionTerms, pick: str) -> str:
        role, receive = self.watches[number]
        return f"(and {self.watch_sort.among(pick, [number])} {self._delta(role, receive, at)[0]})"

    def _delta(self, role: str, action: Action, at: PositionTerms) -> tuple[str, str]:
        """Whether the role's state has the action, and the next state, which is 0 if it has not."""
        sort, term, moves = self.sorts[role], at.states[role], self._moves.get((role, action), {})
        cases = "".join(f"(ite (= {term} {sort.value(s)}) {sort.value(t)} " for s, t in moves.items())
        return sort.among(term, moves), cases + sort.value(0) + ")" * len(moves)
