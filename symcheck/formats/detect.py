"""Which format a file is in: an option decides, then the extension, then the content."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from symcheck.formats.kmc.comments import first_token
from symcheck.formats.text import GuessedSource
from symcheck.model.errors import InputError, listing
from symcheck.model.source import Source

PROTOCOL_FORMATS = ("gt", "scribble", "json")
MACHINE_FORMATS = ("csm", "dot", "kmc", "json")


class Content(NamedTuple):
    """What a file is expected to hold."""

    noun: str
    formats: tuple[str, ...]
    option: str


PROTOCOL = Content("a protocol", PROTOCOL_FORMATS, "--format")
MACHINES = Content("machines", MACHINE_FORMATS, "--machine-format")

_ALIASES = {"scr": "scribble", "nuscr": "scribble", "gv": "dot", "fsm": "kmc", "k-mc": "kmc"}
_GAP = r"(?:\s+|(?:\#|//|--).*|/\*(?s:.*?)\*/)*+"
_COMMENTS = re.compile(_GAP)
_KMC = r"\.(?:outputs|state)|\w++\s*+:\s*+(?:rec(?:\s|\w*+\s*+[-./])|end(?:\b|\w++:)|\w++\s*+[!?]|\{|--|/\*)"
# The first that matches decides. A keyword may also be a role's name, so what follows it counts too.
_OPENINGS = [
    ("json", r"[{\[]"),
    ("scribble", r"\(\*|(?:type|data|sig)\s*<"),
    ("scribble", r"(?:module|import|aux|explicit|global|local|nested|protocol)\s++[\w/(]"),
    ("dot", rf"(?i:strict\b{_GAP})?(?i:(?:di)?graph)\b\s*+(?:[\w\"{{</#]|-?\.?\d)"),
    ("kmc", _KMC),
    ("csm", r"(?:machine|initial|final)\b[ \t]*+[\w\"]|[^\n:#/]*+:[ \t]*+\w++[ \t]*+[!?]"),
    ("gt", r"\(|mu\s|[μµ]|[^\s>→]++(?:(?<=-)>|\s*+(?:->|→))|(?:0|end)\s*+(?:[#/]|\Z)"),
]


def format_of(source: Source, content: Content, override: str | None) -> str:
    """The format to read `source` in. Refuses a file that is empty or plainly of the other kind."""
    if not source.text or source.text.isspace():
        raise InputError(f"{source.name} is empty: it should hold {content.noun}", source.at(0))
    if override is not None:
        return known_format(override, content.formats)
    extension = os.path.splitext(source.name)[1][1:].lower()
    named = _ALIASES.get(extension, extension)
    if named in content.formats:
        return named
    if (found := _sniff(source.text)) is None and named in PROTOCOL_FORMATS + MACHINE_FORMATS:
        found = named
    if found is not None and found not in content.formats:
        raise swapped(source, content)
    if _skip_comments(source.text) == len(source.text):
        raise InputError(f"{source.name} has only comments: it should hold {content.noun}", source.at(0))
    return found or content.formats[0]


def known_format(name: str, formats: tuple[str, ...]) -> str:
    folded = name.lower().removeprefix(".")
    if (format := _ALIASES.get(folded, folded)) not in formats:
        raise InputError(f"there is no format {name} here", hint=f"the formats are {listing(formats)}")
    return format


def swapped(source: Source, expected: Content) -> InputError:
    found = MACHINES if expected is PROTOCOL else PROTOCOL
    return InputError(
        f"{source.name} holds {found.noun}, where {expected.noun} should be",
        source.at(_skip_comments(source.text)),
        hint="are the arguments swapped? The protocol comes first, then the machines",
    )


@contextmanager
def diagnosed(source: Source, content: Content, format: str) -> Iterator[None]:
    """Add to a reader's refusal what the file as a whole suggests: a wrong format or encoding."""
    try:
        yield
    except InputError as error:
        found, where = _sniff(source.text), error.location
        if where and isinstance(where.source, GuessedSource) and not where.source.line(where.line).isascii():
            error.hint = where.source.doubt
        elif found is None:
            others = f"it was read as {format}; {content.option} takes {listing(content.formats)}"
            error.hint = error.hint or others
        elif found not in content.formats:
            other = swapped(source, content)
            error.hint = f"it looks as if {other.message}; {other.hint}"
        elif found != format:
            error.hint = f"it was read as {format}, but looks like {found}: try {content.option} {found}"
        raise


def _skip_comments(text: str) -> int:
    """Comments nest in k-MC alone, so they are taken to nest only if that leads to k-MC or to nothing."""
    comments = _COMMENTS.match(text)
    flat = comments.end() if comments else 0
    if text.find("/*", 0, flat) < 0:
        return flat
    nested = first_token(text)
    if re.compile(_KMC).match(text, nested) or (nested == len(text) and _opening(text, flat) is None):
        return nested
    return flat


def _sniff(text: str) -> str | None:
    return _opening(text, _skip_comments(text))


def _opening(text: str, start: int) -> str | None:
    return next((format for format, opening in _OPENINGS if re.compile(opening).match(text, start)), None)


def extension_for(text: str, is_protocol: bool) -> str:
    """The extension under which a text is read in the format that its content shows."""
    format = format_of(Source("the text", text), PROTOCOL if is_protocol else MACHINES, None)
    return ".scr" if format == "scribble" else f".{format}"
