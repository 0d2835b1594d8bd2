"""The values of a message, in the forms that logs give them: `3, true`, `x=3`, a JSON array or object."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal

from symcheck.formats.names import QUOTED
from symcheck.model.terms import MOST_BITS, Sort, Value

GivenValues = Sequence[object] | Mapping[str, object]
BRACKETED = r"\([^()]*+\)|\[[^\[\]]*+\]|\{[^{}]*+\}"
# Quotes count only around a whole value, so the two in `O'Brien, 5, L'Aquila` are letters.
_PART = re.compile(
    rf"""\s*+(?:(?P<name>[^\W\d]\w*+|"\w++"|'\w++')\s*+(?:=|:(?![:/]))\s*+)?
        (?:(?P<quoted>{QUOTED}|'[^']*+')\s*+(?![^,;])|(?P<bare>(?>{BRACKETED}|[^,;])*+))""",
    re.VERBOSE,
)
_DECIMAL = re.compile(r"[-+]?(?:\d{1,2000}(?:\.\d{0,100})?|\.\d{1,100})(?:[eE][-+]?\d{1,3})?")
_HEXADECIMAL = re.compile(r"[-+]?0[xX][0-9a-fA-F]{1,2000}")
_THOUSANDS_OR_FRACTION = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_COMMA_IN_A_NUMBER = re.compile(r"(?<![\d.])\d++(?>,\d{3}(?!\d)|,0++(?!\d))++")
_COMMA_BEFORE_A_ZERO = re.compile(r"\d,0\d")
_TRUTHS = dict.fromkeys(["true", "t", "yes", "y", "on"], True)
_TRUTHS |= dict.fromkeys(["false", "f", "no", "n", "off"], False)
_MISSING = re.compile(
    r"(?i)|[-?.]|\\N|<?(?:n/?a|null|nil|none)>?|\(null\)|nan|nat|[-+]?inf(?:inity)?|undefined|\#++|\#[\w/]++[!?]?"
)
_SPREADSHEETS_ROUND_FROM = 10**11
"""From this number on, a spreadsheet writes 1E+11 whatever the other digits are."""


class Word(str):
    """A value that is written with no quotes, as against a string of JSON or of a program."""


class Unreadable(Exception):
    """A value is missing, or could mean two things. That is a fault of the log, and not of the system."""


class Missing(Unreadable):
    """A value is left out, or is a word such as `NA` that stands for none."""


TWICE = object()
"""In a JSON object, the value of a key that comes twice with different values."""


def _object_of(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        members |= {key: TWICE for key, value in pairs if value != members[key]}
    return members


JSON = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=_object_of)
"""It keeps what the usual decoder loses: the digits of a long number, and that a key came twice."""


def is_missing(part: object) -> bool:
    """Whether this is how a database, a spreadsheet or a language writes that there is no value."""
    if isinstance(part, str):
        return not part.isdigit() and _MISSING.fullmatch(part.strip()) is not None
    return part is None or (isinstance(part, float) and not math.isfinite(part))


def given_in(written: object) -> GivenValues:
    """The values in a cell, a JSON value, or the parentheses of a label: in order, or by name."""
    if isinstance(written, list | tuple):
        return written[0] if len(written) == 1 and isinstance(written[0], Mapping) else written
    if not isinstance(written, str):
        return written if isinstance(written, Mapping) else () if written is None else [written]
    written = written.strip()
    if written.isdigit():
        return [Word(written)]
    if written.startswith(("[", "{")):
        with suppress(ValueError, ArithmeticError, RecursionError):
            return given_in(JSON.decode(written))
    if written[:1] + written[-1:] in ("()", "[]", "{}"):
        written = written[1:-1].strip()
    return _listed(written) if written else ()


def _listed(text: str) -> GivenValues:
    """The values in a list with commas. An empty place, as in `1,,3`, is kept, so that none moves."""
    found, position = [], 0
    while position <= len(text) and (part := _PART.match(text, position)):
        found.append(part)
        position = part.end() + 1
    if not all(part["name"] for part in found):
        return [Word(part[0].strip()) if part["name"] else _value(part) for part in found]
    named: dict[str, object] = {}
    for part in found:
        name, value = part["name"].strip("\"'"), _value(part)
        if named.setdefault(name, value) != value:
            raise Unreadable(f"{name} is given twice")
    return named


def _value(part: re.Match[str]) -> str:
    return part["quoted"][1:-1] if part["quoted"] else Word(part["bare"].strip())


def require_plain_commas(written: object, do_values_fit: bool) -> None:
    """Refuse `1,000`, which may be one value or two. `1,234` passes if two values fit."""
    if not (isinstance(written, str) and _COMMA_IN_A_NUMBER.search(written)):
        return
    outside_quotes = re.sub(rf"{QUOTED}|(?<!\w)'[^']*+'(?!\w)", '""', written)
    for found in _COMMA_IN_A_NUMBER.finditer(outside_quotes):
        if not do_values_fit or _COMMA_BEFORE_A_ZERO.search(found[0]):
            raise Unreadable(f"the comma in `{found[0]:.40}` may part two values, thousands or a fraction")


def value_of(part: object, sort: Sort) -> Value | None:
    """The value, or None if it is plainly of another sort. Raises `Unreadable` if it is unclear.

    Writers differ: some quote every number, some make it a float, and some have 1 or `t` for true.
    """
    if isinstance(part, bool):
        return part if sort == "bool" else None
    if isinstance(part, str) and sort == "bool" and part.lower() in _TRUTHS:
        return _TRUTHS[part.lower()]
    number = _whole_number(part)
    if number is None and _may_be_a_placeholder(part):
        raise Unreadable(f"it is not clear which {sort} `{part!s:.40}` stands for")
    if sort == "int":
        return number
    return bool(number) if number in (0, 1) else None


def _may_be_a_placeholder(part: object) -> bool:
    """Whether a logger may have put this for a right value, as with `***` or `{"$n": "5"}`."""
    if isinstance(part, Word):
        return part.lower() not in ("true", "false") and not _DECIMAL.fullmatch(part)
    return isinstance(part, Mapping | list)


def _whole_number(part: object) -> int | None:
    if isinstance(part, int):
        return int(part) if part.bit_length() <= MOST_BITS else None
    if isinstance(part, str) and part.isascii() and part.isdigit() and len(part) < 100:
        return int(part)
    if part is TWICE:
        raise Unreadable("a key comes twice")
    if is_missing(part):
        shown = "null" if part is None else str(part)
        raise Missing(f"`{shown}` stands for no value" if shown else "its place is empty")
    if isinstance(part, float):
        return int(part) if part.is_integer() else None
    if isinstance(part, Decimal):
        return _unrounded(part)
    return _number_in(part.strip().replace("\u2212", "-")) if isinstance(part, str) else None


def _number_in(text: str) -> int | None:
    if _THOUSANDS_OR_FRACTION.fullmatch(text):
        raise Unreadable(f"the point in `{text}` may part thousands or a fraction")
    if _DECIMAL.fullmatch(text):
        return _unrounded(Decimal(text))
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    if any(map(str.isdigit, text)):
        raise Unreadable(f"it is not clear which number `{text:.40}` is")
    return None


def _unrounded(number: Decimal) -> int | None:
    """The whole number, or None. An exponent may hide digits: `1.23457E+11` is refused, `1e+05` is not."""
    _, digits, exponent = number.as_tuple()
    if not isinstance(exponent, int):
        return None
    if exponent > 0 and any(digits) and (len(digits) > 2 or number.copy_abs() >= _SPREADSHEETS_ROUND_FROM):
        raise Unreadable(f"`{number!s:.40}` may have been rounded")
    is_whole = number == number.to_integral_value() and 3 * number.adjusted() < MOST_BITS
    return int(number) if is_whole else None
