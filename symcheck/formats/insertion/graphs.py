"""Adding messages to a protocol in JSON or DOT: the edge gets a new target, from which they lead on."""

from __future__ import annotations

import json
import re
from abc import abstractmethod
from collections.abc import Iterator
from itertools import count

from symcheck.formats.gt.writer import spelt
from symcheck.formats.insertion.text import Splice, Spliced
from symcheck.formats.names import QUOTED
from symcheck.model.additions import Addition
from symcheck.model.protocol import Interaction


class _GraphText(Spliced):
    target: str
    """Finds the target in an edge, as its first group."""
    ending: str
    """What may close an edge, after its location."""

    def _splices(self, following: dict[Interaction, list[Addition]]) -> Iterator[Splice]:
        text = self.source.text
        names = (f"told{n}" for n in count(1))
        fresh = (f'"{name}"' for name in names if name not in text)
        for edge, additions in following.items():
            where = edge.location
            found = re.compile(self.target).search(text, where.start, where.end) if where else None
            if where and found:
                nodes = [*(next(fresh) for _ in additions), found[1]]
                yield *found.span(1), nodes[0]
                rest = re.compile(rf"(?m)({self.ending})(?:(?=([ \t]*+,?[ \t]*+)$))?").match(text, where.end)
                end, own_line = (rest.end(), rest[2] is not None) if rest else (where.end, False)
                start, _, edges = self._after(
                    where.start, end, map(self._edge, nodes, additions, nodes[1:]), "" if own_line else None
                )
                yield start, start, self._parted(edges)

    @abstractmethod
    def _edge(self, source: str, addition: Addition, target: str) -> str:
        """One added edge, as the format spells it."""

    def _parted(self, edges: str) -> str:
        return edges


class JsonText(_GraphText):
    target = rf'"target"\s*+:\s*+({QUOTED}|-?\d++)'
    ending = ""

    def _edge(self, source: str, addition: Addition, target: str) -> str:
        names = json.dumps(dict(zip(("sender", "receiver", "label"), addition[1:], strict=True)))
        return f'{{"source": {source}, {names[1:-1]}, "target": {target}}},'

    def _parted(self, edges: str) -> str:
        return f",{edges[:-1]}"


class DotText(_GraphText):
    target = rf"->\s*+({QUOTED}|[\w.]++)"
    ending = r"[ \t]*+;|"

    def _edge(self, source: str, addition: Addition, target: str) -> str:
        label = "{}->{}:{}".format(*map(spelt, addition[1:])).replace("\\", "\\\\").replace('"', '\\"')
        return f'{source} -> {target} [label="{label}"];'
