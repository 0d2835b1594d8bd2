"""How Graphviz draws a node or an edge, as far as that bears on the machine."""

from __future__ import annotations

import re

from symcheck.formats.dot.display import Html, shown
from symcheck.formats.dot.graph import Edge, Graph, Node
from symcheck.model.limits import Limits

EDGE_LOOKS = frozenset(("dir", "arrowhead", "arrowtail", "style"))
"""An edge with none of these attributes is a plain arrow."""
_MARKER_SHAPES = ("point", "none", "plain", "plaintext", "note")
_RINGED_SHAPES = ("doublecircle", "doubleoctagon", "tripleoctagon")
_RECORD_SHAPES = ("record", "Mrecord")


def is_invisible(part: Node | Edge) -> bool:
    return "invis" in part.attributes.get("style", "")


def is_marker(node: Node) -> bool:
    return node.attributes.get("shape") in _MARKER_SHAPES or is_invisible(node)


def is_double(node: Node) -> bool:
    """Whether the node has several outlines. `peripheries` overrides the shape, and is read as C would."""
    shape, rings = node.attributes.get("shape"), node.attributes.get("peripheries")
    number = re.match(r"\s*+([-+]?)0*([0-9]{1,2})", rings) if rings else None
    if number and shape not in _RECORD_SHAPES:
        return int(number[1] + number[2]) > 1
    return shape in _RINGED_SHAPES


def points_back(edge: Edge) -> bool:
    return edge.attributes.get("dir") == "back" or _arrowheads(edge) == (True, False)


def has_no_direction(edge: Edge) -> bool:
    at_tail, at_head = _arrowheads(edge)
    return at_tail == at_head and not points_back(edge)


def _arrowheads(edge: Edge) -> tuple[bool, bool]:
    get = edge.attributes.get
    return (
        get("dir") in ("back", "both") and get("arrowtail") != "none",
        get("dir") not in ("back", "none") and get("arrowhead") != "none",
    )


class Captions:
    """The text of labels. A default may label any number of edges, so each is worked out once."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._known: dict[tuple[str, bool], str] = {}
        self._blank: dict[tuple[str, bool], bool] = {}
        self._expanded = 0

    def of_edge(self, edge: Edge, graph: Graph) -> str:
        label = self._text(edge.attributes.get("label", ""), edge, graph)
        return label or self._text(edge.attributes.get("xlabel", ""), edge, graph)

    def is_blank(self, node: Node) -> bool:
        label = node.attributes.get("label", "\\N")
        key = label, isinstance(label, Html)
        if key not in self._blank:
            self._blank[key] = not shown(label, {}, node.location).strip()
        return self._blank[key]

    def _text(self, label: str, edge: Edge, graph: Graph) -> str:
        key = label, isinstance(label, Html)
        if (text := self._known.get(key)) is not None:
            return text
        uses = len(re.findall(r"\\[THEG]", label)) if "\\" in label else 0
        if isinstance(label, Html):
            # Here an entity may spell part of an escape.
            uses += label.count("&#")
        if not uses:
            return self._known.setdefault(key, shown(label, {}, edge.location).strip())
        names = {
            "T": edge.source,
            "H": edge.target,
            "E": f"{edge.source}->{edge.target}",
            "G": graph.name or "",
        }
        self._expanded += len(label) + uses * max(map(len, names.values()))
        self._limits.enforce("megabytes", self._expanded / 1e6, edge.location, "the text of the labels")
        return shown(label, names, edge.location).strip()
