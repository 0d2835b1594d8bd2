"""Who waits for whom, in words."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from symcheck.model.errors import listing
from symcheck.model.limits import Deadline
from symcheck.search.checker.stepping import SystemStepper
from symcheck.search.model.configurations import Configuration
from symcheck.search.model.system import Message, Step

StateName = Callable[[int, str], str]
"""For an actor's state, the one that is written."""

_LOOK_AHEAD = 500
_MOST_IN_A_CHAIN = 4


def standstill(
    stepper: SystemStepper, position: Configuration, actor: int, deadline: Deadline
) -> Configuration | None:
    """Where the actor's group stops, on one way on. None if it goes on and on."""
    seen = {position}
    for _ in range(_LOOK_AHEAD):
        moves = stepper.moves_of_groups(position, [actor])
        if not moves:
            return position
        deadline.check()
        onward = (stepper.outcomes(position, move)[0] for move in moves)
        fresh = next((after for after in onward if after not in seen), None)
        if fresh is None:
            break
        position = fresh
        seen.add(position)
    return None


class Waits:
    """At one position."""

    def __init__(self, stepper: SystemStepper, position: Configuration, state_name: StateName) -> None:
        self.stepper = stepper
        self.system = stepper.system
        self.position = position
        self._state_name = state_name

    def steps(self, actor: int) -> list[Step]:
        return [step for step in self.stepper.steps(self.position, actor) if step.message]

    def name(self, actor: int) -> str:
        """A mirror goes by the peer that it plays next."""
        if not self.system.actors[actor].is_mirror:
            return self.system.actors[actor].machine.role
        return next((self.system.event(step).role for step in self.steps(actor)), "the supertype")

    def state(self, actor: int) -> str:
        state = self._state_name(actor, str(self.stepper.positions.state(self.position, actor)))
        is_played = self.system.actors[actor].is_mirror and self.steps(actor)
        return f"the supertype's state {state}" if is_played else f"state {state}"

    def doing(self, actor: int) -> str:
        """As in `waits for reply from server`, for an actor that cannot move."""
        steps = self.steps(actor)
        if not steps:
            is_final = self.system.is_final(actor, self.stepper.positions.state(self.position, actor))
            return "has ended" if is_final else "has no step and is not final"
        receives = [step.message for step in steps if step.kind == "receive" and step.message]
        sends = [step.message for step in steps if step.kind == "send" and step.message]
        parts = []
        if receives:
            parts.append(f"for {_any_of(receives, 'from', lambda message: message.sender)}")
        if sends:
            how = "to hand" if self.system.capacity == 0 else "for room to send"
            parts.append(f"{how} {_any_of(sends, 'to', lambda message: message.receiver)}")
        return f"waits {', or '.join(parts)}"

    def chain(self, actor: int) -> list[int]:
        """The actor, someone it waits for, someone that one waits for, and so on."""
        chain = {actor: None}
        while True:
            fresh = [other for other in self._awaited(actor) if other not in chain]
            if not fresh:
                return list(chain)
            actor = fresh[0]
            chain[actor] = None

    def _awaited(self, actor: int) -> Iterable[int]:
        for step in self.steps(actor):
            assert step.message
            first = self.stepper.positions.first(self.position, step.queue)
            if first:
                yield self.system.player(first.receiver)
            elif step.kind == "send":
                yield self.system.player(step.message.receiver)
            elif not self._is_forgotten(step):
                yield self.system.player(step.message.sender)

    def _is_forgotten(self, step: Step) -> bool:
        """Whether it is a receive whose sender is not held up, but has no send to that queue."""
        if step.message is None or step.kind != "receive":
            return False
        sender = self.system.player(step.message.sender)
        if sender in self.system.writers[step.queue]:
            return False
        return bool(self.stepper.moves_of_groups(self.position, [sender]))

    def told(self, chain: list[int]) -> str:
        parts = [self._told(actor) for actor in chain[:_MOST_IN_A_CHAIN]]
        if len(chain) > _MOST_IN_A_CHAIN:
            parts.append(f"and so on, through {len(chain) - _MOST_IN_A_CHAIN:,} more")
        elif forgotten := [s.message for s in self.steps(chain[-1]) if s.message and self._is_forgotten(s)]:
            parts.append(f"{forgotten[0].sender} goes on, but has no such send")
        return "; ".join(parts)

    def _told(self, actor: int) -> str:
        """The states of a machine that the user did not write would say nothing."""
        if self.stepper.positions.state(self.position, actor) in self.system.actors[actor].stops:
            return f"the peers have stopped, as they may in the supertype's final {self.state(actor)}"
        where = f", in {self.state(actor)}," if self.system.actors[actor].is_given else ""
        return f"{self.name(actor)}{where} {self.doing(actor)}"


def _any_of(messages: list[Message], preposition: str, peer_of: Callable[[Message], str]) -> str:
    labels: dict[str, list[str]] = {}
    for message in messages:
        labels.setdefault(peer_of(message), []).append(message.label or "the empty label")
    each = (f"{listing(some, most=4, last='or')} {preposition} {peer}" for peer, some in labels.items())
    return listing(each, most=4, last="or")
