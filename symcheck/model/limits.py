"""Bounds on the size of an input and on the time for an answer."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import ClassVar, Literal

from symcheck.model.errors import InputError, Undecided
from symcheck.model.source import Location

SLACK = 100
"""Comes off a reader's count of its other steps, so that under a small limit only the messages decide."""
DETOUR = 10
"""A reader's silent steps cost time but add no transition, so this many count as one towards the limit."""
_UNITS = {
    "megabytes": "MB in a file",
    "size": "interactions or transitions",
    "roles": "roles",
    "states": "states in a projection",
}


@dataclass(frozen=True)
class Limits:
    """The largest input that is taken. Each field is raised on the command line by `--max-FIELD`."""

    megabytes: int = 64
    size: int = 1_000_000
    roles: int = 10_000
    states: int = 1_000_000

    def enforce(
        self,
        limit: Literal["megabytes", "size", "roles", "states"],
        amount: float,
        location: Location | None = None,
        subject: str = "the input",
    ) -> None:
        bound = getattr(self, limit)
        if amount > bound:
            raise InputError(
                f"{subject} passes the limit of {bound:,} {_UNITS[limit]}",
                location,
                hint=f"raise the limit with --max-{limit}",
            )


DEFAULT_LIMITS = Limits()


class Deadline:
    """The moment at which work stops. Long loops call `check`."""

    interrupted: ClassVar[bool] = False
    """Set by Ctrl-C. Whatever is under way then stops as at a time-out, and so with its best answer."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = float("inf") if seconds is None else time.monotonic() + seconds
        self.heeds_interruption = True

    def remaining(self) -> float:
        return 0 if self.interrupted and self.heeds_interruption else self._end - time.monotonic()

    def check(self) -> None:
        if self.interrupted and self.heeds_interruption:
            raise Undecided("interrupted")
        if time.monotonic() >= self._end:
            raise Undecided("the time limit ran out")
