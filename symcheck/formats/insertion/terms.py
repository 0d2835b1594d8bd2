"""Adding messages to a `.gt` file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from symcheck.formats.gt.writer import spelt
from symcheck.formats.insertion.text import Splice, Spliced
from symcheck.model.additions import Addition
from symcheck.model.protocol import Interaction

_DOT = re.compile(r"(?m)(?>\s++|(?:\#|//).*+)*+[.:](?:(?=([ \t]*+(?:(?:\#|//).*+)?)$))?")


class GtText(Spliced):
    def spelling(self, addition: Addition) -> str:
        return "{}->{}:{}.".format(*map(spelt, addition[1:]))

    def _splices(self, following: dict[Interaction, list[Addition]]) -> Iterator[Splice]:
        for edge, additions in following.items():
            dot = _DOT.match(self.source.text, edge.location.end) if edge.location else None
            if edge.location and dot:
                yield self._after(edge.location.start, dot.end(), map(self.spelling, additions), dot[1])
            elif edge.location:  # Between braces, a last message needs no `. 0`.
                added = " ".join(map(self.spelling, additions))
                yield edge.location.end, edge.location.end, f". {added} 0"
