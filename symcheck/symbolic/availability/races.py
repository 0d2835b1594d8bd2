"""Deciding many races with few queries: all the starts for the same messages are asked at once."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import TypeVar

from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.availability.messages import Messages, Race, Start
from symcheck.symbolic.availability.paths import Path, PathQuery

Key = TypeVar("Key", bound=Hashable)


def group(races: Iterable[tuple[Key, Race]]) -> dict[Messages, dict[Start, dict[Key, None]]]:
    groups: dict[Messages, dict[Start, dict[Key, None]]] = {}
    for key, race in races:
        groups.setdefault(race.messages, {}).setdefault(race.start, {})[key] = None
    return groups


def queries(
    protocol: Protocol, messages: Messages, starts: list[Start], liveness: Liveness | None
) -> Iterator[tuple[list[Start], PathQuery]]:
    """Queries that cover the starts. Neighbours share one, and more do where their slices are long."""
    done, size = 0, 32
    while some := starts[done : done + size]:
        query = PathQuery(protocol, messages, some, liveness)
        yield some, query
        done, size = done + size, max(32, query.slice.explored // 8)


def possible(
    protocol: Protocol, races: Iterable[tuple[Key, Race]], solver: Solver, full: bool
) -> dict[Key, tuple[Race, Path]]:
    """Each key that has a race that can happen, with that race and its path."""
    found: dict[Key, tuple[Race, Path]] = {}
    liveness = None if full else Liveness(protocol)
    for done, (messages, keys) in enumerate((groups := group(races)).items()):
        PROGRESS.count(done, len(groups), "races")
        pending, unsettled = (
            [sorted(keys)],
            {key for some in keys.values() for key in some if key not in found},
        )
        while pending and unsettled:
            starts = [start for start in pending.pop() if any(key not in found for key in keys[start])]
            for asked, query in queries(protocol, messages, starts, liveness):
                solver.deadline.check()
                if answer := query.solve(solver):
                    winner, path = answer
                    for key in keys[winner]:
                        found.setdefault(key, (Race(messages, winner), path))
                        unsettled.discard(key)
                    # In halves, so that many races cost many small queries rather than many large ones.
                    rest = [start for start in asked if start != winner]
                    pending += [rest[len(rest) // 2 :], rest[: len(rest) // 2]]
                    if not unsettled:
                        break
    return found
