"""What a log says, before it is held against a protocol."""

from __future__ import annotations

from typing import Literal, NamedTuple

from symcheck.model.source import Location, Source


class Place(NamedTuple):
    """A span of one line. It is much cheaper than a `Location`, and most are never shown."""

    file: str
    line: int
    text: str
    start: int
    end: int

    @property
    def location(self) -> Location:
        return Source(self.file, self.text, self.line).at(self.start, self.end)


class Entry(NamedTuple):
    """An event as it is written."""

    role: str
    peer: str
    direction: Literal["!", "?"]
    label: str
    """With any values in parentheses."""
    values: object = None
    """Those that stand apart from the label, in whatever form."""
    is_message: bool = False
    """Whether it is a send whose receive the log leaves out."""
    conversation: str | None = None
    place: Place | None = None

    @property
    def location(self) -> Location | None:
        return self.place and self.place.location
