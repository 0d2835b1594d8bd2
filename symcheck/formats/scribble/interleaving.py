"""One graph for endless loops and their tails, which run side by side.

A loop and its tail share no role, so any order of their messages allows the same executions. The loop is
put off at one of its subterms, its anchor, and the tail runs first. Where the last tail ends, the loops
that were put off take turns for ever, each for one lap from anchor to anchor. A lap may take any time, but
can always be finished, and that is enough: an execution is allowed if some run extends it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from symcheck.formats.scribble.merging import Merger
from symcheck.formats.scribble.points import END, START
from symcheck.formats.scribble.tails import Tails
from symcheck.model.errors import InputError
from symcheck.model.graphs import components
from symcheck.model.limits import Limits
from symcheck.model.protocol import Interaction

_SUBJECT = "the protocol, with its endless loops side by side,"
_NONE = -1


def interleave(merger: Merger, tails: Tails, limits: Limits) -> list[Interaction]:
    """The interactions of the protocol. Subterm 0 is the start."""
    try:
        parts = _Parts(merger, tails.starts)
        parts.require_every_tail()
    except InputError:
        # Leaving a send out can itself make a choice ambiguous, so the send is the thing to mend.
        if tails.graph.orphans:
            raise next(iter(tails.graph.orphans.values())).refusal() from None
        raise
    return _Weaver(parts, limits).run()


class _Parts:
    """The loops are found again after merging, since branches that open alike must part first."""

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
            for group in components(start, lambda at: (t for t in self._targets(at) if t not in placed)):
                members = set(group)
                placed.update(members)
                if all(members.issuperset(self._targets(member)) for member in group):
                    self.anchors[group[0]] = self._tail_of(group[0])
                    starts.append(self.anchors[group[0]])

    def _targets(self, subterm: int) -> list[int]:
        return [edge.target for edge in self.edges[subterm]]

    def _tail_of(self, anchor: int) -> int:
        points, tails = self.merger.points, self.tails
        openings = self.merger.subterms[anchor]
        if not all(opening in tails for opening in openings):
            return self.end
        self.settled.append(anchor)
        merged = [
            points[opening] for opening in openings if points[opening].message == points[openings[0]].message
        ]
        return self.merger.enter_after(anchor, [tails[opening] for opening in openings], merged)

    def require_every_tail(self) -> None:
        """Refuse a loop that stays merged with some other kind of branch: its tail has no place to start."""
        points, tails = self.merger.points, self.tails
        subterms = self.merger.subterms
        looping: dict[tuple[int, int], int] = {}
        before: dict[tuple[int, int], list[int]] = {}
        for source, edges in self.edges.items():
            targets = {(e.sender, e.receiver, e.label, e.payload): e.target for e in edges}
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
    """The loops that were put off, known by the last of them."""
    turn: int = _NONE
    """The loop whose lap this is."""


class _Weaver:
    def __init__(self, parts: _Parts, limits: Limits) -> None:
        self.parts = parts
        self.limits = limits
        # Each loop that was put off: its anchor, and the one put off before it.
        self.loops: list[tuple[int, int]] = []
        self.states: list[_Interleaved] = []
        self.numbers: dict[_Interleaved, int] = {}

    def run(self) -> list[Interaction]:
        interactions: list[Interaction] = []
        self._number(_Interleaved(self.parts.start, _NONE))
        for source, state in enumerate(self.states):
            for edge in self.parts.edges.get(state.subterm, ()):
                target = self._number(self._after(state, edge.target))
                interactions.append(replace(edge, source=source, target=target))
                # Every loop that is put off takes a lap later, so the loops are a lower bound too.
                self.limits.enforce("size", max(len(interactions), len(self.loops)), edge.location, _SUBJECT)
        return interactions

    def _after(self, state: _Interleaved, target: int) -> _Interleaved:
        if state.turn == _NONE or target != self.loops[state.turn][0]:
            return _Interleaved(target, state.put_off, state.turn)
        earlier = self.loops[state.turn][1]
        return self._lap(state.put_off, state.put_off if earlier == _NONE else earlier)

    def _lap(self, put_off: int, turn: int) -> _Interleaved:
        return _Interleaved(self.loops[turn][0], put_off, turn)

    def _number(self, wanted: _Interleaved) -> int:
        if wanted not in self.numbers:
            state = wanted if wanted.turn != _NONE else self._put_off(wanted)
            if state not in self.numbers:
                self.numbers[state] = len(self.states)
                self.states.append(state)
            self.numbers[wanted] = self.numbers[state]
        return self.numbers[wanted]

    def _put_off(self, state: _Interleaved) -> _Interleaved:
        subterm, put_off, _ = state
        while subterm in self.parts.anchors:
            self.loops.append((subterm, put_off))
            subterm, put_off = self.parts.anchors[subterm], len(self.loops) - 1
        if subterm == self.parts.end and put_off != _NONE:
            return self._lap(put_off, put_off)
        return _Interleaved(subterm, put_off)
