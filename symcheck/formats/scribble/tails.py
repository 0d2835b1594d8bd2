"""Finding endless loops and their *tails*: the statements after them, which the other roles go on with.

A loop is endless where control can no longer leave it, which makes it a strongly connected component (SCC)
with no way out. The search is Gabow's path-based algorithm, which can give an SCC one more edge just before
closing it: a loop whose senders are all held up already is passed over, and may so join a larger one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from symcheck.formats.scribble.calls import Bodies
from symcheck.formats.scribble.holding import BY_CALL, HeldGraph, Jump
from symcheck.formats.scribble.inlining import Inlining
from symcheck.formats.scribble.points import END, NOBODY, START, Point
from symcheck.formats.scribble.syntax import Declaration, Statement, StatementKind
from symcheck.model.limits import Limits

SIDE_BY_SIDE = "the protocol, with its endless loops side by side,"  # The subject of a refusal for size.
_CLOSED = -1  # In place of a height: the point's SCC is complete.


class Tails(NamedTuple):
    graph: HeldGraph
    starts: dict[int, int]
    """For each point of an endless loop, the point at which the other roles go on."""
    passed: set[Statement]
    """The `rec`s that some role goes past in this way."""


def follow_tails(inlining: Inlining, limits: Limits) -> Tails | None:
    """The loops and their tails; None if nothing is sent after an endless loop, so that none matters."""
    if not _may_have_a_tail(inlining.bodies):
        return None
    graph = HeldGraph(inlining, limits)
    search = _TailSearch(graph)
    for start in search.starts:
        search.run(start)
    if search.unguarded or not (graph.sends_in_a_tail or graph.orphans):
        return None
    return Tails(graph, search.tails, search.passed)


def _may_have_a_tail(bodies: Bodies) -> bool:
    """A quick test on loops and calls alone, so that files with no tail do not pay for the search."""
    callers: dict[Declaration, list[tuple[Declaration, int]]] = {}
    endless = []
    for declaration, body in bodies.items():
        sealed = declaration.sealed & body.live
        followers = (declaration.steps[declaration.after[loop]] for loop in sealed)
        if any(step.kind is not StatementKind.RETURN for step in followers):
            return True
        if sealed or not body.returns:
            endless.append(declaration)
        for index, callee in body.callees.items():
            callers.setdefault(callee, []).append((declaration, index))
    while endless:
        for caller, index in callers.pop(endless.pop(), ()):
            if not caller.ends_with(caller.steps[index]):
                return True
            endless.append(caller)
    return False


@dataclass(slots=True)
class _OpenScc:
    height: int
    acting: int
    jump: Jump | None
    can_leave: bool = False

    def absorb(self, other: _OpenScc) -> None:
        self.acting |= other.acting
        self.can_leave |= other.can_leave
        if other.jump and (not self.jump or other.jump < self.jump):
            self.jump = other.jump


class _TailSearch:
    def __init__(self, graph: HeldGraph) -> None:
        self.graph = graph
        self.starts = [START]
        self.tails: dict[int, int] = {}
        self.passed: set[Statement] = set()
        self.unguarded = False
        self.heights = {END: _CLOSED}
        self.unplaced: list[int] = []
        self.open: list[_OpenScc] = []
        self.path: list[tuple[int, Iterator[int]]] = []

    def run(self, start: int) -> None:
        if start not in self.heights:
            self._visit(start)
        while self.path:
            point, targets = self.path[-1]
            target = next(targets, None)
            if target is None:
                self.path.pop()
                if self.open[-1].height == self.heights[point]:
                    self._close(point)
            elif target not in self.heights:
                self._visit(target)
            elif self.heights[target] == _CLOSED:
                self.open[-1].can_leave = True
            else:
                while self.open[-1].height > self.heights[target]:
                    inner = self.open.pop()
                    self.open[-1].absorb(inner)

    def _visit(self, point: int) -> None:
        self.heights[point] = len(self.unplaced)
        self.open.append(_OpenScc(len(self.unplaced), *self.graph.write(point)))
        self.unplaced.append(point)
        self.path.append((point, iter(self.graph.points[point].next)))

    def _pass(self, jump: Jump) -> None:
        if jump.loop != BY_CALL:
            self.passed.add(self.graph.copies[jump.after[0]].declaration.steps[jump.loop])

    def _close(self, root: int) -> None:
        graph, scc = self.graph, self.open[-1]
        tail = None
        if not scc.can_leave:
            assert scc.jump is not None
            tail = graph.beyond(root, scc.jump, scc.acting)
            if not scc.acting:
                self.unguarded |= not graph.holds_up_any(root)
                step, targets, _, _ = graph.points[root]
                graph.points[root] = Point(step, (*targets, tail), None, NOBODY)
                self.path.append((root, iter((tail,))))
                self._pass(scc.jump)
                return
            if tail not in self.heights and graph.is_silent(tail):
                tail = END
            else:
                self._pass(scc.jump)
            self.starts.append(tail)
        while len(self.unplaced) > scc.height:
            member = self.unplaced.pop()
            self.heights[member] = _CLOSED
            if tail is not None:
                self.tails[member] = tail
        self.open.pop()
        if self.open:
            self.open[-1].can_leave = True
