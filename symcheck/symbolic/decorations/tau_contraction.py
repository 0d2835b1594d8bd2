"""τ-contraction: merging the subterms that only silent edges connect, for all roles together.

A contraction for some roles keeps their interactions, and condenses the strongly connected components of the
others. The roles are split again and again, each part starting from the contraction of the whole. That is
about as large as what it keeps, so all roles cost the protocol's size times the logarithm of their number.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction, Protocol
from symcheck.symbolic.components import Adjacency, components

# The roles are split into this many parts at each level. More parts mean fewer levels, but more work in each.
_FAN_OUT = 4
# Inlining a node copies its edges to each predecessor, so without a cap the edges could be quadratic.
_WIDEST_TO_INLINE = 16


class Contraction(NamedTuple):
    """The kept edges, and an acyclic graph of silent ones. A node is named after one of its subterms."""

    edges: Sequence[Interaction]
    silent: Adjacency
    node_of: dict[int, int]
    """The node of the root, and of each end of `edges`. A subterm that is left out names its own node."""


def contractions(
    protocol: Protocol, roles: Sequence[str], deadline: Deadline
) -> Iterator[tuple[str, Contraction]]:
    def split(whole: Contraction, its_roles: Sequence[str]) -> Iterator[tuple[str, Contraction]]:
        size = -(-len(its_roles) // _FAN_OUT) or 1
        for start in range(0, len(its_roles), size):
            deadline.check()
            part = its_roles[start : start + size]
            contraction = _contract(whole, frozenset(part), protocol.root)
            yield from split(contraction, part) if part[1:] else [(part[0], contraction)]

    return split(Contraction(protocol.interactions, {}, {}), roles)


def _contract(whole: Contraction, roles: Container[str], root: int) -> Contraction:
    def old_node(subterm: int) -> int:
        return whole.node_of.get(subterm, subterm)

    kept = []
    silent = {node: after[:] for node, after in whole.silent.items()}
    for edge in whole.edges:
        if edge.sender in roles or edge.receiver in roles:
            kept.append(edge)
        else:
            silent.setdefault(old_node(edge.source), []).append(old_node(edge.target))
    if len(kept) == len(whole.edges):
        return whole
    condensed = _Condensed(silent, active={old_node(edge.source) for edge in kept})

    node_of, pending = {}, []
    for subterm in dict.fromkeys([root, *(edge.source for edge in kept), *(edge.target for edge in kept)]):
        node = whole.node_of.get(subterm, subterm)
        node = condensed.name.get(node, node)
        if node != subterm:
            node_of[subterm] = node
        if node in condensed.onward:
            pending.append(node)
    needed: Adjacency = {}
    while pending:
        node = pending.pop()
        if node in condensed.onward and node not in needed:
            needed[node] = condensed.onward[node]
            pending += needed[node]
    return Contraction(kept, needed, node_of)


class _Condensed:
    """Each node's new `name`, and the silent edges between those. Only `active` nodes have other edges."""

    def __init__(self, silent: Adjacency, active: set[int]) -> None:
        self.silent = silent
        self.active = active
        self.name: dict[int, int] = {}
        self.onward: Adjacency = {}
        self._passive: dict[frozenset[int], int] = {}
        """The *passive* nodes, which have only silent edges, by the nodes that they lead to."""
        self._narrow: Adjacency = {}
        """The passive nodes that lead to few enough nodes to be inlined."""
        name = self.name
        # Edges mostly lead to later subterms, so from the back most nodes are done at once.
        for node in sorted(silent, reverse=True):
            if node in name:
                continue
            after = silent[node]
            if len(after) == 1 and node not in active and self._is_done(after[0]):
                name[node] = name.get(after[0], after[0])
            else:
                for cycle in components(node, silent, name):
                    self._settle(cycle)

    def _is_done(self, node: int) -> bool:
        return node in self.name or node not in self.silent

    def _settle(self, cycle: list[int]) -> None:
        targets = (target for member in cycle for target in self.silent[member])
        after = list(dict.fromkeys(self.name.get(t, t) for t in targets if self._is_done(t)))
        node = min(cycle)
        if self.active.isdisjoint(cycle):
            node = self._settle_passive(node, after)
        else:
            self.onward[node] = after
        self.name.update(dict.fromkeys(cycle, node))

    def _settle_passive(self, node: int, after: list[int]) -> int:
        """The name of a passive node. Passive nodes that lead to the same nodes become one."""
        if len(after) > 1:
            after = list(dict.fromkeys(far for near in after for far in self._narrow.get(near) or [near]))
        if len(after) == 1:
            return after[0]
        same = self._passive.setdefault(frozenset(after), node)
        if same == node:
            self.onward[node] = after
            if len(after) <= _WIDEST_TO_INLINE:
                self._narrow[node] = after
        return same
