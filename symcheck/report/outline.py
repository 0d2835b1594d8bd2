"""A protocol from top to bottom, as a sequence chart has it: messages, branches, and jumps to marks."""

from __future__ import annotations

from typing import Literal, NamedTuple

from symcheck.model.protocol import Interaction, Protocol

_MOST_ROWS, _MOST_ROLES = 120, 12


class ChartRow(NamedTuple):
    kind: Literal["message", "choice", "or", "close", "mark", "jump", "end", "cut"]
    text: str = ""
    sender: str = ""
    receiver: str = ""


class ChartOutline(NamedTuple):
    roles: list[str]
    rows: list[ChartRow]


def outline(protocol: Protocol) -> ChartOutline:
    """Each subterm stands once. A large protocol is cut short, and its open choices are closed."""
    rows: list[ChartRow] = []
    roles: dict[str, None] = {}
    marks: dict[int, int] = {}
    shown = 0
    pending: list[int | Interaction | ChartRow] = [protocol.root]
    while pending:
        part = pending.pop()
        if isinstance(part, ChartRow):
            rows.append(part)
        elif isinstance(part, int):
            pending += reversed(_parts(protocol, part, marks))
        elif len(rows) < _MOST_ROWS and len(roles.keys() | {part.sender, part.receiver}) <= _MOST_ROLES:
            roles |= {part.sender: None, part.receiver: None}
            rows.append(ChartRow("message", _label(protocol, part), part.sender, part.receiver))
            pending.append(part.target)
            shown += 1
        else:
            rows.append(
                ChartRow("cut", f"{len(protocol.interactions) - shown:,} more interactions are left out")
            )
            rows += (row for row in pending if isinstance(row, ChartRow) and row.kind == "close")
            break
    return ChartOutline(
        [role for role in protocol.roles if role in roles] or list(protocol.roles[:_MOST_ROLES]), rows
    )


def _parts(protocol: Protocol, subterm: int, marks: dict[int, int]) -> list[Interaction | ChartRow]:
    if not (choice := protocol.edges[subterm]):
        return [ChartRow("end", "end")]
    if subterm in marks:
        return [ChartRow("jump", f"go to L{marks[subterm]}")]
    parts: list[Interaction | ChartRow] = []
    if len(protocol.entering[subterm]) + (subterm == protocol.root) > 1:
        marks[subterm] = len(marks) + 1
        parts.append(ChartRow("mark", f"L{marks[subterm]}"))
    if len(choice) == 1:
        return [*parts, choice[0]]
    for edge in choice:
        parts += [
            ChartRow("choice", f"{edge.sender} chooses") if edge is choice[0] else ChartRow("or", "or"),
            edge,
        ]
    return [*parts, ChartRow("close")]


def _label(protocol: Protocol, edge: Interaction) -> str:
    has_variables = edge.data and edge.data.variables
    payload = f"({edge.payload})" if edge.payload and not has_variables else ""
    return f"{protocol.plain_label(edge)}{payload}{edge.data or ''}"
