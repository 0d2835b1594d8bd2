"""The slip behind a fault. The likeliest few are tried, and one is offered only if it is no cover-up."""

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
from symcheck.mend.slips.outline import MachineShape
from symcheck.mend.slips.slip import Slip, Waypoint, difference, places_on
from symcheck.model.errors import InputError
from symcheck.model.limits import Deadline
from symcheck.model.machine import Machine, Transition
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import Edit, edited

# A step that is forgotten or doubled shows at once, unless the same step comes again.
_PLACES_NEAR_THE_FAULT = 3
_MOST_TRIED, _MOST_TRIED_WITH_DATA = 5, 10
_MOST_FOLLOWED = 2
_MOST_SLIPS = 3


class Trial(NamedTuple):
    """What a check of one machine found."""

    machine: Machine
    faults: Set[Fault]
    reached: Set[str]
    """The states that the protocol takes the machine to."""
    scene_of: Callable[[Fault], Scene | None]


class Remedy(NamedTuple):
    """One slip undone. If that lays another bare, the other too."""

    slips: tuple[Slip, ...]
    edits: tuple[Edit, ...]
    after: Trial

    @property
    def help(self) -> str:
        return "; then ".join(slip.help for slip in self.slips)


class Remedies:
    """For the faults of one machine. `attempt` checks another, and gives None if it cannot tell."""

    def __init__(
        self,
        question: Question,
        before: Trial,
        attempt: Callable[[Machine], Trial | None],
        deadline: Deadline,
    ) -> None:
        self.question = question
        self.before = before
        self.attempt = attempt
        self.deadline = deadline
        self.canonical = Canonical(question.protocol, before.machine.role)
        self._fitting = self._fitting_of(before)
        self._connected = self._fitting.outline.connected(before.machine.initial)

    def best(self, scene: Scene) -> Remedy | None:
        """After it the state has no fault, no other has a new one, and nothing is cut off."""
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
        """Those that leave the least misfit; then those that get furthest, to a second slip perhaps."""
        fitting = self._fitting if trial is self.before else self._fitting_of(trial)
        places = places_on(scene.way, trial.machine, self.canonical)
        start, word = places[0][:2], [place.entry.action for place in places if place.entry]
        misfits: dict[frozenset[Edit], tuple[Misfit, Slip]] = {}
        for slip in self._slips(fitting, scene, places):
            self.deadline.check()
            if (key := frozenset(slip.edits)) not in misfits:
                misfits[key] = fitting.along(fitting.outline.after(slip.edits), start, word), slip
        best = sorted(misfits.values(), key=lambda pair: pair[0].rank)
        most = _MOST_TRIED_WITH_DATA if self.question.has_data else _MOST_TRIED
        furthest = sorted(best[most:], key=lambda pair: pair[0].faults - pair[0].agreeing)
        return [slip for _, slip in [*best[:most], *furthest[:_MOST_FOLLOWED]]]

    def _slips(self, fitting: Fitting, scene: Scene, places: list[Waypoint]) -> Iterator[Slip]:
        """Of two that fit alike, the earlier is the likelier."""
        borrowing = Borrowing(self.question.protocol, fitting.machine)
        if self.question.has_data:
            yield from _in_the_data(fitting, borrowing, places)
        known_bad = set()
        for distance, place in enumerate(reversed(places)):
            known_bad.add(place[:2])
            misplaced = Misplaced(fitting, borrowing, place, known_bad)
            if distance == 0 and scene.fault.condition == Condition.SEND_SUBTYPE_VALIDITY:
                yield from misplaced.drops(self._beyond_the_supertype(fitting.outline, scene))
            if distance < _PLACES_NEAR_THE_FAULT:
                yield from misplaced.at_the_state()
            yield from misplaced.on_the_entry()
            if distance < _PLACES_NEAR_THE_FAULT:
                yield from Forgotten(fitting, borrowing, place, known_bad).slips()

    def _beyond_the_supertype(self, outline: MachineShape, scene: Scene) -> list[Transition]:
        """The sends of the state at fault that the supertype lacks there."""
        supertype = self.question.supertype
        assert supertype is not None
        assert scene.fault.state is not None
        state = supertype.initial
        for step, _ in scene.way:
            state = supertype.outgoing[state][step.action].target
        steps = outline.leaving[scene.fault.state]
        return [
            step for step in steps if step.action.is_send and step.action not in supertype.outgoing[state]
        ]

    def _fitting_of(self, trial: Trial) -> Fitting:
        return Fitting(trial.machine, self.canonical, trial.reached, self.question.command == "refine")

    def _stranded(self, scene: Scene) -> set[str]:
        """Where the state at fault leads, if none of its steps is due. A way round those mends nothing."""
        place = places_on(scene.way, self.before.machine, self.canonical)[-1]
        steps, moves = self._fitting.outline.leaving[place.state], self.canonical.moves(place.subset)
        return set() if any(step.action in moves for step in steps) else {step.target for step in steps}

    def _cuts_off(self, after: Trial, reached: Set[str], stranded: Set[str]) -> bool:
        machine = after.machine
        lost = self._connected - MachineShape.of(machine).connected(machine.initial)
        lost |= reached - after.reached
        # While there are faults, a state may lie behind one of them.
        if not after.faults:
            lost |= stranded - after.reached
        return any(machine.outgoing.get(state) for state in lost)

    def _unused(self, after: Trial) -> Set[str]:
        return (after.machine.outgoing.keys() & self.before.machine.outgoing.keys()) - after.reached


def _in_the_data(fitting: Fitting, borrowing: Borrowing, places: list[Waypoint]) -> Iterator[Slip]:
    """In the guards and updates of the state at fault, and then of the steps that led there."""
    last = places[-1]
    own = fitting.outline.leaving[last.state]
    steps = [(step, edge) for step in own for edge in borrowing.offering(step.action, last.subset)]
    steps += [(place.entry, place.edge) for place in reversed(places) if place.entry and place.edge]
    for step, edge in dict.fromkeys(steps):
        yield from borrowing.as_the_protocol_has_it(step, edge)
    for step in dict.fromkeys(step for step, _ in steps):
        yield from borrowing.near_misses(step)


def nearest_scene(trial: Trial, faults: Set[Fault]) -> Scene | None:
    """Of some of the trial's faults, one with a short way."""
    some = sorted(faults, key=str)[:_MOST_TRIED]
    return min(filter(None, map(trial.scene_of, some)), key=lambda scene: len(scene.way), default=None)
