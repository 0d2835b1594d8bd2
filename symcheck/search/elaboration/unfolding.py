"""Machines with data as finite ones, each expanded by itself, for steps that follow no protocol's order."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, field

from symcheck.execution.data.solutions import Solutions, TooMany
from symcheck.execution.data.stepping import At, Stepper, Values, of_machine
from symcheck.model.data import spelt_registers, with_values
from symcheck.model.errors import InputError
from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Protocol
from symcheck.search.model.system import Actor, Message

PendingStep = tuple[int, int]
"""The number of a state, and that of one of its written steps."""
MOST_VALUES = 100_000
_FEW_VALUES = 8
# A register that is squared in a loop would fill the memory long before the steps ran out.
_MOST_BITS = 400
_UNKNOWN = "..."


@dataclass(eq=False)
class _UnfoldedActor:
    """An actor as it is written, and what has been made of it."""

    actor: Actor
    stepper: Stepper[Transition]
    states: dict[At, _UnfoldedState] = field(default_factory=dict)
    beyond: dict[str, str] = field(default_factory=dict)
    """The states whose registers are not known, each with the state as it is written."""

    def message(self, action: Action) -> Message:
        role = self.actor.machine.role
        sender, receiver = (role, action.peer) if action.is_send else (action.peer, role)
        return Message(sender, receiver, action.label)

    def sends(self, action: Action) -> bool:
        return not action.is_silent and action.is_send != self.actor.is_mirror

    def sending(self) -> dict[Message, Transition]:
        steps = self.actor.machine.transitions
        return {self.message(step.action): step for step in steps if self.sends(step.action)}

    def unknown_state(self, written: str) -> str:
        name = f"{written} [{_UNKNOWN}]"
        self.beyond[name] = written
        return name


@dataclass
class _UnfoldedState:
    part: _UnfoldedActor
    at: At
    name: str
    steps: dict[Action, Transition] = field(default_factory=dict)
    is_begun: bool = False
    is_cut_off: bool = False


class Unfolding:
    """Breadth first, until every receive has been tried with every value that is sent to it.

    No state is begun after `most` steps. Those that were begun get as many again for values that came late.
    `vocabulary` gives each message's sorts, and `offered` the values that come from elsewhere.
    Raises `TooMany` for a send of too many values.
    """

    def __init__(
        self,
        actors: list[Actor],
        vocabulary: Protocol,
        offered: Iterable[tuple[Message, Values]],
        most: int,
        deadline: Deadline,
    ) -> None:
        self.values: dict[Message, Values] = {}
        """For each message of the expansion."""
        self.written_states: dict[tuple[int, str], str] = {}
        self._parts = [_UnfoldedActor(actor, of_machine(actor.machine, vocabulary)) for actor in actors]
        self._states: list[_UnfoldedState] = []
        self._tasks: list[PendingStep] = []
        self._spent = 0
        self._deadline = deadline
        self._sent: dict[Message, list[Values]] = {}
        self._known: set[tuple[Message, Values]] = set()
        self._tried: dict[PendingStep, int] = {}
        """How many of its message's values a receive has been tried with."""
        self._waiting: dict[Message, dict[Values | None, set[PendingStep]]] = {}
        """The receives that would take these values; or under None, perhaps any new ones."""
        _require_agreement(self._parts)
        for message, values in offered:
            self._offer(message, values)
        for part in self._parts:
            self._state(part, part.stepper.start)
        self._run(most)
        unfinished = self._allow_for_the_unknown()
        self.actors = [self._actor(n, unfinished.get(part, [])) for n, part in enumerate(self._parts)]

    def _run(self, most: int) -> None:
        while self._tasks:
            self._deadline.check()
            task = heapq.heappop(self._tasks)
            state, step = self._written(task)
            is_initial = state.at == state.part.stepper.start
            if not is_initial and self._spent >= (2 * most if state.is_begun else most):
                state.is_cut_off = True
                continue
            state.is_begun = True
            if step.action.is_silent or state.part.sends(step.action):
                self._send(state, step)
            else:
                self._receive(task)

    def _written(self, task: PendingStep) -> tuple[_UnfoldedState, Transition]:
        state = self._states[task[0]]
        return state, state.part.stepper.leaving[state.at.node][task[1]]

    def _state(self, part: _UnfoldedActor, at: At) -> _UnfoldedState:
        if at not in part.states:
            held = spelt_registers(part.stepper.registers(at))
            part.states[at] = _UnfoldedState(part, at, f"{at.node} [{held}]" if held else str(at.node))
            for number in range(len(part.stepper.leaving.get(at.node, ()))):
                heapq.heappush(self._tasks, (len(self._states), number))
            self._states.append(part.states[at])
        return part.states[at]

    def _send(self, state: _UnfoldedState, step: Transition) -> None:
        """A silent step is unfolded in the same way, but offers nothing."""
        solutions = Solutions(MOST_VALUES, deadline=self._deadline)
        for values in state.part.stepper.values(state.at, [step], solutions):
            self._take(state, step, values)
            if not step.action.is_silent:
                self._offer(state.part.message(step.action), values)
        self._spent += solutions.most - solutions.left

    def _offer(self, message: Message, values: Values) -> None:
        if (message, values) in self._known:
            return
        self._known.add((message, values))
        self._sent.setdefault(message, []).append(values)
        self.values[message._replace(label=with_values(message.label, values))] = values
        waiting = self._waiting.get(message, {})
        for task in (*waiting.pop(values, ()), *waiting.pop(None, ())):
            heapq.heappush(self._tasks, task)

    def _receive(self, task: PendingStep) -> None:
        state, step = self._written(task)
        message = state.part.message(step.action)
        waiting = self._waiting.setdefault(message, {})
        accepted = _few_accepted(state, step)
        if accepted is None:
            sent = self._sent.get(message, [])
            candidates = sent[self._tried.get(task, 0) :]
            if task not in self._tried and not candidates and not state.part.stepper.sorts(step):
                candidates = [()]  # Sent or not, the step stays, as in a machine without data.
            self._tried[task] = len(sent)
            waiting.setdefault(None, set()).add(task)
        else:
            candidates = [values for values in accepted if (message, values) in self._known]
            for values in set(accepted) - set(candidates):
                waiting.setdefault(values, set()).add(task)
        for values in candidates:
            self._spent += self._take(state, step, values)

    def _take(self, state: _UnfoldedState, step: Transition, values: Values) -> bool:
        """Adds the step if its guard holds. False if the state had it already, which costs no step."""
        part, after = state.part, state.part.stepper.after(state.at, step, values)
        if after is None:
            return True
        if any(value.bit_length() > _MOST_BITS for value in after.held):
            target = part.unknown_state(step.target)
        else:
            target = self._state(part, after).name
        action = step.action._replace(label=with_values(step.action.label, values))
        taken = Transition(state.name, action, target, None, step.location)
        earlier = state.steps.setdefault(action, taken)
        if earlier.target != target:
            raise InputError(
                f"in state {state.name} of {part.actor.machine.role}, {action} is ambiguous: "
                f"it leads both to {earlier.target} and to {target}",
                step.location,
                related=[earlier.location],
                hint="give the two steps guards that exclude each other",
            )
        return earlier is taken

    def _allow_for_the_unknown(self) -> dict[_UnfoldedActor, list[Transition]]:
        """An actor that is cut off may yet send what its expansion does not show.

        Nobody may seem to wait for that in vain. So the actor gets those sends, in a state that nothing
        reaches. `m(...)` stands for all new values, and cuts off whoever receives it.
        """
        cut = [p for p in self._parts if p.beyond or any(state.is_cut_off for state in p.states.values())]
        sends: dict[_UnfoldedActor, list[Transition]] = {part: [] for part in cut}
        for part in cut:
            for message, step in part.sending().items():
                labels = [with_values(message.label, values) for values in self._sent.get(message, ())]
                if part.stepper.sorts(step):
                    labels.append(f"{message.label}({_UNKNOWN})")
                    for receiver in self._receive_the_unknown(message, labels[-1]):
                        if receiver not in sends:
                            sends[receiver] = []
                            cut.append(receiver)
                sends[part] += [
                    Transition(_UNKNOWN, step.action._replace(label=label), _UNKNOWN, None, step.location)
                    for label in labels or [message.label]
                ]
        return sends

    def _receive_the_unknown(self, message: Message, label: str) -> list[_UnfoldedActor]:
        """Gives each waiting receive a step for `label`, and returns the actors that they belong to."""
        receivers = []
        for task in sorted(set[PendingStep]().union(*self._waiting.get(message, {}).values())):
            state, step = self._written(task)
            action, target = step.action._replace(label=label), state.part.unknown_state(step.target)
            state.steps[action] = Transition(state.name, action, target, None, step.location)
            receivers.append(state.part)
        return receivers

    def _receives_of_the_unsent(self, state: _UnfoldedState) -> list[Transition]:
        """For a mirror: one step for each message of which the supertype can send more values than ever come.

        The step is never taken. It shows that the peers wait here, and that the machine leaves a send out.
        """
        steps = {}
        for step in state.part.stepper.leaving.get(state.at.node, ()):
            if not state.part.sends(step.action) and self._accepts_the_unsent(state, step):
                action = step.action._replace(label=f"{step.action.label}(another value)")
                steps[action] = Transition(state.name, action, state.name, None, step.location)
        return list(steps.values())

    def _accepts_the_unsent(self, state: _UnfoldedState, step: Transition) -> bool:
        stepper, message = state.part.stepper, state.part.message(step.action)
        solutions = Solutions(MOST_VALUES, len(self._sent.get(message, ())) + _FEW_VALUES, self._deadline)
        try:
            accepted = stepper.values(state.at, [step], solutions) if stepper.sorts(step) else ()
            return any((message, values) not in self._known for values in accepted)
        except TooMany:
            return True

    def _actor(self, number: int, unreached: list[Transition]) -> Actor:
        part = self._parts[number]
        machine, states = part.actor.machine, part.states.values()
        whole = [state for state in states if not state.is_cut_off]
        steps = [step for state in whole for step in state.steps.values()]
        if part.actor.is_mirror:
            steps += [step for state in whole for step in self._receives_of_the_unsent(state)]
        shown = {step.action for step in steps}
        steps += [step for step in unreached if step.action not in shown]
        finals = [state.name for state in whole if state.at.node in machine.finals]
        written = {state.name: str(state.at.node) for state in states} | part.beyond
        places = {name: place for name, node in written.items() if (place := machine.locate(node))}
        initial = part.states[part.stepper.start].name
        expanded = Machine(machine.role, initial, finals, steps, location=machine.location, places=places)
        self.written_states |= {(number, name): written.get(name, name) for name in expanded.states}
        cut_off = written.keys() - {state.name for state in whole}
        return Actor(expanded, part.actor.is_mirror, frozenset(cut_off & expanded.outgoing.keys()))


def _few_accepted(state: _UnfoldedState, step: Transition) -> list[Values] | None:
    """The values that the guard lets in, if they are few. Trying each sent value instead can be quadratic."""
    if not (step.data and step.data.guard and step.data.sorts):
        return None
    try:
        return list(state.part.stepper.values(state.at, [step], Solutions(_FEW_VALUES)))
    except TooMany:
        return None


def _require_agreement(parts: list[_UnfoldedActor]) -> None:
    """Binding has not compared the two ends of a message that the vocabulary lacks."""
    senders = {message: (part, step) for part in parts for message, step in part.sending().items()}
    for part in parts:
        for step in part.actor.machine.transitions:
            message = part.message(step.action)
            if step.data and step.data.sorts and message in senders:
                sender, send = senders[message]
                if (sorts := sender.stepper.sorts(send)) != step.data.sorts:
                    here, there = ", ".join(step.data.sorts), ", ".join(sorts)
                    text = f"{step.action} has the values ({here}) here, but carries ({there}) in the sender"
                    raise InputError(text, step.location, related=[send.location])
