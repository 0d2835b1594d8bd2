"""Availability as a SAT search for a path. SAT gives the racing path; UNSAT says that there is none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from symcheck.model.protocol import Interaction, Protocol
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability import slicing


class Messages(NamedTuple):
    """Any one of several labels on one channel."""

    sender: str
    receiver: str
    labels: tuple[str, ...]


class Start(NamedTuple):
    subterm: int
    blocked: tuple[str, ...]


class Race(NamedTuple):
    """It can happen if one of the messages is available from the start."""

    messages: Messages
    start: Start


Path = tuple[Interaction, ...]
Blocked = dict[str, int]
"""For each role that may be blocked at some point, the variable that says so."""


class PathQuery:
    """Is one of the messages available from one of the starts?"""

    def __init__(self, protocol: Protocol, messages: Messages, starts: Sequence[Start], full: bool) -> None:
        self.messages = messages
        self._labels = frozenset(messages.labels)
        self.cnf = Cnf()
        if full:
            self.slice = slicing.whole(protocol, self._usable)
        else:
            self.slice = slicing.pruned(protocol, starts, messages.sender, self._usable, self._is_goal)
        edges = self.slice.edges
        self._true = self.cnf.new("true")
        self.cnf.add(self._true)
        self._starts = {
            start: self.cnf.new("start", f"G{start.subterm}", *start.blocked)
            for start in starts
            if start.subterm in edges and messages.sender not in start.blocked
        }
        self._edges = {
            e: self.cnf.new("edge", f"G{e.source}", e) for choice in edges.values() for e in choice
        }
        self._encode_path()
        self._encode_blocking()

    def _usable(self, edge: Interaction) -> bool:
        """Another message on the channel would hide the wanted ones."""
        return edge.label in self._labels or not self._is_goal(edge)

    def _is_goal(self, edge: Interaction) -> bool:
        return edge.sender == self.messages.sender and edge.receiver == self.messages.receiver

    def _encode_path(self) -> None:
        """Some start is chosen, a path that enters a subterm leaves it, and none is entered twice."""
        cnf = self.cnf
        cnf.add(*self._starts.values())
        ways_in: dict[int, list[int]] = {subterm: [] for subterm in self.slice.edges}
        for start, chosen in self._starts.items():
            ways_in[start.subterm].append(chosen)
        for edge, chosen in self._edges.items():
            if not self._is_goal(edge):
                ways_in[edge.target].append(chosen)
        for subterm, ways in ways_in.items():
            visited = ways[0] if len(ways) == 1 else cnf.new("visit", f"G{subterm}")
            cnf.clauses.extend((-way, visited) for way in ways if way != visited)
            cnf.at_most_one(ways)
            cnf.add(-visited, *(self._edges[edge] for edge in self.slice.edges[subterm]))

    def _encode_blocking(self) -> None:
        """Blocking is pushed along the chosen edges, and never reaches the sender.

        A role's variable is shared from one subterm to the next wherever nothing can change it.
        """
        cnf, sender = self.cnf, self.messages.sender
        # Whether a role is blocked matters only if it sends.
        tracked = {edge.sender: None for edge in self._edges if edge.sender != sender}
        arrivals: dict[int, list[tuple[int, Blocked]]] = {subterm: [] for subterm in self.slice.edges}
        for start, chosen in self._starts.items():
            arrivals[start.subterm].append((chosen, {r: self._true for r in start.blocked if r in tracked}))
        merged: dict[int, Blocked] = {}
        for subterm, choice in self.slice.edges.items():
            incoming = [blocked for _, blocked in arrivals[subterm]]
            if subterm in self.slice.heads:
                here, varying = {}, list(tracked)
            elif len(incoming) == 1:
                here, varying = incoming[0], []
            else:
                here = {role: variable for blocked in incoming for role, variable in blocked.items()}
                varying = [role for role in here if any(other.get(role) != here[role] for other in incoming)]
            if varying:
                merged[subterm] = {role: cnf.new("blocked", f"G{subterm}", role) for role in varying}
                here = here | merged[subterm]
            for edge in choice:
                if edge.receiver == sender and edge.sender in here:
                    cnf.add(-self._edges[edge], -here[edge.sender])
                if not self._is_goal(edge):
                    after = self._after(edge, here) if edge.receiver in tracked else here
                    arrivals[edge.target].append((self._edges[edge], after))
        for subterm, variables in merged.items():
            for chosen, blocked in arrivals[subterm]:
                cnf.clauses.extend((-chosen, -blocked[r], v) for r, v in variables.items() if r in blocked)

    def _after(self, edge: Interaction, blocked: Blocked) -> Blocked:
        """An edge whose sender is blocked blocks its receiver."""
        cause, already = blocked.get(edge.sender), blocked.get(edge.receiver)
        if cause is None or already in (cause, self._true):
            return blocked
        if already is not None and cause != self._true:
            either = self.cnf.new("blocked_after", f"G{edge.source}", edge)
            self.cnf.clauses += [(-cause, either), (-already, either)]
            cause = either
        return blocked | {edge.receiver: cause}

    @property
    def is_empty(self) -> bool:
        """No start is left, so the formula has an empty clause."""
        return not self._starts

    def solve(self, solver: Solver) -> tuple[Start, Path] | None:
        session = None if self.is_empty else solver.open(self.cnf)
        if session is None or not session.solve():
            return None
        true = session.true_among([*self._starts.values(), *self._edges.values()])
        start = next(start for start, chosen in self._starts.items() if chosen in true)
        path: list[Interaction] = []
        while not path or not self._is_goal(path[-1]):
            choice = self.slice.edges[path[-1].target if path else start.subterm]
            path.append(next(edge for edge in choice if self._edges[edge] in true))
        return start, tuple(path)
