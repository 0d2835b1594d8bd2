"""A place on the way to a fault, with what is needed to think of slips there."""

from __future__ import annotations

from collections.abc import Container

from symcheck.mend.slips.borrowing import Borrowing
from symcheck.mend.slips.fitting import Fitting, StateAndSubset
from symcheck.mend.slips.slip import Waypoint


class Suspect:
    """`known_bad` has the place's pair, and those after it on the way."""

    def __init__(
        self, fitting: Fitting, borrowing: Borrowing, place: Waypoint, known_bad: Container[StateAndSubset]
    ) -> None:
        self.fitting = fitting
        self.borrowing = borrowing
        self.place = place
        self.known_bad = known_bad
        self.machine = fitting.machine
        self.canonical = fitting.canonical
        self.leaving = fitting.outline.leaving
        self.state = place.state
        self.steps = self.leaving[self.state]
        self.moves = self.canonical.moves(place.subset)
        self.lacked = [x for x in self.moves if x not in self.machine.outgoing[self.state]]
        self.unwanted = [step for step in self.steps if step.action not in self.moves]
