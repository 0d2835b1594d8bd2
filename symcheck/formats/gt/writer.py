"""A protocol as a term."""

from __future__ import annotations

from symcheck.formats.names import is_name
from symcheck.model.errors import InputError
from symcheck.model.limits import DEFAULT_LIMITS, Limits
from symcheck.model.protocol import Protocol


def write_gt(protocol: Protocol, limits: Limits = DEFAULT_LIMITS) -> str:
    """The protocol as a term. A subterm that several paths share is written out on each."""
    for edge in protocol.interactions:
        for name in (edge.sender, edge.receiver, edge.label):
            if not is_name(name):
                raise InputError(f"a .gt file cannot hold the name {name!r}", edge.location, hint="use JSON")
    parts: list[str] = []
    open_at: dict[int, int] = {}
    written = 0
    # A subterm is to be written, a string to be copied, and a 1-tuple closes the scope of a subterm.
    pending: list[int | str | tuple[int]] = [protocol.root]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            parts.append(item)
        elif isinstance(item, tuple):
            del open_at[item[0]]
        elif item in open_at:
            parts[open_at[item]] = f"mu t{item}. "
            parts.append(f"t{item}")
        elif choice := protocol.edges[item]:
            written += len(choice)
            limits.enforce("size", written, subject="the protocol, written as a term,")
            open_at[item] = len(parts)
            parts.append("")
            pending += [(item,), ")" if choice[1:] else ""]
            for index, edge in reversed(list(enumerate(choice))):
                pending += [edge.target, f"{edge}. ", "\n+ " if index else "(" if choice[1:] else ""]
        else:
            parts.append("0")
    return "".join(parts) + "\n"
