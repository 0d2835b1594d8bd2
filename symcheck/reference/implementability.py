"""The conditions of `check`, over the sets of subterms that one word of a role can lead to.

The sets come from the *subset construction*. Each condition is about two subterms G and H, so a set whose
pairs have all been seen is skipped. That keeps the construction polynomial.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence, Set
from itertools import combinations
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.reference.availability import Start
from symcheck.reference.view import TargetsByAction, View, closure, receives, sends


class Confusable(NamedTuple):
    """Subterms that a role cannot tell apart, and what they offer. Below, G and H are any two of them."""

    subterms: set[int]
    """Closed under silent edges."""
    offers: TargetsByAction


def confusable(view: View, deadline: Deadline) -> Iterator[Confusable]:
    """Sets whose pairs are, together, all the (G, H) that one word can lead to."""
    among: dict[int, set[int]] = {}
    """For each subterm that has been met, the numbers of the sets that have it."""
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
        yield Confusable(subterms, offers)


def _has_no_new_pair(sets_of_each: Sequence[Set[int]]) -> bool:
    """Whether every two seeds are in one earlier set. That set also has all that silence leads them to."""
    for number in min(sets_of_each, key=len):
        if all(number in sets for sets in sets_of_each):
            return True
    different = set(map(frozenset, sets_of_each))
    return not any(one.isdisjoint(other) for one, other in combinations(different, 2))


def send_validity(view: View, found: Confusable) -> bool:
    """G offers a send that H cannot reach."""
    return not view.all_reach(found.subterms, sends(found.offers))


def no_mixed_choice(found: Confusable) -> bool:
    """G offers a send and H offers a receive."""
    return bool(sends(found.offers) and receives(found.offers))


def race_starts(view: View, found: Confusable) -> list[Start]:
    """Each G' such that G offers a receive leading to G'.

    Receive validity is violated if H offers a receive from another queue that is available from one of them.
    """
    return [
        Start(target, (view.role,), expected=receive)
        for receive in receives(found.offers)
        for target in found.offers[receive]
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
