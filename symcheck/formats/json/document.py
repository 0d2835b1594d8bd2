"""Parses JSON by recursive descent, so that each object knows its place, which `json` would not tell."""

from __future__ import annotations

import json
import re
from collections.abc import Collection

from symcheck.formats.names import QUOTED, unescaped_name
from symcheck.formats.scanner import Scanner
from symcheck.model.errors import InputError, listing, nearest
from symcheck.model.limits import Limits
from symcheck.model.source import Location, Source

_TOKEN = re.compile(rf"\s*+({QUOTED}|[-+.\w]++|.|\Z)")
# An object with no object or list in it: `{"a": 1}`. Most are such, and go to the standard decoder whole.
_FLAT_OBJECT = re.compile(r'\{(?>[^{}\[\]"]++|"(?>[^"\\]++|\\.)*+")*+\}')
# Our forms are five deep. Refusing what is much deeper keeps the descent off the input's depth.
_DEEPEST_JSON = 20


class Record:
    """A JSON object. Each accessor refuses a member that is missing or of the wrong type."""

    def __init__(self, pairs: list[tuple[str, object]], location: Location) -> None:
        self.members = dict(pairs)
        self.location = location
        if len(self.members) < len(pairs):
            seen: set[str] = set()
            for key, _ in pairs:
                if key in seen:
                    raise InputError(f"this object has {json.dumps(key)} twice", location)
                seen.add(key)

    def allow(self, keys: Collection[str]) -> None:
        """Refuse any other key, since a misspelt one would change the meaning in silence."""
        for key in self.members:
            if key not in keys and key != "comment":
                guess = nearest(key, keys)
                hint = f'did you mean "{guess}"?' if guess else f"the keys are {listing(sorted(keys))}"
                message = f"the key {json.dumps(key[:60])} is not known here"
                raise InputError(message, self.location, hint=hint)

    def name(self, key: str) -> str:
        return self._name(self._member(key), key)

    def optional_name(self, key: str) -> str | None:
        return None if self.members.get(key) is None else self.name(key)

    def names(self, key: str) -> list[str]:
        """The names in a list. If the key is missing, there are none."""
        return [self._name(item, key) for item in self._list(key)] if key in self.members else []

    def records(self, key: str) -> list[Record]:
        items = self._list(key)
        records = [item for item in items if isinstance(item, Record)]
        if len(records) < len(items):
            raise InputError(f'"{key}" should list only objects', self.location)
        return records

    def table(self, key: str) -> dict[str, object]:
        """The members of an object. If the key is missing, there are none."""
        if (member := self.members.get(key)) is None:
            return {}
        if not isinstance(member, Record):
            raise InputError(f'"{key}" should be an object', self.location)
        return member.members

    def _member(self, key: str) -> object:
        if key not in self.members:
            raise InputError(f'this object has no "{key}"', self.location)
        return self.members[key]

    def _list(self, key: str) -> list[object]:
        items = self._member(key)
        if not isinstance(items, list):
            raise InputError(f'"{key}" should be a list', self.location)
        return items

    def _name(self, value: object, key: str) -> str:
        if type(value) not in (str, int):
            raise InputError(f'a name in "{key}" should be a string or a whole number', self.location)
        try:
            return unescaped_name(str(value))
        except ValueError:
            raise InputError(f'"{key}" has half of a surrogate pair', self.location) from None


def parse_document(source: Source, limits: Limits) -> Record:
    parser = _Parser(source, limits)
    if parser.token != "{":
        raise parser.unexpected("`{`", 'the file is one object, with "interactions" or "machines"')
    document = parser.record(0)
    if parser.token:
        raise parser.unexpected("the end of the file")
    return document


class _Parser(Scanner):
    def __init__(self, source: Source, limits: Limits) -> None:
        super().__init__(source, _TOKEN)
        self.limits = limits
        self.decode = json.JSONDecoder(object_pairs_hook=list).decode

    def record(self, depth: int) -> Record:
        start = self.start
        if flat := _FLAT_OBJECT.match(self.text, start):
            try:
                members = self.decode(flat[0])
            except ValueError:
                pass  # The tokens will show where.
            else:
                self.seek(flat.end())
                return Record(members, self.since(start))
        self.take()
        pairs: list[tuple[str, object]] = []
        while self._more(len(pairs), "}"):
            if not self.token.startswith('"'):
                raise self.unexpected("a key in double quotes")
            key = str(self._value(depth))
            self.expect(":")
            pairs.append((key, self._value(depth + 1)))
        return Record(pairs, self.since(start))

    def _more(self, count: int, closing: str) -> bool:
        if self.accept(closing):
            return False
        if count and not self.accept(","):
            raise self.unexpected(f"`,` or `{closing}`")
        self.limits.enforce("size", count - self.limits.roles, self.here())
        return True

    def _value(self, depth: int) -> object:
        if depth > _DEEPEST_JSON:
            raise InputError("this is nested deeper than any protocol or machine in JSON", self.here())
        if self.token == "{":
            return self.record(depth)
        if self.accept("["):
            items: list[object] = []
            while self._more(len(items), "]"):
                items.append(self._value(depth + 1))
            return items
        try:
            value: object = self.decode(self.token)
        except ValueError:
            raise self.unexpected("a JSON value") from None
        self.take()
        return value
