"""The one meter for work. Its unit is the *step*, which is what `--budget` counts.

A step is one turn of an inner loop: a comparison of two blocked sets, a value that is tried, or one of the
resource units that Z3 counts itself. Larger pieces of work are charged as so many steps, by a constant beside
the code that does them. Unlike seconds, steps are the same on every run, so no answer depends on the load.
"""

from __future__ import annotations

import math

from symcheck.model.errors import Undecided

FIXPOINT_IS_SPENT = "the fixpoint engine passed its work budget"
Z3_IS_SPENT = "Z3 passed its work budget"


class OverBudget(Undecided):
    """A piece of work has used up its steps. The deadline has not passed, so other work may go on."""


class Meter:
    """Counts steps against a budget, of which None is no bound. `reason` is what `OverBudget` then says."""

    __slots__ = ("budget", "reason", "spent")

    def __init__(self, budget: int | None = None, reason: str = FIXPOINT_IS_SPENT) -> None:
        self.budget = math.inf if budget is None else budget
        self.reason = reason
        self.spent = 0

    @property
    def left(self) -> float:
        return self.budget - self.spent

    @property
    def is_spent(self) -> bool:
        return self.spent > self.budget

    def charge(self, steps: int) -> None:
        """Count the steps, for work that asks `is_spent` and stops by itself."""
        self.spent += steps

    def spend(self, steps: int) -> None:
        """Count the steps, and raise `OverBudget` if they pass the budget."""
        self.spent += steps
        if self.spent > self.budget:
            raise OverBudget(self.reason)
