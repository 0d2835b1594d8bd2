"""A waypoint at which slips are sought, with what the templates need to know about it."""

from __future__ import annotations

from collections.abc import Set

from symcheck.mend.slips.borrowing import Borrowing
from symcheck.mend.slips.fitting import Fitting, StateAndSubset
from symcheck.mend.slips.slip import Waypoint


class Suspect:
    """`known_bad` has the state and subset of this waypoint, and of those from here to the fault."""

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
