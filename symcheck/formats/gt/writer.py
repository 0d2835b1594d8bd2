"""A protocol as a term."""

from __future__ import annotations

import json
from collections.abc import Container

from symcheck.formats.gt import ROLES_COMMENT
from symcheck.formats.names import after_label, is_name, payload_types
from symcheck.model.data import spelt_registers
from symcheck.model.errors import InputError
from symcheck.model.protocol import Interaction, Protocol


def write_gt(protocol: Protocol, bare: bool = False) -> str:
    """If `bare`, for any tool that reads terms: no comment on the roles, and no payload that decides nothing.

    A subterm that several paths share is written out on each while that is cheap, since not every such tool
    knows `let`.
    """
    writer = _Writer(protocol, bare)
    text = writer.term(protocol.root, (), most=4 * len(protocol.interactions) + 50)
    if text is None:
        writer.roles.clear()
        shared = {
            g: None
            for g, ways in enumerate(protocol.entering)
            if len(ways) > (g != protocol.root) and g != protocol.end
        }
        text = "".join(f"let k{g} = {writer.term(g, shared)} in\n" for g in shared)
        text += f"k{protocol.root}" if protocol.root in shared else writer.term(protocol.root, shared) or ""
    if protocol.registers:
        text = f"registers {spelt_registers(protocol.registers)};\n{text}"
    if not bare and tuple(writer.roles) != protocol.roles:
        listed = json.dumps(protocol.roles, ensure_ascii=not "".join(protocol.roles).isprintable())
        text = f"{ROLES_COMMENT}{listed}\n{text}"
    return text + "\n"


class _Writer:
    def __init__(self, protocol: Protocol, bare: bool) -> None:
        self.protocol = protocol
        self.bare = bare and not protocol.has_data
        self.roles: dict[str, None] = {}
        """In the order in which they have been written."""

    def term(self, start: int, shared: Container[int], most: float = float("inf")) -> str | None:
        """None if it would have more than `most` interactions."""
        parts: list[str] = []
        open_at: dict[int, int] = {}
        # A subterm or an interaction is to be written, a string to be copied, and a 1-tuple closes a scope.
        pending: list[int | Interaction | str | tuple[int]] = [start]
        while pending:
            item = pending.pop()
            if isinstance(item, str):
                parts.append(item)
            elif isinstance(item, Interaction):
                parts.append(self._message(item))
            elif isinstance(item, tuple):
                del open_at[item[0]]
            elif item in shared and parts:
                parts.append(f"k{item}")
            elif item in open_at:
                parts[open_at[item]] = f"mu t{item}. "
                parts.append(f"t{item}")
            elif choice := self.protocol.edges[item]:
                if (most := most - len(choice)) < 0:
                    return None
                open_at[item] = len(parts)
                parts.append("")
                pending += [(item,), ")" if choice[1:] else ""]
                for index, edge in reversed(list(enumerate(choice))):
                    pending += [edge.target, edge, "\n+ " if index else "(" if choice[1:] else ""]
            else:
                parts.append("0")
        return "".join(parts)

    def _message(self, edge: Interaction) -> str:
        self.roles[edge.sender] = self.roles[edge.receiver] = None
        label = self.protocol.plain_label(edge)
        payload = "" if self.bare and label == edge.label else edge.payload
        if payload and (
            not payload.isprintable() or payload != payload_types(payload) or {*"()"} & {*payload}
        ):
            raise InputError(
                f"a .gt file cannot hold the payload {payload!r}", edge.location, hint="use JSON"
            )
        rest = after_label(payload or None, edge.data)
        return f"{spelt(edge.sender)}->{spelt(edge.receiver)}:{spelt(label)}{rest}. "


def spelt(name: str) -> str:
    return name if is_name(name) else json.dumps(name, ensure_ascii=not name.isprintable())
