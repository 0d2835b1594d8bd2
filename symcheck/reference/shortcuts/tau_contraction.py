"""τ-contraction: the protocol with most of its silent edges left out, so that a role pays for its own part.

A contraction for some roles has all their interactions. Between those, it has just enough silent edges that
the same interactions can come next, the end can be reached from the same places, and so can a silent loop
with no way out. The conditions ask nothing else of a silent path, and each step below keeps these three. A
contraction for fewer roles is made from one for more, so no role walks the whole protocol.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set

from symcheck.model.limits import Deadline
from symcheck.model.protocol import Protocol
from symcheck.reference.view import Contraction, Silent, View, predecessors

# The roles are split into this many parts at each level. More parts mean fewer levels, but more work in each.
_PARTS = 4
# Bypassing a subterm makes an edge of each way through it, so without a cap the edges could be quadratic.
_MOST_WAYS_THROUGH = 16


def views(protocol: Protocol, roles: Sequence[str], deadline: Deadline) -> Iterator[View]:
    """Each role's view of its own contraction, in no fixed order."""
    pending = [(Contraction(protocol.interactions, {}, {}), roles)]
    while pending:
        whole, its_roles = pending.pop()
        for some in _split(its_roles):
            deadline.check()
            contraction = _contract(protocol, whole, set(some))
            if len(some) == 1:
                yield View(protocol, some[0], contraction, protocol.actions(some[0]))
            else:
                pending.append((contraction, some))


def _split(roles: Sequence[str]) -> list[Sequence[str]]:
    parts = min(_PARTS, len(roles))
    return [roles[len(roles) * n // parts : len(roles) * (n + 1) // parts] for n in range(parts)]


def _contract(protocol: Protocol, whole: Contraction, roles: Set[str]) -> Contraction:
    edges = []
    silent = defaultdict(set, {g: after.copy() for g, after in whole.silent.items()})
    for edge in whole.edges:
        if edge.sender in roles or edge.receiver in roles:
            edges.append(edge)
        else:
            silent[edge.source].add(whole.stand_ins.get(edge.target, edge.target))
    if len(edges) == len(whole.edges):
        return whole

    # These subterms are told apart by more than where they lead, so they stay.
    fixed = {edge.source for edge in edges}
    if protocol.end is not None:
        fixed.add(protocol.end)
    stand_ins = {}
    for g in [protocol.root, *(edge.target for edge in edges)]:
        if g in whole.stand_ins or g not in fixed:
            stand_ins[g] = whole.stand_ins.get(g, g)

    thin, stand_ins = _without_lone_edges(silent, fixed, stand_ins)
    if not fixed.issuperset(thin):
        _merge_cycles(thin, fixed)
        thin, stand_ins = _without_lone_edges(thin, fixed, stand_ins)
        _bypass(thin, kept=fixed.union(stand_ins.values()))
        thin, stand_ins = _without_lone_edges(thin, fixed, stand_ins)
    return Contraction(edges, thin, stand_ins)


def _without_lone_edges(
    silent: Silent, fixed: Set[int], stand_ins: dict[int, int]
) -> tuple[Silent, dict[int, int]]:
    """Replace each subterm that has one silent edge by where that leads. All that lead nowhere become one."""
    ends = _Ends(silent, fixed)
    stand_ins = {g: ends.end_of(place) for g, place in stand_ins.items()}
    thin: Silent = {}
    pending = [g for g in silent if g in fixed]
    pending += stand_ins.values()
    while pending:
        g = pending.pop()
        if g in silent and g not in thin and g != ends.nowhere:
            thin[g] = {ends.end_of(h) for h in silent[g]} - {g}
            pending += thin[g]
    return thin, stand_ins


class _Ends:
    """Where lone edges lead: to a subterm that is fixed, to one with several ways on, or nowhere."""

    def __init__(self, silent: Silent, fixed: Set[int]) -> None:
        self.silent = silent
        self.fixed = fixed
        self.nowhere: int | None = None
        """The subterm that stands for all those that have no way on, or only go round and round."""
        self._known: dict[int, int] = {}

    def end_of(self, g: int) -> int:
        passed = set()
        while g not in self.fixed and g not in self._known:
            after = self.silent.get(g, ())
            if len(after) > 1:
                break
            if not after or g in passed:
                if self.nowhere is None:
                    self.nowhere = g
                self._known[g] = self.nowhere
                break
            passed.add(g)
            (g,) = after
        end = self._known.get(g, g)
        for earlier in passed:
            self._known[earlier] = end
        return end


def _merge_cycles(silent: Silent, fixed: Set[int]) -> None:
    """Give each strongly connected component's ways out to one member, its head (Kosaraju's algorithm)."""
    before, placed = predecessors(silent), set(fixed)
    for head in reversed(_in_order_of_finishing(silent, fixed)):
        if head in placed:
            continue
        placed.add(head)
        cycle = [head]
        # The list grows as the loop goes.
        for g in cycle:
            fresh = before[g] - placed
            cycle += fresh
            placed |= fresh
        if len(cycle) > 1:
            ways_out = {h for g in cycle for h in silent[g]}.difference(cycle)
            for g in cycle:
                silent[g] = {head}
            silent[head] = ways_out


def _in_order_of_finishing(silent: Silent, fixed: Set[int]) -> list[int]:
    """The subterms in the postorder of a depth-first search that enters no fixed subterm."""
    finished, seen = [], set(fixed)
    for root in silent:
        if root in seen:
            continue
        seen.add(root)
        path = [(root, iter(silent[root]))]
        while path:
            g, rest = path[-1]
            h = next((h for h in rest if h in silent and h not in seen), None)
            if h is None:
                finished.append(g)
                path.pop()
            else:
                seen.add(h)
                path.append((h, iter(silent[h])))
    return finished


def _bypass(silent: Silent, kept: Set[int]) -> None:
    """Remove each subterm that has few ways through it, and make each of those ways an edge."""
    before, pending = predecessors(silent), list(silent)
    while pending:
        g = pending.pop()
        if g in kept or not silent.get(g) or len(before[g]) * len(silent[g]) > _MOST_WAYS_THROUGH:
            continue
        ways_in, ways_out = before.pop(g), silent.pop(g)
        for earlier in ways_in:
            silent[earlier] |= ways_out
            silent[earlier] -= {g, earlier}
        for later in ways_out:
            before[later] |= ways_in
            before[later] -= {g, later}
        pending += [*ways_in, *ways_out]
