"""The conditions on a protocol, over the sets of subterms that one word of a role can lead to."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.network import Network
from symcheck.model.protocol import Protocol
from symcheck.reference.availability import Start
from symcheck.reference.sketches import closure
from symcheck.reference.view import NOTHING, Offers, View, receives, sends

_FEW = 16
_ALONE: frozenset[int] = frozenset()


class Stretch(NamedTuple):
    """Subterms that are closed under silent edges, and what they offer. G and H are any two of them."""

    subterms: set[int]
    offers: Offers


def cannot_fail(protocol: Protocol, role: str, network: Network) -> bool:
    """Every condition needs a send, or receives from two peers or two queues."""
    edges = protocol.involving[role]
    senders = {edge.sender for edge in edges}
    return role not in senders and len(senders) < 2 and len(set(map(network.queue_of, edges))) < 2


def confusable(view: View, deadline: Deadline) -> Iterator[Stretch]:
    """Stretches whose pairs are, together, all the (G, H) that one word can lead to.

    This is the subset construction, but for the sets that have no new pair, which keeps it polynomial.
    It leaves out a subterm by itself with one step at most, which violates nothing.
    """
    silent, offered, moved = view.silent, view.offered, view.stand_ins
    among: dict[int, frozenset[int] | set[int]] = {}
    """For each subterm that has been met, the numbers of the stretches that it shares with others."""
    pending: deque[tuple[int, ...]] = deque([(view.protocol.root,)])
    number = 0
    while pending:
        deadline.check()
        targets = pending.popleft()
        if len(targets) == 1 and (g := moved.get(targets[0], targets[0])) not in silent:
            if g not in among:
                among[g] = _ALONE
                pending.extend((offers := offered.get(g, NOTHING)).values())
                if len(offers) > 1:
                    yield Stretch({g}, offers)
            continue
        seeds = {seed for target in targets for seed in _seeds(view, view.at(target))}
        if _has_new_pair([among.get(seed) for seed in seeds]):
            subterms, number = closure(silent, seeds), number + 1
            for subterm in subterms:
                numbers = among[subterm] = among.get(subterm) or set()
                numbers |= {number}
            pending.extend((offers := view.offers(subterms)).values())
            yield Stretch(subterms, offers)


def _seeds(view: View, subterm: int) -> set[int]:
    """A subterm that offers nothing adds no violation to those of the subterms that it leads to."""
    after = view.silent.get(subterm)
    return (
        after if view.is_whole and after and len(after) <= _FEW and subterm not in view.offered else {subterm}
    )


def _has_new_pair(stretches: list[frozenset[int] | set[int] | None]) -> bool:
    met = [numbers for numbers in stretches if numbers is not None]
    if len(met) < len(stretches):
        return True
    if len(met) == 1 or set(min(met, key=len)).intersection(*met):
        return False
    kinds = met if len(met) <= _FEW or not all(met) else {*map(frozenset, met)}
    return not all(kinds) or any(one.isdisjoint(other) for one, other in combinations(kinds, 2))


def lumped(view: View) -> Iterator[Stretch]:
    """Stretches that hold every confusable pair, and perhaps more, as if confusion were transitive.

    They are disjoint, and so take near-linear time however many pairs there are.
    """
    lump = {g: [g] for g in (*view.offered, *view.silent, view.root)}
    onward = {g: {x: view.at(after[0]) for x, after in offers.items()} for g, offers in view.offered.items()}
    for target in (target for steps in onward.values() for target in steps.values()):
        lump.setdefault(target, [target])
    pending = [(g, h) for g, after in view.silent.items() for h in after]
    while pending:
        small, large = sorted((lump.setdefault(g, [g]) for g in pending.pop()), key=len)
        if small is not large:
            fewer, more = sorted((onward.pop(part[0], {}) for part in (small, large)), key=len)
            pending += ((target, more.setdefault(x, target)) for x, target in fewer.items())
            onward[large[0]] = more
            large += small
            lump.update(dict.fromkeys(small, large))
    return (Stretch(set(part), view.offers(part)) for g, part in lump.items() if g == part[0])


def send_validity(view: View, stretch: Stretch) -> bool:
    """G offers a send that H cannot reach."""
    return bool(offered := sends(stretch.offers)) and not view.all_reach(stretch.subterms, offered)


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
    reached = list(view.offered)
    if not view.is_whole:
        onward = {g: {edge.target for edge in view.edges[g]} for g in (*view.offered, *view.silent)}
        reached = list(closure(onward, [view.root]).intersection(reached))
    return [
        Start(target, (view.role, receive.peer), expected=None)
        for g in reached
        for receive in receives(view.offered[g])
        for target in view.offered[g][receive]
    ]
