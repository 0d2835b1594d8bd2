"""How a graph looks when it is drawn, and so which of its nodes are states, initial and final."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Generic, TypeVar

from symcheck.formats.dot.display import Captions
from symcheck.formats.dot.graph import Edge, Graph, Node
from symcheck.model.errors import InputError
from symcheck.model.source import Location

_EDGE_LOOKS = frozenset(("dir", "arrowhead", "arrowtail", "style"))
"""An edge with none of these attributes is a plain arrow."""
_MARKER_SHAPES = ("point", "none", "plain", "plaintext", "note")
_RINGED_SHAPES = ("doublecircle", "doubleoctagon", "tripleoctagon")
_RECORD_SHAPES = ("record", "Mrecord")
_Step = TypeVar("_Step")
_START_NAME = r"(?i)[\W_]*+(?:(?:start|init|initial|entry|begin|null)[\d_]*+)?"


class Drawing(Generic[_Step]):
    """What machines and protocols share. `read` gives the steps in a label: actions, or interactions.

    An edge with no step is one of the `arrows`, and can only mark the start or an exit.
    """

    noun: str
    example: str

    def __init__(
        self, graph: Graph, captions: Captions, read: Callable[[str, Location], list[_Step]]
    ) -> None:
        self.graph = graph
        self.captions = captions
        self.states: dict[str, None] = {}
        self.sources: set[str] = set()
        self.arrows: list[tuple[Edge, str]] = []
        self._read = read
        self._labels: dict[str, list[_Step]] = {}

    def steps_in(self, label: str, edge: Edge) -> list[_Step]:
        if label not in self._labels:
            self._labels[label] = self._read(label, edge.location)
        return self._labels[label]

    def oriented(self, edge: Edge, is_step: bool) -> Edge:
        """The edge as its arrow points. A step that is not drawn as one plain arrow gets a remark."""
        if _EDGE_LOOKS.isdisjoint(edge.attributes):
            return edge
        if is_step and has_no_direction(edge):
            message = "this edge has two arrowheads or none, and is read in the direction of its `->` alone"
            self.graph.remark("direction", message, edge.location)
        if is_step and is_invisible(edge):
            self.graph.remark("invisible", "this edge is invisible, but its action counts", edge.location)
        return edge._replace(source=edge.target, target=edge.source) if points_back(edge) else edge

    def looks_like_start(self, name: str) -> bool:
        node = self.graph.nodes[name]
        return self.captions.is_blank(node) or bool(re.fullmatch(_START_NAME, name)) or is_marker(node)

    def outline(self) -> tuple[str, list[str], dict[str, Node]]:
        """The initial state, the states that are marked as final, and all the states."""
        graph = self.graph
        start, finals, markers = self._marks()
        states = {
            name: node
            for name, node in graph.nodes.items()
            if name in self.states or not (name in markers or is_marker(node))
        }
        if not states:
            raise InputError("this graph has no states", graph.location)
        finals += (name for name, node in states.items() if is_double(node))
        for node in states.values():
            shape = node.attributes.get("shape", "")
            if shape != "doublecircle" and shape.lower() == "doublecircle":
                message = f"Graphviz draws the shape {shape} as a box; a final state is a doublecircle"
                graph.remark("shape", message, node.location)
        initial = self._first(states) if start is None else start.target
        return initial, finals, states

    def _marks(self) -> tuple[Edge | None, list[str], set[str]]:
        """Read the edges with no action: the start arrow, the states with an exit, and the arrows' tails."""
        start: Edge | None = None
        exits, markers = [], set()
        for edge, label in self.arrows:
            if is_invisible(edge):
                continue
            head = self.graph.nodes[edge.target]
            if edge.source not in self.states and self.looks_like_start(edge.source):
                if start and start.target != edge.target:
                    message = f"the {self.noun} has two initial states, {start.target} and {edge.target}"
                    raise InputError(message, edge.location, related=[start.location])
                start = edge
                markers.add(edge.source)
                self.states[edge.target] = None
            elif edge.target not in self.states and is_marker(head) and not label:
                exits.append(edge.source)
                self.states[edge.source] = None
            else:
                self.steps_in(label, edge)  # Says what is wrong with a label that is not empty.
                arrow = "draw a start arrow from a node with [shape=point]"
                hint = f'label it [label="{self.example}"], or {arrow}'
                raise InputError(
                    f"the edge {edge.source} -> {edge.target} has no label", edge.location, hint=hint
                )
        return start, exits, markers

    def _first(self, states: dict[str, Node]) -> str:
        first = next(iter(states))
        if not self.sources or first in self.sources:
            return first
        message = f"the first node, {first}, is taken as initial although no edge leaves it"
        location = states[first].location
        # People list the final states first in order to give them their shape.
        if is_double(states[first]):
            first = next(iter(self.states))
            message = f"the first node is a final state that no edge leaves, so {first} is taken as initial"
        self.graph.remark("initial", f"{message}; a start arrow would settle it", location)
        return first


def is_invisible(part: Node | Edge) -> bool:
    return "invis" in part.attributes.get("style", "")


def is_marker(node: Node) -> bool:
    """Whether a node is drawn as a dot, as bare text or not at all, and so is no state by itself."""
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
