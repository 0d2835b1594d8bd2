"""The `distinguishing` family: stored cases that were chosen to tell wrong deciders from right ones.

`make cases` chooses them, so that each mutant of `campaign/mutants/` is wrong on several. They are stored
with no verdict, which is worked out on each run. The `near-miss` family goes on from them with fresh edits.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from pathlib import Path
from random import Random

from symcheck.campaign.case import Case
from symcheck.model.network import NetworkName

DIRECTED = "directed"
"""In the place of a command: cases of `check` whose choices have one receiver, for Scribble and nuScr."""
MOST_INTERACTIONS = 20
"""For a near miss. It leaves room for the deepest search that a mutant cuts short, and is still readable."""
LARGEST = 40
"""No stored case has more interactions."""
_MOST_EDITS = 6  # A longer walk tends to a case that fails in many ways, which tells little.


def path_of(network: str, kind: str) -> Path:
    return Path(__file__).with_name("distinguishing_cases") / f"{network}-{kind}.jsonl"


@cache
def _stored(network: NetworkName, kind: str) -> list[Case]:
    """`subtype` has no network, and the peers assume `p2p`; on another network their cases are still good."""
    own = "p2p" if kind in ("subtype", DIRECTED) else network
    cases = (Case(**json.loads(line)) for line in path_of(own, kind).read_text().splitlines())
    return [
        case if own == network or kind == "subtype" else case.under({"network": network}) for case in cases
    ]


def distinguishing(kinds: Collection[str], network: NetworkName) -> list[Case]:
    """The stored cases for these commands. They take turns, and each command's most telling come first."""
    rounds = zip_longest(*(_stored(network, kind) for kind in kinds))
    return [case for one_of_each in rounds for case in one_of_each if case]


def up_to(most: int, cases: Iterable[Case]) -> Iterator[Case]:
    return (case for case in cases if _interactions(case) <= most)


@cache
def _interactions(case: Case) -> int:
    return len(case.read().protocol.interactions)


def near_misses(starts: list[Case], most: int, seed: int) -> Iterator[Case]:
    """Endless fresh cases of at most `most` interactions, each a few edits from one of the starts."""
    from symcheck.campaign.generators.near_misses import near_miss

    starts, number = list(up_to(most, starts)), 0
    while starts:
        name = f"near-miss-{most}-{seed}-{number}"
        rng = Random(name)
        case = rng.choice(starts)
        for _ in range(rng.randint(1, _MOST_EDITS)):
            case = near_miss(case, rng, most) or case
        yield replace(case, id=name)
        number += 1
