"""The search for the slip behind a fault: generate-and-validate repair, with a beam search for several slips.

Templates give the slips that could have been made on the last steps to the fault (`misplaced.py`,
`forgotten.py`, `borrowing.py`). `fitting.py` ranks them cheaply, and the likeliest few get a real check. One
that passes is offered only if it is no cover-up, as it would be to drop a receive and all that follows it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Set
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from symcheck.execution.behaviour import Canonical
from symcheck.explain.witness import Scene
from symcheck.mend.slips.borrowing import Borrowing
from symcheck.mend.slips.fitting import Fitting, Misfit
from symcheck.mend.slips.forgotten import Forgotten
from symcheck.mend.slips.misplaced import Misplaced
from symcheck.mend.slips.shape import MachineShape
from symcheck.mend.slips.slip import Slip, Waypoint, difference, waypoints_on
from symcheck.model.errors import InputError
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine, Transition
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import Edit, edited

# A step that is forgotten or doubled shows at once, unless the same step comes again.
_WAYPOINTS_NEAR_THE_FAULT = 3
# Each try is a check. The ranking does not see guards and updates, so with data more must be tried.
_MOST_TRIED, _MOST_TRIED_WITH_DATA = 5, 10
# The beam's width and depth. Each remedy that is followed up costs a round of tries.
_MOST_FOLLOWED, _MOST_SLIPS = 2, 3


class Trial(NamedTuple):
    """What a check of one machine found."""

    machine: Machine
    faults: Set[Fault]
    reached: Set[str]
    """The states that the protocol takes the machine to."""
    scene_of: Callable[[Fault], Scene | None]


class Remedy(NamedTuple):
    """The undoing of one slip, and of any others that this lays bare."""

    slips: tuple[Slip, ...]
    edits: tuple[Edit, ...]
    after: Trial

    @property
    def help(self) -> str:
        return "; then ".join(slip.help for slip in self.slips)


Attempt = Callable[[Machine], Trial | None]


class Remedies:
    """Finds remedies for one machine. `attempt` checks a changed one, and gives None if it cannot tell."""

    def __init__(self, question: Question, before: Trial, attempt: Attempt, deadline: Deadline) -> None:
        self.question = question
        self.before = before
        self.attempt = attempt
        self.deadline = deadline
        self.canonical = Canonical(question.protocol, before.machine.role)
        self._fitting = self._fitting_of(before)
        self._connected = self._fitting.shape.connected(before.machine.initial)

    def best(self, scene: Scene) -> Remedy | None:
        """A remedy after which the scene's state has no fault, none has a new one, and none is cut off."""
        may_stay = {fault for fault in self.before.faults if fault.state != scene.fault.state}
        wanted = (self.before.reached, self._stranded(scene))
        level = [(Remedy((), (), self.before), scene)]
        for _ in range(_MOST_SLIPS):
            working, partial = [], []
            for remedy in chain.from_iterable(self._tried(*start) for start in level):
                after = remedy.after
                if self._cuts_off(after, *wanted):
                    continue
                if not after.faults <= may_stay:
                    partial.append(remedy)
                    continue
                working.append(remedy)
                if not after.faults:
                    break
            if working:
                return min(working, key=lambda remedy: len(remedy.after.faults))
            partial.sort(key=lambda remedy: (len(self._unused(remedy.after)), len(remedy.after.faults)))
            level = [
                (remedy, onward)
                for remedy in partial[:_MOST_FOLLOWED]
                if (onward := nearest_scene(remedy.after, remedy.after.faults - may_stay))
            ]
        return None

    def _tried(self, so_far: Remedy, scene: Scene) -> Iterator[Remedy]:
        for slip in self._likeliest(so_far.after, scene):
            with suppress(InputError):  # Two steps for one message.
                if after := self.attempt(edited(so_far.after.machine, list(slip.edits))):
                    edits = difference(self.before.machine, after.machine) if so_far.slips else slip.edits
                    yield Remedy((*so_far.slips, slip), edits, after)

    def _likeliest(self, trial: Trial, scene: Scene) -> list[Slip]:
        """The slips to try: those that leave the least misfit, and a few that get furthest before another."""
        fitting = self._fitting if trial is self.before else self._fitting_of(trial)
        waypoints = waypoints_on(scene.way, trial.machine, self.canonical)
        start, word = waypoints[0][:2], [point.entry.action for point in waypoints if point.entry]
        misfits: dict[frozenset[Edit], tuple[Misfit, Slip]] = {}
        for slip in self._slips(fitting, scene, waypoints):
            self.deadline.check()
            if (key := frozenset(slip.edits)) not in misfits:
                misfits[key] = fitting.along(fitting.shape.after(slip.edits), start, word), slip
        best = sorted(misfits.values(), key=lambda pair: pair[0].rank)
        most = _MOST_TRIED_WITH_DATA if self.question.has_data else _MOST_TRIED
        furthest = sorted(best[most:], key=lambda pair: pair[0].faults - pair[0].agreeing)
        return [slip for _, slip in [*best[:most], *furthest[:_MOST_FOLLOWED]]]

    def _slips(self, fitting: Fitting, scene: Scene, waypoints: list[Waypoint]) -> Iterator[Slip]:
        """Every slip to be ranked. Of two that fit alike, the one that comes first here is preferred."""
        borrowing = Borrowing(self.question.protocol, fitting.machine)
        if self.question.has_data:
            yield from _in_the_data(fitting, borrowing, waypoints)
        known_bad = set()
        for distance, waypoint in enumerate(reversed(waypoints)):
            known_bad.add(waypoint[:2])
            misplaced = Misplaced(fitting, borrowing, waypoint, known_bad)
            if distance == 0 and scene.fault.condition == Condition.SEND_SUBTYPE_VALIDITY:
                yield from misplaced.drops(self._beyond_the_supertype(fitting.shape, scene))
            if distance < _WAYPOINTS_NEAR_THE_FAULT:
                yield from misplaced.at_the_state()
            yield from misplaced.on_the_entry()
            if distance < _WAYPOINTS_NEAR_THE_FAULT:
                yield from Forgotten(fitting, borrowing, waypoint, known_bad).slips()

    def _beyond_the_supertype(self, shape: MachineShape, scene: Scene) -> list[Transition]:
        """The sends of the state at fault that the supertype lacks there."""
        supertype = self.question.supertype
        assert supertype is not None
        assert scene.fault.state is not None
        state = supertype.initial
        for step, _ in scene.way:
            state = supertype.outgoing[state][step.action].target
        sends = (step for step in shape.leaving[scene.fault.state] if step.action.is_send)
        return [step for step in sends if step.action not in supertype.outgoing[state]]

    def _fitting_of(self, trial: Trial) -> Fitting:
        return Fitting(trial.machine, self.canonical, trial.reached, self.question.command == "refine")

    def _stranded(self, scene: Scene) -> set[str]:
        """The targets of the state at fault, if none of its steps is due. A remedy may not bypass them."""
        waypoint = waypoints_on(scene.way, self.before.machine, self.canonical)[-1]
        steps, moves = self._fitting.shape.leaving[waypoint.state], self.canonical.moves(waypoint.subset)
        return set() if any(step.action in moves for step in steps) else {step.target for step in steps}

    def _cuts_off(self, after: Trial, reached: Set[str], stranded: Set[str]) -> bool:
        """Whether a state with steps of its own is no longer reached, or is still stranded."""
        machine = after.machine
        lost = self._connected - MachineShape.of(machine).connected(machine.initial)
        lost |= reached - after.reached
        # While there are faults, a state may lie behind one of them.
        if not after.faults:
            lost |= stranded - after.reached
        return any(machine.outgoing.get(state) for state in lost)

    def _unused(self, after: Trial) -> Set[str]:
        return (after.machine.outgoing.keys() & self.before.machine.outgoing.keys()) - after.reached


def _in_the_data(fitting: Fitting, borrowing: Borrowing, waypoints: list[Waypoint]) -> Iterator[Slip]:
    """Slips in the guards and updates of the state at fault, and then of the steps that led there."""
    last = waypoints[-1]
    own = fitting.shape.leaving[last.state]
    steps = [(step, edge) for step in own for edge in borrowing.offering(step.action, last.subset)]
    steps += [(point.entry, point.edge) for point in reversed(waypoints) if point.entry and point.edge]
    for step, edge in dict.fromkeys(steps):
        yield from borrowing.as_the_protocol_has_it(step, edge)
    for step in dict.fromkeys(step for step, _ in steps):
        yield from borrowing.near_misses(step)


def nearest_scene(trial: Trial, faults: Set[Fault]) -> Scene | None:
    """The scene with the shortest way, among those of the first few faults."""
    some = sorted(faults, key=str)[:_MOST_TRIED]
    return min(filter(None, map(trial.scene_of, some)), key=lambda scene: len(scene.way), default=None)
