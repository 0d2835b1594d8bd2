"""Events as text: `a: b!m`, or `a -> b: m(3)`. What stands before one, such as a time, is ignored."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from symcheck.formats.logs.lines import Line
from symcheck.formats.names import QUOTED, unquote
from symcheck.model.errors import InputError
from symcheck.model.logs import Entry, Place

_ARROW = r"(?:--?>>?|→)"
_NAME = rf'(?:{QUOTED}|(?:[^\s:!?"()\[\]|→>-]|-(?!-?>))++)'
_VALUES = rf"\((?:{QUOTED}|[^()\"]|\([^()]*+\))*+\)"
_LABEL = rf'(?P<label>{QUOTED}|(?:[^\s(".,;]|[.,;](?=\S))*+)(?:\s*+(?P<values>{_VALUES}))?'
_FIELD = rf"[\w.-]++=(?:{QUOTED}|\S*+)"
_EVENT = re.compile(
    rf"""(?<![^\s\])}}|:])(?P<event>(?P<role>{_NAME})\s*+
        (?:{_ARROW}\s*+(?P<receiver>{_NAME})\s*+:|:\s*+(?P<peer>{_NAME})\s*+(?P<direction>[!?]))
        \s*+{_LABEL})
        [.,;]?(?:\s++{_FIELD})*+\s*+(?:(?:\#|//).*)?\Z""",
    re.VERBOSE,
)
_HAS_AN_EVENT = re.compile(rf"\w\s*+{_ARROW}\s*+{_NAME}\s*+:|\w:\s*+{_NAME}[!?]\w")
_KEY = re.compile(rf"(?<![\w.-])([\w.-]++)=({QUOTED}|[^\s\])}},;|]*+)")
_COMMENT = re.compile(r"\s*+(?:\#|//|\Z)")
FORMS = (
    "a line is `a: b!m`, `a: b?m` or `a -> b: m`; JSON and the header of a CSV file have `role` and "
    "`action`, or `from`, `to` and `label`"
)


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def is_event(text: str) -> bool:
    return _EVENT.search(text) is not None


def text_entries(name: str, lines: Iterable[Line], by: str | None) -> Iterator[Entry]:
    for number, text in lines:
        if not is_comment(text):
            entry = entry_in(Place(name, number, text, 0, len(text)))
            yield entry if by is None else entry._replace(conversation=_conversation(entry, by))


def _conversation(entry: Entry, by: str) -> str:
    """A word beside the event comes before one among its values."""
    assert entry.place is not None
    text, start, end = entry.place[2:]
    for part in (text[end:], text[:start], text[start:end]):
        for key, value in _KEY.findall(part):
            if key == by and value:
                return name_in(value)
    hint = f"in text, write `{by}=VALUE` before or after the event"
    raise InputError(f"this event has no {by}", entry.location, hint=hint)


def entry_in(line: Place) -> Entry:
    found = _EVENT.search(line.text)
    if not found:
        raise InputError("this line is no event", line.location, hint=FORMS)
    place = Place(line.file, line.line, line.text, *found.span("event"))
    if place.start and _HAS_AN_EVENT.search(line.text, 0, place.start):
        raise InputError("this is a second event on its line", place.location, hint="give each a line")
    role, receiver, peer, direction, label, values = found.group(
        "role", "receiver", "peer", "direction", "label", "values"
    )
    label = name_in(label) + (values or "")
    if receiver:
        return Entry(name_in(role), name_in(receiver), "!", label, None, True, None, place)
    return Entry(
        name_in(role), name_in(peer), "!" if direction == "!" else "?", label, None, False, None, place
    )


def name_in(word: str) -> str:
    if word.startswith('"'):
        with suppress(ValueError):
            return unquote(word)
    return word
