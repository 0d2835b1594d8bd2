"""Which of a message's values matter, and how those of an event are matched with them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from symcheck.formats.logs.values import Given, Word, value_of
from symcheck.model.data import variables_of
from symcheck.model.protocol import Interaction
from symcheck.model.terms import Sort, Value, spelt_value


class _Part(NamedTuple):
    """An int or a bool."""

    place: int
    sort: Sort
    read_as: set[str]
    """Its names in those interactions whose guard or updates read it."""


class Payload:
    """Of all the interactions for one message. A value that none of them reads is taken to be zero."""

    def __init__(self, text: str) -> None:
        self.text, variables = text, variables_of(text)
        self._length = len(variables)
        self._parts = [_Part(place, v.sort, set()) for place, v in enumerate(variables) if v.sort]
        self.zeros: tuple[Value, ...] = tuple(False if part.sort == "bool" else 0 for part in self._parts)
        self.is_read = False

    def add(self, edge: Interaction) -> None:
        if edge.data:
            read = {name for term in edge.data.terms for name in term.names}
            for part, name in zip(self._parts, edge.data.names, strict=False):
                if name in read:
                    part.read_as.add(name)
                    self.is_read = True

    def missing_from(self, given: Given) -> list[str]:
        """Values that have names are matched by name alone."""
        if not isinstance(given, Mapping):
            return []
        return [min(part.read_as) for part in self._parts if part.read_as and part.read_as.isdisjoint(given)]

    def values_in(self, given: Given) -> tuple[Value, ...] | None:
        """None if they are too few or too many, or of another sort."""
        if (written := self._written(given)) is None:
            return None
        values = []
        for part, one, zero in zip(self._parts, written, self.zeros, strict=True):
            if (value := value_of(one, part.sort) if part.read_as else zero) is None:
                return None
            values.append(value)
        return tuple(values)

    def fit(self, given: Given) -> int:
        """How well the values match, among the payloads of one label; 0 if not at all."""
        parts = list(given.values()) if isinstance(given, Mapping) else given
        if len(parts) != self._length:
            return 0
        for part in self._parts:
            is_a_string = isinstance(parts[part.place], str) and not isinstance(parts[part.place], Word)
            if is_a_string or value_of(parts[part.place], part.sort) is None:
                return 0
        # 1 may stand for true, but is rather a number.
        return 1 + sum(2 if part.sort == "int" else 1 for part in self._parts)

    def spelt(self, values: tuple[Value, ...] | None) -> str:
        if not (values and self.is_read):
            return ""
        words = (spelt_value(v) if part.read_as else "_" for part, v in zip(self._parts, values, strict=True))
        return f"({', '.join(words)})"

    def _written(self, given: Given) -> list[object] | None:
        """For each int and bool. The other parts may be left out."""
        if isinstance(given, Mapping):
            return [
                next((given[n] for n in sorted(part.read_as) if n in given), None) for part in self._parts
            ]
        if len(given) == self._length:
            return [given[part.place] for part in self._parts]
        return list(given) if len(given) == len(self._parts) else None
