"""The conditions on a protocol, over the pairs of subterms that one word of a role can lead to."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.protocol import Protocol
from symcheck.reference.availability import Start
from symcheck.reference.view import Offers, View, receives, sends


class Stretch(NamedTuple):
    """The subterms that silent edges lead to from one subterm, and what they offer."""

    subterms: set[int]
    offers: Offers


def cannot_fail(protocol: Protocol, role: str) -> bool:
    """Every condition needs a send, or receives from two peers."""
    senders = {edge.sender for edge in protocol.involving[role]}
    return role not in senders and len(senders) < 2


def confusable(view: View, deadline: Deadline) -> Iterator[tuple[Stretch, Stretch]]:
    """Pairs of stretches whose products are, together, all the (G, H) that one word can lead to."""

    @cache
    def entry(subterm: int) -> int:
        """A subterm whose only edge is silent offers nothing, and reaches just what the next one does."""
        passed = set()
        while len(choice := view.edges[subterm]) == 1 and not choice[0].seen_by(view.role):
            if subterm in passed:
                break
            passed.add(subterm)
            subterm = choice[0].target
        return subterm

    entries = {entry(edge.target) for edge in view.protocol.involving[view.role]}

    @cache
    def stretch(subterm: int) -> Stretch:
        subterms = view.closure(subterm)
        return Stretch(subterms, view.offers(subterms))

    # The numbers of the pairs that have a subterm on their left, and on their right.
    on_left: defaultdict[int, set[int]] = defaultdict(set)
    on_right: defaultdict[int, set[int]] = defaultdict(set)
    pending = deque([(view.protocol.root, view.protocol.root)])
    number = 0
    while pending:
        deadline.check()
        g, h = map(entry, pending.popleft())
        if not on_left[g].isdisjoint(on_right[h]):
            continue  # An earlier product holds (G, H), and so all that silent edges lead to from it.
        left, right = stretch(g), stretch(h)
        number += 1
        for subterm in left.subterms & entries:
            on_left[subterm].add(number)
        for subterm in right.subterms & entries:
            on_right[subterm].add(number)
        yield left, right
        for action, edges in left.offers.items():
            others = {edge.target for edge in right.offers.get(action, ())}
            pending.extend((target, other) for target in {edge.target for edge in edges} for other in others)


def send_validity(view: View, left: Stretch, right: Stretch) -> bool:
    """G offers a send that H cannot reach."""
    return any(not right.subterms <= view.can_reach(send) for send in sends(left.offers))


def no_mixed_choice(left: Stretch, right: Stretch) -> bool:
    """G offers a send and H offers a receive."""
    return bool(sends(left.offers) and receives(right.offers))


def race_starts(view: View, left: Stretch) -> list[Start]:
    """Each G' such that G offers a receive leading to G'.

    Receive validity is violated if H offers a receive from another peer that is available from one of them.
    """
    return [
        Start(edge.target, (view.role,), expected=receive.peer)
        for receive in receives(left.offers)
        for edge in left.offers[receive]
    ]
