"""An event as named fields, from a JSON object or a row of a table."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from symcheck.formats.logs.text import FORMS, name_in
from symcheck.formats.names import QUOTED, unescaped_name
from symcheck.model.errors import InputError, listing
from symcheck.model.logs import Entry, Place

_OF_A_STEP = (("role",), ("action",))
_OF_A_MESSAGE = (("from", "sender"), ("to", "receiver"), ("label", "message"))
_OF_VALUES = ("values", "value", "payload", "args")
_ACTION = re.compile(rf"\s*+({QUOTED}|[^!?]*+)\s*+([!?])\s*+({QUOTED})?(.*)", re.DOTALL)


class Keys(NamedTuple):
    """Those of a record that matter, as it spells them."""

    step: tuple[str, ...] | None
    message: tuple[str, ...] | None
    values: str | None
    conversation: str | None


@lru_cache(maxsize=256)
def keys_among(keys: tuple[str, ...], by: str | None) -> Keys:
    spelt = {str(key).strip().casefold(): key for key in reversed(keys)}

    def first(names: Iterable[str]) -> str | None:
        return next((spelt[name] for name in names if name in spelt), None)

    def every(fields: tuple[tuple[str, ...], ...]) -> tuple[str, ...] | None:
        found = tuple(filter(None, map(first, fields)))
        return found if len(found) == len(fields) else None

    conversation = by if by is None or by in keys else first([by.casefold()])
    return Keys(every(_OF_A_STEP), every(_OF_A_MESSAGE), first(_OF_VALUES), conversation)


def entry_of(record: Mapping[str, Any], by: str | None, place: Place | None) -> Entry:
    keys = keys_among(tuple(record), by)
    values = None if keys.values is None else record[keys.values]
    conversation = None if by is None else _conversation(record, by, keys, place)
    if keys.step and not (keys.message and _is_no_step(record[keys.step[1]])):
        role, action = _name(record, keys.step[0], place), _name(record, keys.step[1], place)
        if parts := parts_of(action):
            return Entry(role, *parts, values, False, conversation, place)
        message = f"the action {action!r} is no send or receive"
        raise InputError(message, place and place.location, hint="write `peer!label` or `peer?label`")
    if not keys.message:
        message = f"this is no event: it has {listing(map(str, record)) or 'no keys'}"
        raise InputError(message, place and place.location, hint=FORMS)
    sender, receiver, label = [_name(record, key, place) for key in keys.message]
    if not (sender and receiver):
        raise InputError(f"this event has no {keys.message[bool(sender)]}", place and place.location)
    return Entry(sender, receiver, "!", label, values, True, conversation, place)


def _is_no_step(action: object) -> bool:
    """Beside the keys of a message, `action` may be about anything."""
    return not (isinstance(action, str) and re.fullmatch(r"\s*+[^\s!?]++[!?]\S.*", action))


@lru_cache(maxsize=4096)
def parts_of(action: str) -> tuple[str, Literal["!", "?"], str] | None:
    """The peer, the direction and the label."""
    if not (found := _ACTION.match(action)):
        return None
    return name_in(found[1].strip()), "!" if found[2] == "!" else "?", name_in(found[3] or "") + found[4]


def _name(record: Mapping[str, Any], key: str, place: Place | None) -> str:
    value = record[key]
    if isinstance(value, str):
        if value.isascii():
            return value.strip()
        with suppress(ValueError):
            return unescaped_name(value.strip())
    elif type(value) is int:
        return str(value)
    raise InputError(f"{key} must be a name, but is {value!r:.40}", place and place.location)


def _conversation(record: Mapping[str, Any], by: str, keys: Keys, place: Place | None) -> str:
    """`a.b` is the key b of the object a, unless a key has that very name."""
    value: Any = record
    for key in by.split(".") if keys.conversation is None else [keys.conversation]:
        value = value.get(key) if isinstance(value, Mapping) else None
    if value is None or value == "":
        hint = f"it has {listing(map(str, record))}"
        raise InputError(f"this event has no {by}", place and place.location, hint=hint)
    return value.strip() if isinstance(value, str) else json.dumps(value, sort_keys=True)
