"""What machines and protocols share as drawings: which nodes are states, and which are initial and final."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod

from symcheck.formats.dot.appearance import (
    EDGE_LOOKS,
    Captions,
    has_no_direction,
    is_double,
    is_invisible,
    is_marker,
    points_back,
)
from symcheck.formats.dot.graph import Edge, Graph, Node
from symcheck.model.errors import InputError

_START_NAME = r"(?i)[\W_]*+(?:(?:start|init|initial|entry|begin|null)[\d_]*+)?"


class Drawing(ABC):
    """A step is an edge with an action or an interaction. Any other can only mark a start or an exit."""

    noun: str
    example: str

    def __init__(self, graph: Graph, captions: Captions) -> None:
        self.graph = graph
        self.captions = captions
        self.states: dict[str, None] = {}
        self.sources: set[str] = set()
        self.arrows: list[tuple[Edge, str]] = []

    @abstractmethod
    def require_step(self, label: str, edge: Edge) -> None:
        """Say what is wrong with a label that is not empty."""

    def oriented(self, edge: Edge, is_step: bool) -> Edge:
        if EDGE_LOOKS.isdisjoint(edge.attributes):
            return edge
        if is_step:
            self._doubt(edge)
        return edge._replace(source=edge.target, target=edge.source) if points_back(edge) else edge

    def add_arrow(self, edge: Edge, label: str) -> None:
        if not is_invisible(edge):
            self.arrows.append((edge, label))

    def looks_like_start(self, name: str) -> bool:
        node = self.graph.nodes[name]
        return self.captions.is_blank(node) or bool(re.fullmatch(_START_NAME, name)) or is_marker(node)

    def _doubt(self, edge: Edge) -> None:
        """Remark on a transition that the picture does not show as one arrow."""
        if has_no_direction(edge):
            message = "this edge has two arrowheads or none, and is read in the direction of its `->` alone"
            self.graph.remark("direction", message, edge.location)
        if is_invisible(edge):
            self.graph.remark("invisible", "this edge is invisible, but its action counts", edge.location)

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
                self.require_step(label, edge)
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
