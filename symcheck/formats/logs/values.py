"""The values of a message, in the forms that logs give them: `3, true`, `x=3`, a JSON array or object."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from symcheck.formats.names import QUOTED
from symcheck.model.data import Variable
from symcheck.model.terms import Sort, Value

Given = Sequence[object] | Mapping[str, object]
_PART = re.compile(rf"(?:{QUOTED}|'[^']*+'|\([^()]*+\)|\[[^\[\]]*+\]|[^,;])++")
_NAMED = re.compile(r"([^\W\d]\w*+)\s*+[=:]\s*+(.*)", re.DOTALL)
_NUMBER = re.compile(r"([-+]?[0-9]{1,3000})(?:\.0*+)?")


def given_in(written: object) -> Given:
    if not isinstance(written, str):
        return (
            written if isinstance(written, list | tuple | Mapping) else () if written is None else [written]
        )
    if written.isdigit():
        return [written]
    if written.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            return given_in(json.loads(written))
    if written.startswith(("(", "[", "{")) and written.endswith((")", "]", "}")):
        written = written[1:-1]
    parts = [part.strip() for part in _PART.findall(written) if not part.isspace()]
    named = [(found[1], found[2]) for part in parts if (found := _NAMED.fullmatch(part))]
    return dict(named) if parts and len(named) == len(parts) else parts


def picked(given: Given, variables: Sequence[Variable]) -> tuple[Value, ...] | None:
    """The ints and bools of a payload, or None if they are not there. Its other parts may be left out."""
    valued = [variable for variable in variables if variable.sort]
    if isinstance(given, Mapping):
        has_the_names = bool(valued) and all(variable.name in given for variable in valued)
        given = [given[variable.name] for variable in valued] if has_the_names else list(given.values())
    if len(given) not in (len(variables), len(valued)):
        return None
    pairs = zip(given, variables if len(given) == len(variables) else valued, strict=True)
    values = [_value(part, variable.sort) for part, variable in pairs if variable.sort]
    return None if None in values else tuple(value for value in values if value is not None)


def _value(part: object, sort: Sort) -> Value | None:
    """A table cannot tell a number from its text, and some writers make every number a float."""
    if sort == "bool":
        return part if isinstance(part, bool) else {"true": True, "false": False}.get(str(part).lower())
    if isinstance(part, int):
        return None if isinstance(part, bool) else int(part)
    found = _NUMBER.fullmatch(str(part).replace("\u2212", "-"))
    return int(found[1]) if found else None
