"""A protocol as DOT: a node for each subterm, and an edge for each interaction."""

from __future__ import annotations

from functools import cache

from symcheck.formats.dot.display import escape
from symcheck.formats.dot.interactions import DrawnInteraction, write_interaction
from symcheck.formats.dot.labels import write_registers
from symcheck.formats.dot.spelling import START, spelling_for
from symcheck.formats.names import quote
from symcheck.model.protocol import Protocol

# Graphviz refuses a string of more than 16 kB, but joins any number with `+`.
_PIECE = 1000


def write_protocol(protocol: Protocol) -> str:
    roles = ", ".join(map(quote, protocol.roles))
    pieces = [roles[start : start + _PIECE] for start in range(0, len(roles), _PIECE)] or [""]
    spell, names = spelling_for([protocol.name or "", *pieces])
    # Graphviz passes over `roles` and `names`.
    marks = f"roles={' + '.join(map(spell, pieces))}{f', names={names}' if names else ''}"
    lines = [
        f"graph [{marks}{write_registers(protocol.registers, spell)}];",
        "node [shape=circle];",
        f"{START} [shape=point];",
        f"{START} -> {protocol.root};",
    ]
    if protocol.end is not None:
        lines.append(f"{protocol.end} [shape=doublecircle];")
    label = cache(_label)
    for edge in protocol.interactions:
        message = DrawnInteraction(
            edge.sender, edge.receiver, protocol.plain_label(edge), edge.payload, edge.data
        )
        lines.append(f"{edge.source} -> {edge.target} [label={label(message)}];")
    name = "" if protocol.name is None else f"{spell(protocol.name)} "
    return f"digraph {name}{{\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _label(message: DrawnInteraction) -> str:
    text = write_interaction(message)
    return " + ".join(escape(text[start : start + _PIECE]) for start in range(0, len(text), _PIECE))
