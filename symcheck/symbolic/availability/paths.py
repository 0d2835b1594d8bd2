"""Availability as a SAT search for a path. SAT gives the racing path; UNSAT says that there is none."""

from __future__ import annotations

from collections.abc import Sequence

from symcheck.model.network import Queue
from symcheck.model.protocol import Interaction, Protocol
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability import slicing
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.availability.messages import Messages, Start

Path = tuple[Interaction, ...]
Part = str | Queue
"""A role, which may be blocked, or a queue, which may be clogged."""
Blocked = dict[Part, int]
"""For each part that may be so at some point, the variable that says it."""


class PathQuery:
    """Is one of the messages available from one of the starts?"""

    def __init__(
        self, protocol: Protocol, messages: Messages, starts: Sequence[Start], liveness: Liveness | None
    ) -> None:
        """With `liveness`, the formula is pruned."""
        self.messages = messages
        self.network = messages.network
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
            if start.subterm in self.slice.edges and not messages.senders.issubset(start.blocked)
        }
        self._edges, self._goals = (
            {e: self.cnf.new(kind, f"G{e.source}", e) for choice in table.values() for e in choice}
            for kind, table in (("edge", self.slice.edges), ("goal", self.slice.goals))
        )
        self._encode_path()
        self._encode_sought()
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

    def _encode_sought(self) -> None:
        """A goal's sender and queue are sought. Neither is stuck at the start, and nothing is ahead."""
        cnf, queue_of = self.cnf, self.network.queue_of
        pairs = dict.fromkeys((edge.sender, queue_of(edge)) for edge in self._goals)
        senders, queues = (dict.fromkeys(pair[side] for pair in pairs) for side in (0, 1))
        sought: Blocked = {}
        for parts in (senders, queues):
            if parts is queues and len(senders) == len(queues) == len(pairs):
                sought |= {queue: sought[sender] for sender, queue in pairs}
            else:
                sought |= {
                    p: self._new(p, "sought", "sought_in") if len(parts) > 1 else self._true for p in parts
                }
        self._sought = sought
        for edge, chosen in self._goals.items():
            implied = dict.fromkeys([sought[edge.sender], sought[queue_of(edge)]])
            cnf.clauses.extend((-chosen, variable) for variable in implied if variable != self._true)
        for start, chosen in self._starts.items():
            cnf.clauses.extend((-chosen, -sought[part]) for part in self._stuck_at(start) if part in sought)
        for edge, chosen in self._edges.items():
            if edge.receiver == self.messages.receiver and (queue := queue_of(edge)) in sought:
                cnf.add(-chosen, -sought[queue])

    def _new(self, part: Part, of_role: str, of_queue: str, *place: str) -> int:
        return (
            self.cnf.new(of_role, *place, part)
            if isinstance(part, str)
            else self.cnf.new(of_queue, *place, *part)
        )

    def _stuck_at(self, start: Start) -> list[Part]:
        return [*start.blocked, *(self.network.queue_for(self.messages.receiver, x) for x in start.behind)]

    def _spreading(self, edge: Interaction) -> list[tuple[Part, Part]]:
        """Causes and effects. A queue with one receiver adds none: if it is clogged, that is blocked."""
        if self.network.by_receiver:
            return [(edge.sender, edge.receiver)]
        queue = self.network.queue_of(edge)
        return [(edge.sender, edge.receiver), (queue, edge.receiver), (edge.receiver, queue)]

    def _encode_blocking(self) -> None:
        """Blocking is pushed along the chosen edges, and never reaches a sender that is sought.

        A role's variable is shared from one subterm to the next wherever nothing can change it.
        """
        cnf, tracked = self.cnf, self._tracked()
        # With each way into a subterm, whether its table is its alone, and so need not be copied.
        arrivals: dict[int, list[tuple[int, Blocked, bool]]] = {subterm: [] for subterm in self.slice.edges}
        for start, chosen in self._starts.items():
            arrivals[start.subterm].append(
                (chosen, {r: self._true for r in self._stuck_at(start) if r in tracked}, False)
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
                merged[subterm] = {
                    part: self._new(part, "blocked", "clogged", f"G{subterm}") for part in varying
                }
                here = here | merged[subterm]
            for edge in choice:
                after = here
                for cause, effect in self._spreading(edge):
                    if cause not in after:
                        continue
                    if sought := self._sought.get(effect):
                        cnf.add(-self._edges[edge], -after[cause], *[-sought] * (sought != self._true))
                    if effect in tracked and (either := self._either(edge, after[cause], after.get(effect))):
                        after = after if own or after is not here else here.copy()
                        after[effect] = either
                arrivals[edge.target].append((self._edges[edge], after, own or after is not here))
        for subterm, variables in merged.items():
            for chosen, blocked, _ in arrivals[subterm]:
                cnf.clauses.extend((-chosen, -v, variables[r]) for r, v in blocked.items() if r in variables)

    def _tracked(self) -> dict[Part, None]:
        """The parts that can come to be stuck, and that pass it on. One that is sought for sure never is."""
        effects: dict[Part, dict[Part, None]] = {}
        for edge in self._edges:
            for cause, effect in self._spreading(edge):
                if self._sought.get(cause) != self._true:
                    effects.setdefault(cause, {})[effect] = None
        tracked: dict[Part, None] = {}
        pending = [part for start in self._starts for part in self._stuck_at(start)]
        while pending:
            if (part := pending.pop()) in effects and part not in tracked:
                tracked[part] = None
                pending += effects[part]
        return tracked

    def _either(self, edge: Interaction, cause: int, already: int | None) -> int | None:
        """The effect's variable after the edge, if the cause changes it."""
        if already in (cause, self._true):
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
