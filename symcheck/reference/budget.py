"""A bound on the work that is not polynomial: races among many roles, and whole systems."""

from __future__ import annotations

from symcheck.model.errors import Undecided


class OverBudget(Undecided):
    def __init__(self) -> None:
        super().__init__("the fixpoint engine passed its work budget")


class Budget:
    """How many steps are left; None is no bound. Unlike seconds, steps are the same on every run."""

    def __init__(self, steps: int | None) -> None:
        self.left = steps

    def spend(self, steps: int) -> None:
        if self.left is not None:
            self.left -= steps
            if self.left < 0:
                raise OverBudget
