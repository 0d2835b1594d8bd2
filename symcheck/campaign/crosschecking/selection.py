"""Which cases a cross-check runs when it is given no manifest."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from symcheck.campaign.case import REORDERING, Case
from symcheck.campaign.generators.distinguishing import (
    DIRECTED,
    LARGEST,
    MOST_INTERACTIONS,
    distinguishing,
    near_misses,
)
from symcheck.campaign.generators.generate import questions
from symcheck.campaign.generators.mixed import COMMANDS
from symcheck.model.commands import QUESTIONS
from symcheck.model.network import NetworkName

_USUAL_COUNT = 200
_USUAL_SIZE = 6
_SIZES = {"directed": 9, "distinguishing": LARGEST, "near-miss": MOST_INTERACTIONS}


@dataclass(frozen=True)
class Selection:
    commands: Sequence[str] = ()
    network: NetworkName = "p2p"
    for_a_peer: bool = False
    reorders: bool = False
    """Whether the options ask for reordering or for a capacity."""
    in_order_too: bool = True
    """Whether the decider can be told if a `system` case reorders. If not, it gets only those that do."""
    family: str | None = None
    size: int | None = None
    seed: int | None = None
    count: int | None = None

    def cases(self) -> Iterator[Case]:
        """The distinguishing cases, unless some random ones were asked for, and then the random ones."""
        return chain(self._distinguishing() if self._is_default else (), islice(self._random(), self._count))

    def total(self) -> int | None:
        """How many `cases` there are, if that is known beforehand."""
        if self.family == "distinguishing":
            return None
        return self._count + (len(self._distinguishing()) if self._is_default else 0)

    def fresh(self) -> Iterator[Case]:
        """Endless cases to follow those. Every other one is a near miss, unless a family was asked for."""
        more = islice(self._random(), self._count, None)
        if self.family:
            return more
        edited = near_misses(self._distinguishing(), self.size or MOST_INTERACTIONS, self.seed or 0)
        return chain.from_iterable(zip(edited, more, strict=False))

    @property
    def _is_default(self) -> bool:
        return (self.family, self.size, self.seed, self.count) == (None, None, None, None)

    @property
    def _count(self) -> int:
        return self.count or (sys.maxsize if self.family == "distinguishing" else _USUAL_COUNT)

    @property
    def _usual_family(self) -> str:
        if self.for_a_peer:
            return "directed"
        if self.commands:
            return "reordered" if set(self.commands).issubset(REORDERING) else "mixed"
        return "reordered" if self.reorders else "mixed"

    def _random(self) -> Iterator[Case]:
        family = self.family or self._usual_family
        size = _SIZES.get(family, _USUAL_SIZE) if self.size is None else self.size
        return questions(family, size, self.seed or 0, sys.maxsize, self.commands, self.network)

    def _distinguishing(self) -> list[Case]:
        asked = self.commands or (REORDERING if self.reorders else COMMANDS)
        kinds = [DIRECTED] if self.for_a_peer else [command for command in QUESTIONS if command in asked]
        cases = distinguishing(kinds, self.network)
        return [case for case in cases if self.in_order_too or case.reorder or case.command != "system"]
