"""The protocol with most of its silence left out, so that a role's work follows its own part in it.

A sketch for some roles has all their interactions. Between those, it has just enough silent edges that the
same interactions can come next, the end can be reached from the same places, and so can a silent loop
with no way out. A sketch for fewer roles is made from one for more, so no role walks the whole protocol.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction, Protocol

Silent = dict[int, set[int]]
_PARTS = 4
_MOST_WAYS_THROUGH = 16


class Sketch(NamedTuple):
    edges: Sequence[Interaction]
    silent: Silent
    stand_ins: dict[int, int]
    """For the root and the targets of `edges`, the subterm that takes their place, if another does."""


def sketches(protocol: Protocol, roles: Sequence[str], deadline: Deadline) -> Iterator[tuple[str, Sketch]]:
    pending = [(Sketch(protocol.interactions, {}, {}), roles)]
    while pending:
        sketch, group = pending.pop()
        for index in range(parts := min(_PARTS, len(group))):
            deadline.check()
            some = group[len(group) * index // parts : len(group) * (index + 1) // parts]
            thinner = _thinned(protocol, sketch, set(some))
            if some[1:]:
                pending.append((thinner, some))
            else:
                yield some[0], thinner


def _thinned(protocol: Protocol, sketch: Sketch, roles: Set[str]) -> Sketch:
    edges, moved = [], sketch.stand_ins
    silent = defaultdict(set, {g: after.copy() for g, after in sketch.silent.items()})
    for edge in sketch.edges:
        if edge.sender in roles or edge.receiver in roles:
            edges.append(edge)
        else:
            silent[edge.source].add(moved.get(edge.target, edge.target))
    if len(edges) == len(sketch.edges):
        return sketch
    # These subterms are told apart by more than where they lead.
    fixed = {edge.source for edge in edges} | ({protocol.end} if protocol.end is not None else set())
    targets = (protocol.root, *(edge.target for edge in edges))
    entries = {g: place for g in targets if (place := moved.get(g, g)) != g or g not in fixed}
    thin, entries = _without_lone_edges(silent, fixed, entries)
    if not fixed.issuperset(thin):
        _merge_cycles(thin, fixed)
        thin, entries = _without_lone_edges(thin, fixed, entries)
        _bypass(thin, fixed.union(entries.values()))
        thin, entries = _without_lone_edges(thin, fixed, entries)
    return Sketch(edges, thin, entries)


def _without_lone_edges(
    silent: Silent, fixed: Set[int], entries: dict[int, int]
) -> tuple[Silent, dict[int, int]]:
    """A subterm with one way on is replaced by where that leads. All that lead nowhere become one."""
    known: dict[int, int] = {}
    nowhere: list[int] = []

    def onward(g: int) -> int:
        passed = []
        while g not in fixed and g not in known:
            known[g] = g
            passed.append(g)
            if len(after := silent.get(g, ())) > 1:
                break
            g = next(iter(after), g)
        else:
            if g in passed:  # It has no way on, or only round and round.
                nowhere.append(g)
                g = nowhere[0]
                silent.pop(g, None)
        g = known.get(g, g)
        for earlier in passed:
            known[earlier] = g
        return g

    entries = {g: onward(place) for g, place in entries.items()}
    thin: Silent = {}
    pending = [*silent.keys() & fixed, *silent.keys() & entries.values()]
    while pending:
        if (g := pending.pop()) in silent and g not in thin:
            thin[g] = set(map(onward, silent[g])) - {g}
            pending += thin[g]
    return thin, entries


def _merge_cycles(silent: Silent, fixed: Set[int]) -> None:
    """Subterms that lead to one another all lead to one of them, which gets their ways out (Kosaraju)."""
    finished, seen = [], set(fixed)
    path: list[tuple[int, Iterator[int]]] = [(-1, iter(silent))]
    while path:
        for g in path[-1][1]:
            if g not in seen and g in silent:
                seen.add(g)
                path.append((g, iter(silent[g])))
                break
        else:
            finished.append(path.pop()[0])
    before, placed = predecessors(silent), set(fixed)
    for head in reversed(finished[:-1]):
        if head not in placed:
            placed.add(head)
            cycle = [head]
            for g in cycle:
                cycle += (fresh := before[g] - placed)
                placed |= fresh
            if cycle[1:]:
                ways_out = set[int]().union(*(silent[g] for g in cycle)).difference(cycle)
                silent.update({g: {head} for g in cycle} | {head: ways_out})


def _bypass(silent: Silent, kept: Set[int]) -> None:
    """A subterm with few ways through it goes, and each of them becomes an edge."""
    before, pending = predecessors(silent), list(silent)
    while pending:
        g = pending.pop()
        if g not in kept and silent.get(g) and len(before[g]) * len(silent[g]) <= _MOST_WAYS_THROUGH:
            ways_in, ways_out = before.pop(g), silent.pop(g)
            for one, others, table in ((ways_in, ways_out, silent), (ways_out, ways_in, before)):
                for neighbour in one:
                    table[neighbour] |= others
                    table[neighbour] -= {g, neighbour}
            pending += [*ways_in, *ways_out]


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
