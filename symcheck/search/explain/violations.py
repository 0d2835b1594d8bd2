"""From a trace that is stuck for good to a violation: the sentence, and the lines at fault."""

from __future__ import annotations

from collections import defaultdict, deque

from symcheck.model.errors import Undecided, listing
from symcheck.model.limits import Deadline
from symcheck.model.machine import Transition
from symcheck.model.question import Condition
from symcheck.model.result import CoreItem, Ending, Use, Violation
from symcheck.search.checker.failures import debtor_of
from symcheck.search.explain.shortening import Counterexample
from symcheck.search.explain.waits import StateName, Waits, standstill
from symcheck.search.model.system import Message, Step

_MOST_WAITING_STEPS = 6


def violation_of(stuck: Counterexample, state_name: StateName, deadline: Deadline) -> Violation:
    """Past the deadline, the message still says what can never happen, but not why."""
    teller = _Teller(stuck, state_name, deadline)
    if stuck.debt.kind == "receive":
        return teller.unread()
    if stuck.debt.kind == "place":
        return teller.unplaceable()
    return teller.stalled_run() if stuck.debt.number == teller.system.run else teller.stuck_role()


class _Teller:
    def __init__(self, stuck: Counterexample, state_name: StateName, deadline: Deadline) -> None:
        self.deadline = deadline
        self.stepper, self.moves, self.position, self.debt = stuck
        self.system = self.stepper.system
        self.state_name = state_name
        self.now = Waits(self.stepper, self.position, state_name)
        self.steps = [step for move in self.moves for step in move]
        self.uses: dict[Step, Use] = dict.fromkeys(self.steps, "way")

    def unread(self) -> Violation:
        queue = self.debt.number
        taken = sum(step.kind == "receive" and step.queue == queue for step in self.steps)
        send = [step for step in self.steps if step.kind == "send" and step.queue == queue][taken]
        assert send.message
        self.uses[send] = "offending"
        sender, receiver, label = send.message
        taker = debtor_of(self.stepper, self.position, self.debt)
        why = self._how_it_stops(taker) or f"{receiver} goes on for ever without taking it"
        message = f"{receiver} can never receive {label} from {sender}: {why}"
        return self._violation(Condition.EVENTUAL_RECEPTION, taker, message, "unread")

    def stuck_role(self) -> Violation:
        actor = self.debt.number
        message = f"{self.now.name(actor)} is stuck for good: {self._why_it_waits(actor)}"
        return self._violation(Condition.PROGRESS, actor, message, "waiting")

    def stalled_run(self) -> Violation:
        due = self.stepper.steps(self.position, self.debt.number)
        self.uses.update(dict.fromkeys(due[:_MOST_WAITING_STEPS], "offered"))
        owner = next(step.message.sender for step in due if step.message)
        sends = listing((f"{s.message.label} to {s.message.receiver}" for s in due if s.message), 4, "or")
        actor = self.system.player(owner)
        message = (
            f"the protocol waits for {owner} to send {sends}, which it never can: {self._why_it_waits(actor)}"
        )
        return self._violation(Condition.PROGRESS, actor, message, "waiting")

    def unplaceable(self) -> Violation:
        """In a trace with no step to spare, the last send is the one that makes it so."""
        assert self.system.run is not None
        send = next(step for step in reversed(self.steps) if step.kind == "send")
        assert send.message and isinstance(send.written, Transition)
        self.uses[send] = "offending"
        due = self.stepper.steps(self.position, self.system.run)
        self.uses.update(dict.fromkeys(due[:_MOST_WAITING_STEPS], "offered"))
        sender, receiver, label = send.message
        following = listing((str(step.written) for step in due), most=4, last="or")
        why = f"the protocol goes on with {following}" if due else "the protocol has ended"
        state = self.state_name(send.actor, send.written.source)
        where = f"in state {state}, " if self.system.actors[send.actor].is_given else ""
        message = (
            f"{where}{sender} can send {label} to {receiver}, but no run has a place for it "
            f"beside what has been sent: {why}"
        )
        return self._violation(Condition.SEND_VALIDITY, send.actor, message, "illegal-step", send.written)

    def _why_it_waits(self, actor: int) -> str:
        if why := self._how_it_stops(actor):
            return why
        self._mark(self.now, [actor])
        if self.stepper.possible(self.position, actor):
            return f"from {self.now.state(actor)}, {self.now.name(actor)} only goes round other steps"
        return f"the others go on for ever while {self.now.told([actor])}"

    def _how_it_stops(self, actor: int) -> str | None:
        """Who waits for whom once the actor's group stands still. None if the group goes on and on."""
        try:
            position = standstill(self.stepper, self.position, actor, self.deadline)
        except Undecided as error:
            return f"{error} before the reason was found"
        if position is None:
            return None
        later = Waits(self.stepper, position, self.state_name)
        chain = later.chain(actor)
        self._mark(later, chain)
        return ("" if position == self.position else "in the end, ") + later.told(chain)

    def _mark(self, waits: Waits, chain: list[int]) -> None:
        waiting = [step for actor in chain for step in waits.steps(actor)]
        for step in waiting[:_MOST_WAITING_STEPS]:
            if self.uses.get(step) != "offending":
                self.uses[step] = "offered"

    def _violation(
        self,
        condition: Condition,
        actor: int,
        message: str,
        ending: Ending,
        at_fault: Transition | None = None,
    ) -> Violation:
        if self.system.actors[actor].is_mirror:
            actor = 0  # Whatever the supertype's peers cannot do is the fault of the machine.
        machine = self.system.actors[actor].machine
        state = at_fault.source if at_fault else str(self.stepper.positions.state(self.position, actor))
        # At capacity 0 the send at fault has its receive with it, which adds nothing.
        steps = self.steps[:-1] if at_fault and self.steps[-1].kind == "receive" else self.steps
        return Violation(
            condition,
            machine.role,
            self.state_name(actor, state),
            message,
            at_fault.location if at_fault else machine.locate(state),
            explained=True,
            ending=ending,
            trace=tuple(map(self.system.event, steps)),
            core=self._core(),
        )

    def _core(self) -> tuple[CoreItem, ...]:
        """A step of a role with no machine is shown as the protocol's interaction."""
        items: dict[tuple[object, ...], CoreItem] = {}
        placed = self._placed()
        for step, use in self.uses.items():
            if step.actor == self.system.run:
                item = CoreItem(step.written, use=use)
            elif self.system.actors[step.actor].is_given:
                actor = self.system.actors[step.actor]
                item = CoreItem(step.written, actor.is_mirror, use, actor.machine.role)
            elif step in placed:
                item = CoreItem(placed[step].written, use=use)
            else:
                continue
            key = item.element, item.of_supertype, item.role
            if use != "way" or key not in items:
                items[key] = item
        return tuple(items.values())

    def _placed(self) -> dict[Step, Step]:
        """For each send of the trace that the run has placed, that step of the run."""
        stepper, run = self.stepper, self.system.run
        if run is None:
            return {}
        position, placed = stepper.positions.start, {}
        unplaced: dict[Message | None, deque[Step]] = defaultdict(deque)
        for move in self.moves:
            (position,) = stepper.outcomes(position, move)
            if move[0].kind == "send":
                unplaced[move[0].message].append(move[0])
            while stepper.possible(position, run):
                (placing,) = stepper.possible(position, run)
                placed[unplaced[placing[0].message].popleft()] = placing[0]
                (position,) = stepper.outcomes(position, placing)
        return placed
