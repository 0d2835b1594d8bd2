"""Available messages by the rule of `docs/networks.md`, with a mistake at each of its clauses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from symcheck.campaign.mutants.mistakes import Mistakes, View
from symcheck.model.graphs import reachable
from symcheck.model.machine import RECEIVE, Action
from symcheck.model.network import NETWORKS, Network, Queue
from symcheck.model.protocol import Interaction, Protocol

Roles = frozenset[str]
Standstill = tuple[int, Roles, frozenset[Queue]]
"""A subterm, with the roles that are blocked there and the queues that are clogged."""
_SEARCH = "the search for available messages"
_CHAINS = (1, 2, 3, 4)  # How far blocking spreads, for a decider that does not follow it to the end.


def _views(at: Standstill) -> list[View]:
    subterm, blocked, clogged = at
    return [
        ("subterm", subterm),
        ("subterm and number of blocked roles", (subterm, len(blocked), clogged)),
        ("subterm and set of blocked roles", (subterm, blocked)),
    ]


class Availability:
    def __init__(self, protocol: Protocol, role: str, network: Network, errs: Mistakes) -> None:
        self.protocol, self.role, self.errs = protocol, role, errs
        others = (other for other in NETWORKS.values() if other != network)
        self.network = next((one for one in others if errs(f"the network were {one.name}")), network)
        self._known: dict[Standstill, set[Action]] = {}
        self._blocked_at: dict[tuple[Standstill, int], Roles] = {}
        """For each search and subterm, the roles that were blocked on the first visit."""

    def while_put_off(self, edge: Interaction) -> set[Action]:
        """The receives whose messages can arrive while the role puts off its part in this interaction."""
        errs, blocked, clogged = self.errs, {self.role}, set()
        if edge.sender == self.role:
            if not errs("the receiver of a send that is put off were not blocked"):
                blocked.add(edge.receiver)
        else:
            if not errs("a message that is put off did not hide those behind it"):
                clogged.add(self.network.queue_of(edge))
            if errs("the sender of a message that is put off were blocked"):
                blocked.add(edge.sender)
        if errs("the role that waits were not itself blocked"):
            blocked.discard(self.role)
        start = edge.source if errs(f"{_SEARCH} began before the step that is put off") else edge.target
        if edge.target <= edge.source and errs(f"{_SEARCH} could not begin by going round a loop"):
            return set()
        return self.available((start, frozenset(blocked), frozenset(clogged)))

    def available(self, start: Standstill) -> set[Action]:
        if start not in self._known:
            for (subterm, blocked, _), known in self._known.items():
                forgotten = "the queues" if blocked == start[1] else "the blocked roles"
                if subterm == start[0] and self.errs(f"a cache of available messages forgot {forgotten}"):
                    return known
            found: list[Action] = []
            self.errs.explore(start, lambda at: self._steps(at, start, found), _SEARCH, _views)
            messages = set(self.errs.some_of(list(dict.fromkeys(found)), "available messages"))
            if len(messages) > 0 and self.errs("a message had to be available on every branch"):
                messages = {message for message in messages if self._is_on_every_branch(start[0], message)}
            self._known[start] = messages
        return self._known[start]

    def _is_on_every_branch(self, subterm: int, message: Action) -> bool:
        """Whether no run from the subterm ends without the message."""
        edges = self.protocol.edges
        without = reachable(
            [subterm], lambda g: (e.target for e in edges[g] if e.seen_by(self.role) != message)
        )
        return all(edges[g] for g in without)

    def _steps(self, at: Standstill, start: Standstill, found: list[Action]) -> Iterator[Standstill]:
        """Where each branch leads. A message that is available on it is added to `found`."""
        subterm, blocked, clogged = at
        errs = self.errs
        choice: Sequence[Interaction] = self.protocol.edges[subterm]
        others = self._blocked_at.setdefault((start, subterm), blocked)
        if others - blocked and errs("where two ways meet, a role blocked on either stayed blocked"):
            blocked |= others
        if blocked - others and errs("where two ways meet, only a role blocked on both stayed blocked"):
            blocked &= others
        if len(choice) > 1 and blocked != start[1] and errs("a choice unblocked the roles again"):
            blocked = start[1]
        direct = [edge for edge in choice if edge.receiver == self.role]
        if 0 < len(direct) < len(choice) and errs("a branch to the waiting role hid the other branches"):
            choice = direct
        for edge in errs.followed(choice, _SEARCH):
            if self._arrives(edge, blocked, clogged):
                found.append(Action(edge.sender, RECEIVE, edge.label))
            if self._stops_at(edge, blocked):
                continue
            now_blocked, now_clogged = (
                self._blocked(edge, at, blocked, start),
                self._clogged(edge, blocked, clogged),
            )
            if edge.target <= edge.source:
                now_blocked = start[1] if errs("a loop unblocked the roles again") else now_blocked
                now_clogged = frozenset() if errs("a loop emptied the queues") else now_clogged
            yield edge.target, now_blocked, now_clogged
            if edge is not choice[-1]:
                if now_blocked != blocked and errs("roles stayed blocked from one branch to the next"):
                    blocked = now_blocked
                if now_clogged != clogged and errs("a message on one branch hid those on the next"):
                    clogged = now_clogged

    def _arrives(self, edge: Interaction, blocked: Roles, clogged: frozenset[Queue]) -> bool:
        errs = self.errs
        if edge.receiver != self.role:
            return edge.sender not in blocked and errs("a message for another role could arrive here")
        if edge.sender in blocked and not errs("a blocked role could still send"):
            return False
        return self.network.queue_of(edge) not in clogged or errs("a message could overtake one in its queue")

    def _stops_at(self, edge: Interaction, blocked: Roles) -> bool:
        errs = self.errs
        return (
            (edge.receiver == self.role and errs(f"{_SEARCH} ended at the role's next receive"))
            or (edge.sender == self.role and errs(f"{_SEARCH} ended at the role's next send"))
            or (edge.sender in blocked - {self.role} and errs(f"{_SEARCH} ended at a blocked sender"))
            or (edge.receiver in blocked - {self.role} and errs(f"{_SEARCH} ended at a blocked receiver"))
            or (not edge.seen_by(self.role) and errs(f"{_SEARCH} ended at a silent interaction"))
        )

    def _blocked(self, edge: Interaction, at: Standstill, blocked: Roles, start: Standstill) -> Roles:
        errs, sender, receiver = self.errs, edge.sender, edge.receiver
        if sender not in blocked and self.network.queue_of(edge) not in at[2]:
            if receiver == self.role:
                return (
                    blocked | {sender} if errs("a send to the waiting role blocked its sender") else blocked
                )
            if receiver not in blocked:
                return blocked | {receiver} if errs("every receive blocked its receiver") else blocked
            if errs("a send to a blocked role blocked its sender"):
                return blocked | {sender}
            return (
                blocked - {receiver} if errs("a message from a free role unblocked its receiver") else blocked
            )
        if receiver in blocked or self._spares(edge, blocked, start):
            return blocked
        if errs("a blocked choice blocked the receivers of all its branches"):
            return blocked.union(other.receiver for other in self.protocol.edges[edge.source])
        if errs("only the last role to be blocked stayed so"):
            return start[1] | {receiver}
        return blocked | {receiver}

    def _spares(self, edge: Interaction, blocked: Roles, start: Standstill) -> bool:
        """Whether, by mistake, the receiver of a message that cannot come is not blocked."""
        errs, chain = self.errs, len(blocked - start[1])
        if edge.sender not in blocked:
            return errs("a message behind a clogged one did not block its receiver")
        return (
            errs("a blocked role did not block its receiver")
            or (edge.sender == self.role and errs("the waiting role's own sends blocked nobody"))
            or (edge.sender != self.role and errs("only the waiting role's own sends blocked anybody"))
            or (edge.sender not in start[1] and errs("blocking did not travel along a chain of roles"))
            or (chain in _CHAINS and errs(f"no more than {chain} further roles could be blocked"))
            or (len(self.protocol.edges[edge.source]) > 1 and errs("a blocked role's choice blocked nobody"))
        )

    def _clogged(self, edge: Interaction, blocked: Roles, clogged: frozenset[Queue]) -> frozenset[Queue]:
        errs, queue = self.errs, self.network.queue_of(edge)
        if edge.receiver == self.role:
            if clogged and errs("only the last message hid others"):
                return frozenset([queue])
            return clogged if errs("a later message did not hide those behind it") else clogged | {queue}
        if edge.sender not in blocked and edge.receiver in blocked:
            return (
                clogged if errs("a message for another blocked role clogged no queue") else clogged | {queue}
            )
        if errs("a message to anybody hid its sender's later ones"):
            return clogged | {self.network.queue(edge.sender, self.role, edge.label)}
        return clogged
