"""On `bag`, whether a sender can overtake its own message, by a bounded look-ahead over its own next steps.

The role whose race is asked about is blocked from the start. If on every path the sender receives from that
role before it sends it anything more, the sender is blocked by then, so none of its messages is available.
The search for them then need not walk through all that others do meanwhile.
"""

from __future__ import annotations

from symcheck.reference.view import NOTHING, View

# The most subterms and offers in a look-ahead. One is made for every start, so it must take constant time.
_LONGEST_LOOK = 16


def waits_for(sender: View, after_its_send: int, role: str) -> bool:
    """Whether the sender hears from `role` before it sends it more. To give up and say no is always safe."""
    subterms = [sender.at(after_its_send)]
    # The list grows as the loop goes.
    for subterm in subterms:
        offers, silent = sender.offered.get(subterm, NOTHING), sender.silent.get(subterm, ())
        if len(subterms) + len(silent) + len(offers) > _LONGEST_LOOK:
            return False
        onward = set(silent)
        for action, targets in offers.items():
            if action.peer != role:
                onward.update(map(sender.at, targets))
            elif action.is_send:
                return False
        subterms += onward.difference(subterms)
    return True
