"""How a protocol graph nests as Scribble statements, with each interaction written once.

Branches that all meet again, with no loop between, are a choice that statements follow. Any other subterm
with several ways in is a protocol of its own, which `do` calls last. If there is one of those, loops are
such protocols too, since `continue` cannot leave a protocol.
"""

from __future__ import annotations

from collections import Counter

from symcheck.model.protocol import Interaction, Protocol


class Indentation:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.loops: set[int] = set()
        self.joins: dict[int, int] = {}
        """For a choice, the subterm that follows it."""
        self._ways_in: Counter[int] = Counter()
        self.back: set[Interaction] = set()
        self._find_joins(self._postorder())
        self.joined = set(self.joins.values())
        shared = {g for g, ways in self._ways_in.items() if ways > 1} - self.joined - {protocol.end}
        self.called = sorted(shared | self.loops) if shared else []
        if shared:
            self.loops = set()

    def roles_of_called(self) -> dict[int, list[str]]:
        """Scribble refuses a protocol that declares a role which it does not use."""
        protocol = self.protocol
        bits = {role: 1 << place for place, role in enumerate(protocol.roles)}
        used = [0] * len(protocol.edges)
        pending = list(protocol.interactions) if self.called else []
        while pending:
            edge = pending.pop()
            more = used[edge.source] | used[edge.target] | bits[edge.sender] | bits[edge.receiver]
            if more != used[edge.source]:
                used[edge.source] = more
                pending += protocol.entering[edge.source]
        return {g: [role for role, bit in bits.items() if used[g] & bit] for g in self.called}

    def _postorder(self) -> list[int]:
        order, root = [], self.protocol.root
        is_open, path = {root: True}, [(root, iter(self.protocol.edges[root]))]
        while path:
            for edge in path[-1][1]:
                if is_open.get(edge.target):
                    self.back.add(edge)
                    self.loops.add(edge.target)
                    continue
                self._ways_in[edge.target] += 1
                if edge.target not in is_open:
                    is_open[edge.target] = True
                    path.append((edge.target, iter(self.protocol.edges[edge.target])))
                    break
            else:
                order.append(path.pop()[0])
                is_open[order[-1]] = False
        return order

    def _find_joins(self, postorder: list[int]) -> None:
        leaves: dict[int, tuple[int, int] | None] = {}
        """If all that a subterm alone leads to runs into one shared subterm: which, and by how many edges."""

        def leave(edge: Interaction) -> tuple[int, int] | None:
            if edge in self.back or edge.target == self.protocol.end:
                return None
            return (edge.target, 1) if self._ways_in[edge.target] > 1 else leaves[edge.target]

        for subterm in postorder:
            ways = [way for way in map(leave, self.protocol.edges[subterm]) if way]
            leaves[subterm] = None
            if len(ways) == len(self.protocol.edges[subterm]) and len({join for join, _ in ways}) == 1:
                join, count = ways[0][0], sum(count for _, count in ways)
                if count == self._ways_in[join]:
                    self.joins[subterm] = join
                if subterm not in self.loops:
                    leaves[subterm] = leaves[join] if subterm in self.joins else (join, count)
