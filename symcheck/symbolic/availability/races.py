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
KeysByStart = dict[Start, dict[Key, None]]

# Neighbouring starts have much the same slice, so they share a query.
_FEWEST_STARTS = 32
# After a long slice the next query takes more starts, so that the same subterms are not sliced too often.
_SUBTERMS_FOR_A_START = 8


def group(races: Iterable[tuple[Key, Race]]) -> dict[Messages, KeysByStart[Key]]:
    groups: dict[Messages, KeysByStart[Key]] = {}
    for key, race in races:
        groups.setdefault(race.messages, {}).setdefault(race.start, {})[key] = None
    return groups


def queries(
    protocol: Protocol, messages: Messages, starts: list[Start], liveness: Liveness | None
) -> Iterator[tuple[list[Start], PathQuery]]:
    """Queries that together cover the starts, each with the starts that it asks about."""
    done, size = 0, _FEWEST_STARTS
    while done < len(starts):
        some = starts[done : done + size]
        query = PathQuery(protocol, messages, some, liveness)
        yield some, query
        done += size
        size = max(_FEWEST_STARTS, query.slice.explored // _SUBTERMS_FOR_A_START)


def possible(
    protocol: Protocol, races: Iterable[tuple[Key, Race]], solver: Solver, full: bool
) -> dict[Key, tuple[Race, Path]]:
    """Each key, such as a fault, that has a race that can happen; with that race and its path."""
    found: dict[Key, tuple[Race, Path]] = {}
    liveness = None if full else Liveness(protocol)
    groups = group(races)
    for done, (messages, keys_at) in enumerate(groups.items()):
        PROGRESS.count(done, len(groups), "races")
        # One race is enough for a key, so a start is of no more use once all its keys have one.
        unsettled = {key for keys in keys_at.values() for key in keys if key not in found}
        pending = [sorted(keys_at)]
        while pending and unsettled:
            starts = [start for start in pending.pop() if not unsettled.isdisjoint(keys_at[start])]
            for asked, query in queries(protocol, messages, starts, liveness):
                solver.deadline.check()
                answer = query.solve(solver)
                if answer is None:
                    continue
                winner, path = answer
                for key in keys_at[winner]:
                    found.setdefault(key, (Race(messages, winner), path))
                    unsettled.discard(key)
                if not unsettled:
                    break
                # In halves, so that many races cost many small queries rather than many large ones.
                rest = [start for start in asked if start != winner]
                middle = len(rest) // 2
                pending += [rest[middle:], rest[:middle]]
    return found
