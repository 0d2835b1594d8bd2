"""Silent edges, as each subterm's successors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

Silent = dict[int, set[int]]


def predecessors(silent: Silent) -> Silent:
    before: Silent = defaultdict(set)
    for g, after in silent.items():
        for h in after:
            before[h].add(g)
    return before


def closure(silent: Silent, subterms: Iterable[int]) -> set[int]:
    """The subterms that the edges lead to, with those given."""
    reached = set(subterms)
    pending = list(reached)
    while pending:
        for h in silent.get(pending.pop(), ()):
            if h not in reached:
                reached.add(h)
                pending.append(h)
    return reached
