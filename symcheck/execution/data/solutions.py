"""The values for which a guard holds, by backtracking: its ranges give candidates, and evaluation decides."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, islice

from symcheck.execution.data.projections import FEW, projected
from symcheck.execution.data.ranges import ALL, Ranges, covered, ranges_of, size_of
from symcheck.model.errors import InputError, Undecided
from symcheck.model.limits import Deadline
from symcheck.model.meter import Meter
from symcheck.model.source import Location
from symcheck.model.terms import Scope, Sort, Term


class TooMany(Undecided):
    """The values are unbounded, or more than were allowed for."""

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message)
        self.location = location

    def refusal(self, command: str) -> InputError:
        """The error for a command that cannot do without the expansion."""
        return InputError(
            f"`{command}` with data needs a finite and small expansion, but {self}",
            self.location,
            hint="bound the values with guards; `check`, `verify` and `refine` need no bound",
        )


class Solutions:
    """Lists a guard's solutions, from at most `most` candidates. A larger range gets `samples` tries."""

    def __init__(self, most: int, samples: int = 0, deadline: Deadline | None = None) -> None:
        self.most, self.samples, self.deadline = most, samples, deadline
        self._meter = Meter(most)

    @property
    def left(self) -> int:
        return int(self._meter.left)

    def spend(self) -> None:
        if self._meter.left < 1:
            raise TooMany(f"the values make more than {self.most:,} steps")
        self._meter.charge(1)
        if self.deadline:
            self.deadline.check()

    def of(
        self, guard: Term | None, unknown: Mapping[str, Sort], known: Scope, where: Location | None
    ) -> Iterator[Scope]:
        """`known` with each solution added, the nearest to zero first. `TooMany` ends an incomplete list."""
        if not unknown:
            self.spend()
            yield from [known] if guard is None or guard.value(known) else []
            return
        name, candidates = _narrowest(guard, unknown, known, self.left)
        rest, size = {other: sort for other, sort in unknown.items() if other != name}, size_of(candidates)
        too_many = size > self.left
        for value in islice(_outwards(candidates), self.samples if too_many else None):
            if self.deadline:
                self.deadline.check()  # A value that leads to no solution is never spent.
            chosen = bool(value) if unknown[name] == "bool" else value
            yield from self.of(guard, rest, {**known, name: chosen}, where)
        if too_many and size <= self.most:  # This range would fit alone, but not after the earlier ones.
            raise TooMany(f"the values make more than {self.most:,} steps", where)
        if too_many:
            how = "any number of" if size == math.inf else f"{size:,}"
            raise TooMany(f"this step can carry {how} values", where)


def _narrowest(
    guard: Term | None, unknown: Mapping[str, Sort], known: Scope, most: int
) -> tuple[str, Ranges]:
    """The name to try first, and its candidates."""
    options: dict[str, Ranges] = {
        name: [(0, 1)] if sort == "bool" else ranges_of(guard, name, known, True) if guard else ALL
        for name, sort in unknown.items()
    }
    name = min(options, key=lambda name: size_of(options[name]))
    size = size_of(options[name])
    if guard is None or size <= FEW or not _has_indirect_bounds(guard, unknown):
        return name, options[name]
    # The name is changed only where it must be, since that changes the order of the solutions.
    rivals = [name] if size <= most else list(options)
    narrowed = {rival: covered([options[rival], projected(guard, rival, known)], 2) for rival in rivals}
    return min(narrowed.items(), key=lambda option: size_of(option[1]))


def _has_indirect_bounds(guard: Term, unknown: Mapping[str, Sort]) -> bool:
    """Whether a projection can find more than `ranges_of`: through another unknown, or through a quotient."""
    return len(guard.names & unknown.keys()) > 1 or any(
        part.operator in ("/", "%") and not part.names.isdisjoint(unknown) for part in guard.subterms()
    )


def _outwards(ranges: Ranges) -> Iterator[int]:
    """The values in the ranges, the nearest to zero first."""

    def run(first: float, last: float, step: int) -> Iterable[int]:
        return count(int(first), step) if abs(last) == math.inf else range(int(first), int(last) + step, step)

    runs = [run(max(low, 0), high, 1) for low, high in ranges if high >= 0]
    return heapq.merge(*runs, *(run(min(high, -1), low, -1) for low, high in ranges if low < 0), key=abs)
