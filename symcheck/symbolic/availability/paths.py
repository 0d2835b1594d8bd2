"""Availability as a SAT search for a path. SAT gives the racing path; UNSAT says that there is none."""

from __future__ import annotations

from collections.abc import Sequence

from symcheck.model.protocol import Interaction, Protocol
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability import slicing
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.availability.messages import Messages, Start

Path = tuple[Interaction, ...]
Blocked = dict[str, int]
"""For each role that may be blocked at some point, the variable that says so."""


class PathQuery:
    """Is one of the messages available from one of the starts?"""

    def __init__(
        self, protocol: Protocol, messages: Messages, starts: Sequence[Start], liveness: Liveness | None
    ) -> None:
        """With `liveness`, the formula is pruned."""
        self.messages = messages
        self.cnf = Cnf()
        self.slice = (
            slicing.pruned(protocol, messages, starts, liveness)
            if liveness
            else slicing.whole(protocol, messages)
        )
        self._true = self.cnf.new("true")
        self.cnf.add(self._true)
        self._starts = {
            start: self.cnf.new("start", f"G{start.subterm}", *start.blocked)
            for start in starts
            if start.subterm in self.slice.edges
            and not messages.senders.issubset(start.blocked + start.behind)
        }
        self._edges, self._goals = (
            {e: self.cnf.new(kind, f"G{e.source}", e) for choice in table.values() for e in choice}
            for kind, table in (("edge", self.slice.edges), ("goal", self.slice.goals))
        )
        self._encode_path()
        self._encode_senders()
        self._encode_blocking()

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
            visited = ways[0] if len(ways) == 1 else cnf.new("visit", f"G{subterm}")
            cnf.clauses.extend((-way, visited) for way in ways if way != visited)
            cnf.at_most_one(ways)
            goals = (self._goals[edge] for edge in self.slice.goals.get(subterm, ()))
            cnf.add(-visited, *(self._edges[edge] for edge in self.slice.edges[subterm]), *goals)

    def _encode_senders(self) -> None:
        """A goal's sender is sought. It does not start blocked, and nothing is ahead on its channel."""
        cnf, senders = self.cnf, dict.fromkeys(edge.sender for edge in self._goals)
        self._sought = {q: cnf.new("sought", q) if len(senders) > 1 else self._true for q in senders}
        if len(senders) > 1:
            cnf.clauses.extend((-chosen, self._sought[edge.sender]) for edge, chosen in self._goals.items())
        for start, chosen in self._starts.items():
            cnf.clauses.extend(
                (-chosen, -self._sought[q]) for q in start.blocked + start.behind if q in senders
            )
        for edge, chosen in self._edges.items():
            if edge.receiver == self.messages.receiver and edge.sender in senders:
                cnf.add(-chosen, -self._sought[edge.sender])

    def _encode_blocking(self) -> None:
        """Blocking is pushed along the chosen edges, and never reaches a sender that is sought.

        A role's variable is shared from one subterm to the next wherever nothing can change it.
        """
        cnf, tracked = self.cnf, self._tracked()
        # With each way into a subterm, whether its table is its alone, and so need not be copied.
        arrivals: dict[int, list[tuple[int, Blocked, bool]]] = {subterm: [] for subterm in self.slice.edges}
        for start, chosen in self._starts.items():
            arrivals[start.subterm].append(
                (chosen, {r: self._true for r in start.blocked if r in tracked}, False)
            )
        merged: dict[int, Blocked] = {}
        for subterm, choice in self.slice.edges.items():
            ways, own = arrivals[subterm], False
            if subterm in self.slice.heads:
                here, varying = {}, list(tracked)
            elif len(ways) == 1:
                here, varying, own = ways[0][1], [], ways[0][2] and len(choice) == 1
            else:
                incoming = list({id(blocked): blocked for _, blocked, _ in ways}.values())
                here = {role: variable for blocked in incoming for role, variable in blocked.items()}
                varying = [role for role in here if any(other.get(role) != here[role] for other in incoming)]
            if varying:
                merged[subterm] = {role: cnf.new("blocked", f"G{subterm}", role) for role in varying}
                here = here | merged[subterm]
            for edge in choice:
                if (sought := self._sought.get(edge.receiver)) and edge.sender in here:
                    cnf.add(-self._edges[edge], -here[edge.sender], *[-sought] * (sought != self._true))
                after = here
                if edge.receiver in tracked and (cause := self._cause(edge, here)):
                    after = here if own else here.copy()
                    after[edge.receiver] = cause
                arrivals[edge.target].append((self._edges[edge], after, own or after is not here))
        for subterm, variables in merged.items():
            for chosen, blocked, _ in arrivals[subterm]:
                cnf.clauses.extend((-chosen, -v, variables[r]) for r, v in blocked.items() if r in variables)

    def _tracked(self) -> dict[str, None]:
        """The roles that can come to be blocked, and that pass it on. A lone sender is never blocked."""
        receivers: dict[str, dict[str, None]] = {}
        for edge in self._edges:
            if self._sought.get(edge.sender) != self._true:
                receivers.setdefault(edge.sender, {})[edge.receiver] = None
        tracked: dict[str, None] = {}
        pending = [role for start in self._starts for role in start.blocked]
        while pending:
            if (role := pending.pop()) in receivers and role not in tracked:
                tracked[role] = None
                pending += receivers[role]
        return tracked

    def _cause(self, edge: Interaction, blocked: Blocked) -> int | None:
        """An edge whose sender is blocked blocks its receiver. Its variable, if that changes it."""
        cause, already = blocked.get(edge.sender), blocked.get(edge.receiver)
        if cause is None or already in (cause, self._true):
            return None
        if already is None or cause == self._true:
            return cause
        either = self.cnf.new("blocked_after", f"G{edge.source}", edge)
        self.cnf.clauses += [(-cause, either), (-already, either)]
        return either

    def solve(self, solver: Solver) -> tuple[Start, Path] | None:
        # With no start left, the formula has an empty clause.
        session = solver.open(self.cnf) if self._starts else None
        if session is None or not session.solve():
            return None
        true = session.true_among([*self._starts.values(), *self._edges.values(), *self._goals.values()])
        start = next(start for start, chosen in self._starts.items() if chosen in true)
        path: list[Interaction] = []
        while True:
            subterm = path[-1].target if path else start.subterm
            for goal in self.slice.goals.get(subterm, ()):
                if self._goals[goal] in true:
                    return start, (*path, goal)
            path.append(next(edge for edge in self.slice.edges[subterm] if self._edges[edge] in true))
