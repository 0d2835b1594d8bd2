"""One graph for endless loops and their tails (the statements after them), which run side by side.

A loop and its tail share no role, so any order of their messages allows the same executions, and one
round-robin schedule can stand for all. The loop is put off at one of its subterms, its anchor, and the tail
runs first. Where the last tail ends, the loops take turns for ever, each for one lap from anchor to anchor.
A lap may take any time but can always be finished, which is enough: an execution need only extend to a run.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

from symcheck.formats.scribble.inlining import message_of
from symcheck.formats.scribble.merging import Merger
from symcheck.formats.scribble.orphans import orphan_refusal
from symcheck.formats.scribble.points import END, START
from symcheck.formats.scribble.tails import SIDE_BY_SIDE, Tails
from symcheck.model.errors import InputError
from symcheck.model.graphs import Numbering, components
from symcheck.model.limits import Limits
from symcheck.model.protocol import Interaction

_NONE = -1


def interleave(merger: Merger, tails: Tails, limits: Limits) -> list[Interaction]:
    """The interactions of the protocol. Subterm 0 is the start."""
    try:
        loops = _Loops(merger, tails.starts)
        loops.require_every_tail()
    except InputError:
        # Leaving a send out can itself make a choice ambiguous, so the send is the thing to mend.
        if tails.graph.orphans:
            raise orphan_refusal(tails.graph.orphans) from None
        raise
    return _Interleaver(loops, limits).run()


class _Loops:
    """The endless loops as SCCs of the merged graph, where branches that open alike have parted."""

    def __init__(self, merger: Merger, tails: dict[int, int]) -> None:
        self.merger = merger
        self.tails = tails
        self.start = self.merger.enter([START])
        self.end = self.merger.enter([END])
        self.edges: dict[int, list[Interaction]] = {}
        # For each anchor, the subterm at which its tail starts.
        self.anchors: dict[int, int] = {}
        # The anchors at which every merged branch is in an endless loop.
        self.settled: list[int] = []
        placed = {self.end}
        starts = [self.start]
        for start in starts:
            if start in placed:
                continue
            for edge in self.merger.explore():
                self.edges.setdefault(edge.source, []).append(edge)
            for scc in components(start, lambda at: (t for t in self._targets(at) if t not in placed)):
                members = set(scc)
                placed.update(members)
                if all(members.issuperset(self._targets(member)) for member in scc):
                    self.anchors[scc[0]] = self._tail_of(scc[0])
                    starts.append(self.anchors[scc[0]])

    def _targets(self, subterm: int) -> list[int]:
        return [edge.target for edge in self.edges[subterm]]

    def _tail_of(self, anchor: int) -> int:
        points, tails = self.merger.points, self.tails
        openings = self.merger.subterms[anchor]
        if not all(opening in tails for opening in openings):
            return self.end
        self.settled.append(anchor)
        merged = [points[index] for index in openings if points[index].message == points[openings[0]].message]
        return self.merger.enter_after(anchor, [tails[opening] for opening in openings], merged)

    def require_every_tail(self) -> None:
        """Refuse a loop that stays merged with some other kind of branch: its tail has no place to start."""
        points, tails = self.merger.points, self.tails
        subterms = self.merger.subterms
        looping: dict[tuple[int, int], int] = {}
        before: dict[tuple[int, int], list[int]] = {}
        for source, edges in self.edges.items():
            targets = {message_of(edge): edge.target for edge in edges}
            for opening in subterms[source]:
                message = points[opening].message
                if message and opening in tails:
                    looping.setdefault((source, tails[opening]), opening)
                    before.setdefault((targets[message], tails[opening]), []).append(source)
        pending = [(anchor, tails[opening]) for anchor in self.settled for opening in subterms[anchor]]
        while pending:
            subterm, tail = pending.pop()
            if looping.pop((subterm, tail), None) is not None:
                pending += [(source, tail) for source in before.get((subterm, tail), ())]
        for (_, tail), opening in looping.items():
            first = self.merger.enter([tail])
            if first != self.end:
                raise InputError(
                    "statements after an endless loop are not supported where it can never be told "
                    "from another branch: no point of the protocol says that they may start",
                    points[opening].step.location,
                    related=[points[subterms[first][0]].step.location],
                    hint="open the branches with different labels",
                )


class _Interleaved(NamedTuple):
    subterm: int
    put_off: int
    """The index in `waiting` of the last loop that was put off, which leads to the earlier ones."""
    turn: int = _NONE
    """The index of the loop whose lap this is, or `_NONE` while a tail runs."""


class _Interleaver:
    def __init__(self, loops: _Loops, limits: Limits) -> None:
        self.loops = loops
        self.limits = limits
        # Each loop that was put off: its anchor, and the one put off before it.
        self.waiting: list[tuple[int, int]] = []

    def run(self) -> list[Interaction]:
        interactions: list[Interaction] = []
        # The cache puts a loop off only once, however many edges lead into it from the same state.
        states, put_off = Numbering[_Interleaved](), cache(self._put_off)
        states.number(put_off(_Interleaved(self.loops.start, _NONE)))
        for source, state in enumerate(states.nodes):
            for edge in self.loops.edges.get(state.subterm, ()):
                target = states.number(put_off(self._after(state, edge.target)))
                interactions.append(replace(edge, source=source, target=target))
                # Every loop that is put off takes a lap later, so the loops are a lower bound too.
                size = max(len(interactions), len(self.waiting))
                self.limits.enforce("size", size, edge.location, SIDE_BY_SIDE)
        return interactions

    def _after(self, state: _Interleaved, target: int) -> _Interleaved:
        if state.turn == _NONE or target != self.waiting[state.turn][0]:
            return _Interleaved(target, state.put_off, state.turn)
        earlier = self.waiting[state.turn][1]
        return self._lap(state.put_off, state.put_off if earlier == _NONE else earlier)

    def _lap(self, put_off: int, turn: int) -> _Interleaved:
        return _Interleaved(self.waiting[turn][0], put_off, turn)

    def _put_off(self, state: _Interleaved) -> _Interleaved:
        subterm, put_off, turn = state
        if turn != _NONE:
            return state
        while subterm in self.loops.anchors:
            self.waiting.append((subterm, put_off))
            subterm, put_off = self.loops.anchors[subterm], len(self.waiting) - 1
        if subterm == self.loops.end and put_off != _NONE:
            return self._lap(put_off, put_off)
        return _Interleaved(subterm, put_off)
