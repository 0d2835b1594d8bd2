"""What to say where a `.gt` file stops making sense."""

from __future__ import annotations

import re

from symcheck.formats.gt.patterns import MESSAGE_PARTS, SESSION_PAYLOAD, SKIP
from symcheck.formats.mpstk import delegation
from symcheck.formats.names import show_character
from symcheck.model.errors import InputError
from symcheck.model.source import Source


def skip(source: Source, position: int) -> int:
    """Past any spaces and comments."""
    gap = SKIP.match(source.text, position)
    return gap.end() if gap else position


def broken_message(source: Source, position: int) -> InputError:
    """`position` is just after the arrow."""
    for pattern, expected in MESSAGE_PARTS:
        part = re.compile(pattern).match(source.text, skip(source, position))
        if part is None:
            return unexpected(source, position, expected)
        position = part.end()
    return unexpected(source, position, "a message")


def unexpected(source: Source, position: int, expected: str) -> InputError:
    text, start = source.text, skip(source, position)
    if start == len(text):
        where = source.at(len(text[:position].rstrip()))
        return InputError(f"the file ends where {expected} should follow", where)
    if payload := re.compile(SESSION_PAYLOAD).match(text, start):
        return delegation(source.at(*payload.span()))
    word = re.compile(r"\w+").match(text, start)
    found = f"`{word[0][:40]}`" if word else show_character(text[start])
    return InputError(
        f"expected {expected}, but found {found}", source.at(start, word.end() if word else None)
    )
