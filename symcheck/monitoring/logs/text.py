"""Events as text: `a: b!m`, or `a -> b: m(3)`. What stands before one, such as a time, is ignored."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from symcheck.formats.names import QUOTED, unquote
from symcheck.model.errors import InputError
from symcheck.monitoring.logs.conversations import FIELD, in_conversation, value_in_text
from symcheck.monitoring.logs.entries import Entry, Log, Place
from symcheck.monitoring.logs.lines import NumberedLine

_ARROW = r"(?:--?>>?|→)"
_NAME = rf'(?:{QUOTED}|(?>[^\s:!?"()\[\]{{}}|→>-]|-(?!-?>))++)'
_VALUES = rf"\((?>{QUOTED}|[^()\"]|\([^()]*+\))*+\)"
_LABEL = rf'(?P<label>{QUOTED}|(?>[^\s(".,;]|[.,;](?=\S))*+)(?:\s*+(?P<values>{_VALUES}))?'
_EVENT = re.compile(
    rf"""(?<![^\s\])}}|:])(?P<event>(?P<role>{_NAME})\s*+
        (?:{_ARROW}\s*+(?P<receiver>{_NAME})\s*+:|:\s*+(?P<peer>{_NAME})\s*+(?P<direction>[!?]))
        \s*+{_LABEL})
        [.,;]?(?P<fields>(?>\s++{FIELD})*+)\s*+(?:(?:\#|//).*)?\Z""",
    re.VERBOSE,
)
_HAS_A_MESSAGE = re.compile(rf'[\w"]\s*+{_ARROW}\s*+{_NAME}\s*+:')
_HAS_AN_EVENT = re.compile(rf'{_HAS_A_MESSAGE.pattern}|[\w"]:\s*+{_NAME}(?:[!?]|\s++[!?]\s*+)[\w"]')
_HAS_A_RECORD = re.compile(r'(?i)"(?:from|sender|role)"\s*+:')
_COMMENT = re.compile(r"\s*+(?:\#|//|\Z)")
_NUMBERED = re.compile(r"\s*+\#\d++[.:)]?\s")
FORMS = (
    "a line is `a: b!m`, `a: b?m` or `a -> b: m`; JSON and the header of a CSV file have `role` and "
    "`action`, or `from`, `to` and `label`"
)


def passes_over(log: Log, line: Place) -> bool:
    """Whether the line is blank or a comment. A comment is entered in the log's account.

    `#12 a -> b: m` is no comment, but an event with its number.
    """
    text = line.text
    if not _COMMENT.match(text):
        return False
    is_like_an_event = bool(_HAS_AN_EVENT.search(text) or _HAS_A_RECORD.search(text))
    if is_like_an_event and _NUMBERED.match(text):
        log.account.note(
            "a line that starts like `#1` is read as a numbered event, and not as a comment", line
        )
        return False
    if text.strip():
        log.account.pass_over_comment(line, is_like_an_event)
    return True


def is_event(text: str) -> bool:
    return _EVENT.search(text) is not None


def text_entries(log: Log, lines: Iterable[NumberedLine]) -> Iterator[Entry]:
    for number, text in lines:
        line = Place(log.name, number, text, 0, len(text))
        if passes_over(log, line):
            continue
        found = _event_in(line)
        entry = _entry(found, line)
        if found["fields"] and _HAS_A_MESSAGE.search(found["fields"]):
            log.account.note("what looks like a second event here is taken for the value of a key", line)
        if log.by:
            beside, inside = (text[: found.start()], found["fields"]), found["values"] or ""
            place = entry.place or line
            values = [value_in_text(key, beside, inside, log, place) for key in log.by]
            entry = in_conversation(entry, log.by, values)
        yield entry


def entry_in(line: Place) -> Entry:
    return _entry(_event_in(line), line)


def _event_in(line: Place) -> re.Match[str]:
    if found := _EVENT.search(line.text):
        return found
    raise InputError("this line is no event", line.location, hint=FORMS)


def _entry(found: re.Match[str], line: Place) -> Entry:
    place = Place(line.file, line.line, line.text, *found.span("event"))
    if place.start and _HAS_AN_EVENT.search(line.text, 0, place.start):
        raise InputError("this is a second event on its line", place.location, hint="give each a line")
    role, receiver, peer, direction, label, values = found.group(
        "role", "receiver", "peer", "direction", "label", "values"
    )
    label = name_in(label) + (values or "")
    if receiver:
        return Entry(name_in(role), name_in(receiver), "!", label, (), True, None, place)
    return Entry(
        name_in(role), name_in(peer), "!" if direction == "!" else "?", label, (), False, None, place
    )


def name_in(word: str) -> str:
    if word.startswith('"'):
        with suppress(ValueError):
            return unquote(word)
    return word
