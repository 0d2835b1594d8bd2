"""The conditions on a protocol, over the sets of subterms that one word of a role can lead to."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence, Set
from itertools import combinations
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.reference.availability import Start
from symcheck.reference.graphs import closure
from symcheck.reference.view import TargetsByAction, View, receives, sends


class Stretch(NamedTuple):
    """Subterms that are closed under silent edges, and what they offer. G and H are any two of them."""

    subterms: set[int]
    offers: TargetsByAction


def confusable(view: View, deadline: Deadline) -> Iterator[Stretch]:
    """Stretches whose pairs are, together, all the (G, H) that one word can lead to.

    This is the subset construction, but for the sets that have no new pair, which keeps it polynomial.
    """
    among: dict[int, set[int]] = {}
    """For each subterm that has been met, the numbers of the stretches that have it."""
    pending: deque[Sequence[int]] = deque([(view.protocol.root,)])
    number = 0
    while pending:
        deadline.check()
        seeds = set(map(view.at, pending.popleft()))
        if among.keys() >= seeds and _has_no_new_pair([among[seed] for seed in seeds]):
            continue
        number += 1
        subterms = closure(view.silent, seeds)
        for subterm in subterms:
            among.setdefault(subterm, set()).add(number)
        offers = view.offers(subterms)
        pending += offers.values()
        yield Stretch(subterms, offers)


def _has_no_new_pair(stretches_of_each: Sequence[Set[int]]) -> bool:
    """Whether every two of the seeds are in one earlier stretch, which then has all that silence leads to."""
    for number in min(stretches_of_each, key=len):
        if all(number in stretches for stretches in stretches_of_each):
            return True
    different = set(map(frozenset, stretches_of_each))
    return not any(one.isdisjoint(other) for one, other in combinations(different, 2))


def send_validity(view: View, stretch: Stretch) -> bool:
    """G offers a send that H cannot reach."""
    return not view.all_reach(stretch.subterms, sends(stretch.offers))


def no_mixed_choice(stretch: Stretch) -> bool:
    """G offers a send and H offers a receive."""
    return bool(sends(stretch.offers) and receives(stretch.offers))


def race_starts(view: View, stretch: Stretch) -> list[Start]:
    """Each G' such that G offers a receive leading to G'.

    Receive validity is violated if H offers a receive from another queue that is available from one of them.
    """
    return [
        Start(target, (view.role,), expected=receive)
        for receive in receives(stretch.offers)
        for target in stretch.offers[receive]
    ]


def arrival_starts(view: View) -> list[Start]:
    """Each G' that a receive leads to, with its sender held back.

    Arrival order is violated if any message for the role is available from one of them.
    """
    return [
        Start(target, (view.role, receive.peer), expected=None)
        for g in view.reachable_offers()
        for receive in receives(view.offered[g])
        for target in view.offered[g][receive]
    ]
