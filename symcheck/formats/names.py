"""Names and payloads, as every format spells them."""

from __future__ import annotations

import re
import unicodedata

# `\w` leaves out combining marks, which the letters of many scripts need. Readers therefore match
# anything beyond ASCII, and pass what they matched to `stray_character`.
NAME = r"[\w\u0080-\u2191\u2193-\U0010ffff]+"
_NAME = re.compile(NAME)
_JOINERS = "\u200c\u200d"


def stray_character(name: str) -> int | None:
    """The offset of the first character that is no letter, digit or `_`, in a match of `NAME`."""
    if name.isascii():
        return None
    for offset, character in enumerate(name):
        if unicodedata.category(character)[0] not in "LMN" and character not in "_" + _JOINERS:
            return offset
    return None


def is_name(text: str) -> bool:
    return _NAME.fullmatch(text) is not None and stray_character(text) is None


def show_character(character: str) -> str:
    """A character for an error message, spelt out if it cannot be seen or is easily mistaken."""
    if character.isascii() and character.isprintable():
        return f"`{character}`"
    return f"U+{ord(character):04X} ({unicodedata.name(character, 'a control character').lower()})"


def payload_types(text: str) -> str:
    """The types of a payload, spelt one way: `a: int,b:str` is `int, str`."""
    return ", ".join(" ".join(re.sub(r"^\s*\w+\s*:(?!:)", "", part).split()) for part in text.split(","))
