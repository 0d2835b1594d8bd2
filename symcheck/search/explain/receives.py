"""Help for a message that nobody takes: receives to add, after which the whole system holds."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace

from symcheck.model.errors import Undecided
from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, Action, Machine, Transition
from symcheck.model.result import Edit
from symcheck.search.checker.failures import debtor_of
from symcheck.search.checker.passes import confirm_pass
from symcheck.search.engine.portfolio import Portfolio, Proof
from symcheck.search.explain.shortening import Counterexample, confirmed
from symcheck.search.explain.waits import standstill
from symcheck.search.model.system import System

_MOST_ADDED = 2
_MOST_TARGETS = 6


class ReceiveFinder:
    """`editable` has the actors that the user wrote. `work` is for all tries, in steps of the budget."""

    def __init__(self, editable: Container[int], work: int, deadline: Deadline) -> None:
        self.editable = editable
        self.work = work
        self.deadline = deadline
        self._for_one_try = work // 4

    def receives_to_add(self, stuck: Counterexample) -> list[Edit]:
        """One that is enough, or two that are one mend: for both sides, or in one state. Else none."""
        try:
            return self._fewest_receives(stuck)
        except Undecided:
            return []

    def _fewest_receives(self, stuck: Counterexample) -> list[Edit]:
        level: list[tuple[Counterexample, list[Edit]]] = [(stuck, [])]
        for _ in range(_MOST_ADDED):
            next_level = []
            for before, edits in level:
                for actor, receive in self._candidates(before):
                    if edits and not _is_one_mend(
                        edits[0], before.stepper.system.actors[actor].machine, receive
                    ):
                        continue
                    self.deadline.check()
                    system = _with(before.stepper.system, actor, receive)
                    more = [*edits, Edit("add", system.actors[actor].machine.role, new=receive)]
                    try:
                        after = self._still_stuck(system)
                    except Undecided:
                        if self.work <= 0:
                            return []
                        continue
                    if after is None:
                        return more
                    next_level.append((after, more))
            level = next_level
        return []

    def _still_stuck(self, system: System) -> Counterexample | None:
        search = Portfolio(system, self.deadline)
        try:
            answer = search.run(min(self.work, self._for_one_try))
        finally:
            self.work -= search.work + 10 * system.size
        if isinstance(answer, Proof):
            confirm_pass(system, answer.certificate, self.deadline)
            return None
        return confirmed(system, answer, self.deadline)

    def _candidates(self, stuck: Counterexample) -> Iterator[tuple[int, Transition]]:
        stepper, _, position, debt = stuck
        if debt.kind != "receive":
            return
        actor, message = debtor_of(stepper, position, debt), stepper.positions.first(position, debt.number)
        if actor not in self.editable or message is None:
            return
        machine, action = stepper.system.actors[actor].machine, Action(message.sender, RECEIVE, message.label)
        # Where it comes to rest is the likelier place, since until then it has other things to do.
        places = filter(None, [standstill(stepper, position, actor, self.deadline), position])
        for state in dict.fromkeys(str(stepper.positions.state(place, actor)) for place in places):
            is_subtype = stepper.system.actors[-1].is_mirror
            if not is_subtype or all(x[:2] == action[:2] for x in machine.outgoing[state]):
                for target in _targets(machine, state, action)[:_MOST_TARGETS]:
                    yield actor, Transition(state, action, target)


def _is_one_mend(first: Edit, machine: Machine, receive: Transition) -> bool:
    return first.role != machine.role or (first.new is not None and first.new.source == receive.source)


def _targets(machine: Machine, state: str, action: Action) -> list[str]:
    """A role that is done discards the message. Otherwise it most likely stands for one that is awaited."""
    if action in machine.outgoing[state]:
        return []
    elsewhere = [step.target for step in machine.transitions if step.action == action]
    beside = [step.target for x, step in machine.outgoing[state].items() if x.direction == RECEIVE]
    finals = [other for other in machine.states if other in machine.finals]
    discarding = [state] if state in machine.finals else []
    return list(dict.fromkeys([*discarding, *beside, state, *elsewhere, *finals]))


def _with(system: System, actor: int, receive: Transition) -> System:
    actors = list(system.actors)
    machine = actors[actor].machine
    actors[actor] = actors[actor]._replace(machine=machine.with_transitions([*machine.transitions, receive]))
    return System(actors, system.network, system.capacity, system.protocol)


def wording(edits: list[Edit], stand_in: str | None) -> str:
    """A receive of the `stand_in` label is worded as a wildcard."""
    parts = []
    for edit in edits:
        assert edit.new
        action = edit.new.action
        written = (
            replace(edit.new, action=action._replace(label="_")) if action.label == stand_in else edit.new
        )
        parts.append(f"`{written}` to {edit.role}")
    return "add " + ", and ".join(parts)
