"""Payloads as mpstk reads them: `Str` and `string` are one type, and a session type is delegation."""

from __future__ import annotations

from collections.abc import Hashable

from symcheck.model.errors import InputError, Note
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.source import Location

_NO_PAYLOAD = "end"  # mpstk gives this type to a message that is written with none.
_ALIASES = {
    "Bool": "bool",
    "Int": "int",
    "Unit": "unit",
    "String": "string",
    "Str": "string",
    "str": "string",
    _NO_PAYLOAD: "",
}


def _type_of(payload: str) -> str:
    return ", ".join(_ALIASES.get(part, part) for part in payload.split(", "))


class Spellings:
    """Gives a label's payload as the file first spells it, which is how its author will know it."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], str] = {}

    def first(self, label: str, payload: str) -> str:
        if payload == _NO_PAYLOAD:
            return ""
        return self._first.setdefault((label, _type_of(payload)), payload)


class MpstkProtocol(Protocol):
    """A protocol from a `.global` file. Where payloads tell messages apart, `m(Str)` is `m(string)`."""

    def _types(self, payload: str) -> Hashable:
        return super()._types(_type_of(payload))


def aliases_kept_apart(protocol: Protocol) -> list[Note]:
    """A note for a file that may have been written for mpstk, but is not read as mpstk would."""
    from symcheck.model.data import types_of

    first: dict[tuple[str, ...], Interaction] = {}
    for edge in protocol.interactions:
        message = edge.sender, edge.receiver, protocol.plain_label(edge), _type_of(edge.payload)
        earlier = first.setdefault(message, edge)
        # The spellings of one sort, such as `int` and `Int`, get a note in every format.
        if types_of(earlier.payload) != types_of(edge.payload):
            doubt = (
                f"{edge} and {earlier} count as two messages, although mpstk has one type for both; "
                "if they are one, spell them alike, or give the file the extension .global"
            )
            return [Note(doubt, edge.location)]
    return []


def delegation(where: Location) -> InputError:
    return InputError("delegation is not supported: this payload is a session type", where)
