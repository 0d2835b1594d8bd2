"""The values of a message, in the forms that logs give them: `3, true`, `x=3`, a JSON array or object."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal

from symcheck.formats.names import QUOTED
from symcheck.model.terms import Sort, Value

Given = Sequence[object] | Mapping[str, object]
_PART = re.compile(rf"(?:{QUOTED}|'[^']*+'|\([^()]*+\)|\[[^\[\]]*+\]|\{{[^{{}}]*+\}}|[^,;])++")
_NAMED = re.compile(r"([^\W\d]\w*+)\s*+[=:]\s*+(.*)", re.DOTALL)
_DECIMAL = re.compile(r"[-+]?\d{1,2000}(?:\.\d{0,100})?(?:[eE][-+]?\d{1,3})?")
_HEXADECIMAL = re.compile(r"[-+]?0[xX][0-9a-fA-F]{1,2000}")
_TRUTHS = {"true": True, "false": False, "1": True, "0": False}
_MOST_BITS = 10_000


class Word(str):
    """A value that is written with no quotes, as against a string of JSON or of a program."""


def given_in(written: object) -> Given:
    if isinstance(written, list | tuple):
        return written[0] if len(written) == 1 and isinstance(written[0], Mapping) else written
    if not isinstance(written, str):
        return written if isinstance(written, Mapping) else () if written is None else [written]
    if written.isdigit():
        return [Word(written)]
    if written.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            return given_in(json.loads(written))
    if written[:1] + written[-1:] in ("()", "[]", "{}"):
        written = written[1:-1]
    parts = [Word(part.strip()) for part in _PART.findall(written) if not part.isspace()]
    named = [(found[1], Word(found[2])) for part in parts if (found := _NAMED.fullmatch(part))]
    return dict(named) if parts and len(named) == len(parts) else parts


def value_of(part: object, sort: Sort) -> Value | None:
    """Writers differ: some quote every number, some make it a float, and some have 1 for true."""
    if isinstance(part, bool):
        return part if sort == "bool" else None
    if isinstance(part, float) and part.is_integer():
        part = int(part)
    if isinstance(part, int):
        if sort == "bool":
            return bool(part) if part in (0, 1) else None
        return int(part) if part.bit_length() <= _MOST_BITS else None
    if not isinstance(part, str):
        return None
    if sort == "bool":
        return _TRUTHS.get(part.lower())
    if part.isascii() and part.isdigit() and len(part) < 100:
        return int(part)
    text = part.replace("\u2212", "-")
    if _DECIMAL.fullmatch(text):
        number = Decimal(text)
        return int(number) if number == int(number) else None
    return int(text, 16) if _HEXADECIMAL.fullmatch(text) else None
