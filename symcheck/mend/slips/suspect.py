"""A state on the way to a fault at which a mistake is sought, with what the templates need to know of it."""

from __future__ import annotations

from collections.abc import Set

from symcheck.mend.slips.borrowing import Borrowing
from symcheck.mend.slips.fitting import Fitting, StateAndSubset
from symcheck.mend.slips.slip import Waypoint


class Suspect:
    """One such state. `known_bad` has its state and subset, and those of each waypoint up to the fault."""

    def __init__(
        self, fitting: Fitting, borrowing: Borrowing, waypoint: Waypoint, known_bad: Set[StateAndSubset]
    ) -> None:
        self.fitting = fitting
        self.borrowing = borrowing
        self.known_bad = known_bad
        self.machine = fitting.machine
        self.canonical = fitting.canonical
        self.leaving = fitting.shape.leaving
        self.state, self.subset, self.entry, _ = waypoint
        self.steps = self.leaving[self.state]
        self.moves = self.canonical.moves(self.subset)
        self.lacked = [x for x in self.moves if x not in self.machine.outgoing[self.state]]
        """The canonical machine's actions that the state does not have."""
        self.unwanted = [step for step in self.steps if step.action not in self.moves]
        """The state's steps that the canonical machine does not have."""
