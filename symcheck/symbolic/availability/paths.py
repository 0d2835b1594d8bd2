"""Availability as a SAT search for a path. SAT gives the racing path; UNSAT says that there is none."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from symcheck.model.protocol import Interaction, Protocol
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability import slicing
from symcheck.symbolic.availability.blocking import PathVariables, StuckParts
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.availability.messages import Messages, Start
from symcheck.symbolic.blocking import Blockable

Path = tuple[Interaction, ...]


class PathQuery:
    """Is one of the messages available from one of the starts?"""

    def __init__(
        self, protocol: Protocol, messages: Messages, starts: Sequence[Start], liveness: Liveness | None
    ) -> None:
        """With `liveness`, the formula is pruned."""
        self.messages = messages
        self.network = messages.network
        if liveness:
            self.slice = slicing.pruned(protocol, messages, starts, liveness)
        else:
            self.slice = slicing.whole(protocol, messages)
        self.cnf = Cnf()
        self._true = self.cnf.new("true")
        self.cnf.add(self._true)
        self._starts = {
            start: self.cnf.new("start", f"G{start.subterm}", *start.blocked)
            for start in starts
            if start.subterm in self.slice.edges and not messages.senders.issubset(start.blocked)
        }
        self._edges = self._variables("edge", self.slice.edges)
        self._goals = self._variables("goal", self.slice.goals)
        self._encode_path()
        sought = self._sought()
        self._encode_sought(sought)
        stuck_at_starts = [(v, start.subterm, self._stuck_at(start)) for start, v in self._starts.items()]
        choices = PathVariables(self._true, stuck_at_starts, self._edges, sought)
        StuckParts(self.cnf, self.network, self.slice, choices).encode()

    def _variables(self, kind: str, edges: slicing.Edges) -> dict[Interaction, int]:
        return {
            edge: self.cnf.new(kind, f"G{edge.source}", edge) for choice in edges.values() for edge in choice
        }

    def _encode_path(self) -> None:
        """Some start is chosen, a path that enters a subterm leaves it or ends, and none is entered twice."""
        cnf = self.cnf
        cnf.add(*self._starts.values())
        ways_in: dict[int, list[int]] = {subterm: [] for subterm in self.slice.edges}
        for start, chosen in self._starts.items():
            ways_in[start.subterm].append(chosen)
        for edge, chosen in self._edges.items():
            ways_in[edge.target].append(chosen)
        for subterm, ways in ways_in.items():
            if len(ways) == 1:
                (visited,) = ways
            else:
                visited = cnf.new("visit", f"G{subterm}")
                cnf.clauses += [(-way, visited) for way in ways]
                cnf.at_most_one(ways)
            onward = [self._edges[edge] for edge in self.slice.edges[subterm]]
            goals = [self._goals[edge] for edge in self.slice.goals.get(subterm, ())]
            cnf.add(-visited, *onward, *goals)

    def _sought(self) -> dict[Blockable, int]:
        """For each sender and queue of a goal, the variable that says that the path's goal has it."""
        pairs = dict.fromkeys((edge.sender, self.network.queue_of(edge)) for edge in self._goals)
        senders = dict.fromkeys(sender for sender, _ in pairs)
        queues = dict.fromkeys(queue for _, queue in pairs)
        sought = self._one_for_each(senders)
        if len(senders) == len(queues) == len(pairs):
            # Each sender has a queue of its own, so one variable does for both.
            return sought | {queue: sought[sender] for sender, queue in pairs}
        return sought | self._one_for_each(queues)

    def _one_for_each(self, parts: Collection[Blockable]) -> dict[Blockable, int]:
        if len(parts) == 1:
            return dict.fromkeys(parts, self._true)
        return {
            part: self.cnf.new("sought", part) if isinstance(part, str) else self.cnf.new("sought_in", *part)
            for part in parts
        }

    def _encode_sought(self, sought: dict[Blockable, int]) -> None:
        """A goal's sender and queue are sought. Neither is stuck at the start, and nothing is ahead."""
        cnf, queue_of = self.cnf, self.network.queue_of
        for edge, chosen in self._goals.items():
            for variable in dict.fromkeys([sought[edge.sender], sought[queue_of(edge)]]):
                if variable != self._true:
                    cnf.add(-chosen, variable)
        for start, chosen in self._starts.items():
            for part in self._stuck_at(start):
                if part in sought:
                    cnf.add(-chosen, -sought[part])
        for edge, chosen in self._edges.items():
            if edge.receiver == self.messages.receiver and queue_of(edge) in sought:
                cnf.add(-chosen, -sought[queue_of(edge)])

    def _stuck_at(self, start: Start) -> list[Blockable]:
        clogged = (self.network.queue_for(self.messages.receiver, due) for due in start.behind)
        return [*start.blocked, *clogged]

    def solve(self, solver: Solver) -> tuple[Start, Path] | None:
        if not self._starts:
            return None  # The formula has an empty clause.
        session = solver.open(self.cnf)
        if not session.solve():
            return None
        true = session.true_among([*self._starts.values(), *self._edges.values(), *self._goals.values()])
        start = next(start for start, chosen in self._starts.items() if chosen in true)
        path: list[Interaction] = []
        subterm = start.subterm
        while True:
            for goal in self.slice.goals.get(subterm, ()):
                if self._goals[goal] in true:
                    return start, (*path, goal)
            edge = next(edge for edge in self.slice.edges[subterm] if self._edges[edge] in true)
            path.append(edge)
            subterm = edge.target
