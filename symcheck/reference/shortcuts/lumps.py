"""A quick bound on what a role's confusable pairs can violate, for a role that has very many.

The *lumps* are the finest classes of subterms that no silent edge leaves, and that each action takes into one
class: a *congruence closure*, found by merging the smaller class into the larger. By induction on a word, all
subterms that it can lead to lie in one lump. So whatever a confusable pair violates, its lump violates too,
and once the search has found all that the lumps violate, it can stop.
"""

from __future__ import annotations

from symcheck.model.machine import Action
from symcheck.reference.view import View

# Lumps cost about one pass over the view, so they are tried only once the pairs have cost several.
PASSES_BEFORE_LUMPS = 4


def lumps(view: View) -> list[set[int]]:
    lump_of: dict[int, _Lump] = {}

    def lump(subterm: int) -> _Lump:
        if subterm not in lump_of:
            offers = view.offered.get(subterm, {})
            lump_of[subterm] = _Lump(subterm, {x: view.at(target) for x, (target,) in offers.items()})
        return lump_of[subterm]

    for subterm in [view.root, *view.offered]:
        for target in lump(subterm).onward.values():
            lump(target)
    belong_together = [(g, h) for g, after in view.silent.items() for h in after]
    while belong_together:
        g, h = belong_together.pop()
        smaller, larger = sorted([lump(g), lump(h)], key=_Lump.size)
        if smaller is larger:
            continue
        for action, target in smaller.onward.items():
            belong_together.append((target, larger.onward.setdefault(action, target)))
        larger.members |= smaller.members
        lump_of.update(dict.fromkeys(smaller.members, larger))
    return [one.members for one in dict.fromkeys(lump_of.values())]


class _Lump:
    def __init__(self, subterm: int, onward: dict[Action, int]) -> None:
        self.members = {subterm}
        self.onward = onward
        """For each action of a member, one of the subterms that it leads to."""

    def size(self) -> int:
        return len(self.members) + len(self.onward)
