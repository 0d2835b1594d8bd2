"""For each role, the protocol with its silent stretches as single interactions.

The roles are halved again and again, and each half leaves out what is silent to all of it. So the work on
a stretch is shared, where each role alone would go through the whole protocol.

A subterm goes only if it is entered and left silently, and has no loop of its own. No condition is lost
there, once dead ends are ruled out: if it cannot reach a send, then nor can one of those after it that stay.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction, Protocol
from symcheck.symbolic.data.stretches import Path, Stretches

# For a role that takes more of a part, or in a smaller protocol, the summaries cost more than they save.
_LEAST_SILENCE, _TIMES_MORE_SILENCE = 12, 3


def contracted(
    protocol: Protocol, roles: Iterable[str], stretches: Stretches, deadline: Deadline
) -> Iterator[tuple[str, list[Interaction]]]:
    """In the order of the roles, but only for those to whom most is silent."""

    def is_worth_it(role: str) -> bool:
        own = len(protocol.involving[role])
        return len(protocol.interactions) - own >= max(_LEAST_SILENCE, _TIMES_MORE_SILENCE * own)

    chosen = list(filter(is_worth_it, roles))
    pending = [(chosen, list(protocol.interactions))] if chosen else []
    while pending:
        group, edges = pending.pop()
        edges = _ContractedProtocol(edges, set(group), protocol.root, stretches).without_silence(deadline)
        if len(group) == 1:
            yield group[0], edges
        else:
            half = len(group) // 2
            pending += [(group[half:], edges), (group[:half], edges)]


class _ContractedProtocol:
    def __init__(self, edges: list[Interaction], group: set[str], root: int, stretches: Stretches) -> None:
        self.group, self.root, self.stretches = group, root, stretches
        self.leaving: dict[int, list[Interaction]] = {}
        self.entering: dict[int, list[Interaction]] = {}
        for edge in edges:
            self._add(edge)

    def without_silence(self, deadline: Deadline) -> list[Interaction]:
        """Each pass spares the neighbours of what it takes out. So stretches double, and like ones recur."""
        for subterm in self.leaving:
            self._merge_from(subterm)
        pending = list(self.leaving)
        while pending:
            spared: dict[int, None] = {}
            for subterm in pending:
                deadline.check()
                if subterm not in spared:
                    spared |= dict.fromkeys(self._take_out(subterm))
            pending = [subterm for subterm in spared if subterm in self.leaving]
        return [edge for edges in self.leaving.values() for edge in edges]

    def _take_out(self, subterm: int) -> list[int]:
        """Its neighbours, if it went."""
        before, after = self.entering.get(subterm, []), self.leaving[subterm]
        if subterm == self.root or len(before) * len(after) > len(before) + len(after):
            return []
        if not all(self._is_silent(edge) and edge.source != edge.target for edge in (*before, *after)):
            return []
        paths = [(one, other) for one in before for other in after]
        if not self._replace([*before, *after], [[path] for path in paths]):
            return []
        del self.leaving[subterm]
        for one, _ in paths:
            self._merge_from(one.source)
        return [neighbour for one, other in paths for neighbour in (one.source, other.target)]

    def _merge_from(self, subterm: int) -> None:
        """Two loops stay apart, since each may count in its own way."""
        alike: dict[int, list[Interaction]] = {}
        for edge in self.leaving[subterm]:
            if self._is_silent(edge) and edge.target != subterm:
                alike.setdefault(edge.target, []).append(edge)
        for edges in alike.values():
            if len(edges) > 1:
                self._replace(edges, [[(edge,) for edge in edges]])

    def _replace(self, old: list[Interaction], new: Sequence[Sequence[Path]]) -> bool:
        """One interaction for each list of paths, unless any of them has no short summary."""
        summaries = [summary for paths in new if (summary := self.stretches.of(paths))]
        if len(summaries) < len(new):
            return False
        for edge in old:
            self.leaving[edge.source].remove(edge)
            self.entering[edge.target].remove(edge)
        for summary in summaries:
            self._add(summary)
        return True

    def _add(self, edge: Interaction) -> None:
        self.leaving.setdefault(edge.source, []).append(edge)
        self.entering.setdefault(edge.target, []).append(edge)

    def _is_silent(self, edge: Interaction) -> bool:
        return edge.sender not in self.group and edge.receiver not in self.group
