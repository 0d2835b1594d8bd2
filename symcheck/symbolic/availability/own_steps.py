"""On `bag`, a sender can race against itself. A bounded look-ahead over its own steps may rule that out.

In `q->p:a. p->q:ok. q->p:b. 0`, `b` cannot overtake `a`: `q` must first hear from `p`, which is blocked.
"""

from __future__ import annotations

from collections.abc import Mapping

from symcheck.symbolic.availability.messages import Race
from symcheck.symbolic.decorations.regions import Regions

# The most regions, or offers of one, in a look-ahead. Every race has one, so it must take constant time.
_LONGEST_LOOK = 16


def is_ruled_out(race: Race, views: Mapping[str, Regions]) -> bool:
    """Whether the race is a sender's against itself, and the sender is blocked before its next send."""
    messages, start = race
    if not messages.network.reorders or not start.behind:
        return False
    sender = start.behind[0].peer
    if messages.senders != {sender} or sender not in views:
        return False
    return hears_first(views[sender], start.subterm, messages.receiver)


def hears_first(regions: Regions, subterm: int, peer: str) -> bool:
    """Whether the role hears from `peer` before it sends it more. To give up and say no is always safe."""
    seen = {regions[subterm]}
    pending = list(seen)
    while pending:
        region = pending.pop()
        if len(seen) + len(region.silent) > _LONGEST_LOOK or len(region.offers) > _LONGEST_LOOK:
            return False
        following = set(region.silent)
        for action, edges in region.offers.items():
            if action.peer != peer:
                following.update(regions[edge.target] for edge in edges)
            elif action.is_send:
                return False
        pending += following - seen
        seen |= following
    return True
