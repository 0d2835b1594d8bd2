"""Users' files, and places in them."""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import cached_property
from typing import Literal, NamedTuple


class Source:
    """A decoded file. Its lines end in a line feed alone."""

    newline = "\n"
    """The line ending that the file had."""

    def __init__(self, name: str, text: str, first_line: int = 1) -> None:
        self.name = name
        self.text = text
        self.first_line = first_line
        """The number of the text's first line. It is above 1 for a log, of which only a few lines are kept.
        """

    def __repr__(self) -> str:
        return f"Source({self.name!r})"

    def at(self, start: int, end: int | None = None) -> Location:
        """The span between two offsets; one character if `end` is left out."""
        return Location(self, start, start + 1 if end is None else end)

    # Most runs print no location at all, so lines are found only on demand.
    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line(self, number: int) -> str:
        start = self.line_starts[number - self.first_line]
        end = self.text.find("\n", start)
        return self.text[start:] if end < 0 else self.text[start:end]


class Location(NamedTuple):
    """A span of a source, as offsets. Lines and columns count from 1."""

    source: Source
    start: int
    end: int

    @property
    def file(self) -> str:
        return self.source.name

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start) + self.source.first_line - 1

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - self.source.first_line] + 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class NotChecked(NamedTuple):
    """A file or folder that was met while a folder's protocols were checked."""

    path: str
    why: Literal["machines", "parts", "no-protocol", "unread", "left-out", "other"]
    """`other` is for a file that neither reads as a protocol nor has a known extension."""
