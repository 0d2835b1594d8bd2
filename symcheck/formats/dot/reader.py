"""What a drawing means as a machine: its role, its initial and final states, and its transitions."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence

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
from symcheck.formats.dot.labels import Move, read_label
from symcheck.formats.dot.lexer import with_split
from symcheck.formats.dot.spelling import with_real_names
from symcheck.formats.dot.syntax import parse_graphs
from symcheck.formats.names import is_name, unescaped_name
from symcheck.model.errors import InputError, listing
from symcheck.model.limits import Limits
from symcheck.model.machine import Machine, Transition, Wildcard
from symcheck.model.source import Source

# Scribble and nuScr give every graph this name.
_ANONYMOUS = "G"
_START_NAME = r"(?i)[\W_]*+(?:(?:start|init|initial|entry|begin|null)[\d_]*+)?"


def read_dot(source: Source, role: str | None, roles: Sequence[str], limits: Limits) -> list[Machine]:
    graphs = parse_graphs(source, limits)
    captions = Captions(limits)
    machines, size, alone = [], 0, len(graphs) == 1
    for graph in map(with_real_names, graphs):
        drawing = _Drawing(graph, captions)
        try:
            for edge in graph.edges:
                size += drawing.add(edge)
                if size > limits.size:
                    limits.enforce("size", size, edge.location)
            name = role if role is not None and alone else _role(drawing, roles, alone)
            machines.append(drawing.machine(name))
        except InputError as error:
            raise with_split(error, graph.notes.get("split")) from None
    return machines


class _Drawing:
    def __init__(self, graph: Graph, captions: Captions) -> None:
        self.graph = graph
        self.captions = captions
        self.transitions: list[Transition] = []
        self.wildcards: list[Wildcard] = []
        self.states: dict[str, None] = {}
        self.sources: set[str] = set()
        self.arrows: list[tuple[Edge, str]] = []
        self.labels: dict[str, list[Move]] = {}

    def add(self, edge: Edge) -> int:
        """Take in an edge, and give the number of transitions that it stands for."""
        label = self.captions.of_edge(edge, self.graph)
        has_action = "!" in label or "?" in label
        if not EDGE_LOOKS.isdisjoint(edge.attributes):
            if has_action:
                self._doubt(edge)
            if points_back(edge):
                edge = edge._replace(source=edge.target, target=edge.source)
        if not has_action:
            if not is_invisible(edge):
                self.arrows.append((edge, label))
            return 0
        if label not in self.labels:
            self.labels[label] = read_label(label, edge.location)
        for action, payload, peer in self.labels[label]:
            if action is None:
                self.wildcards.append(Wildcard(edge.source, peer, edge.target, edge.location))
            else:
                self.transitions.append(Transition(edge.source, action, edge.target, payload, edge.location))
        self.states[edge.source] = self.states[edge.target] = None
        self.sources.add(edge.source)
        return len(self.labels[label])

    def _doubt(self, edge: Edge) -> None:
        """Remark on a transition that the picture does not show as one arrow."""
        if has_no_direction(edge):
            message = "this edge has two arrowheads or none, and is read in the direction of its `->` alone"
            self.graph.remark("direction", message, edge.location)
        if is_invisible(edge):
            self.graph.remark("invisible", "this edge is invisible, but its action counts", edge.location)

    def machine(self, role: str) -> Machine:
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
        if not finals and graph.attributes.get("finals") != "marked":
            finals = [name for name in states if name not in self.sources]
        return Machine(
            role, initial, finals, self.transitions, wildcards=self.wildcards, location=graph.location,
            places={name: node.location for name, node in states.items()}, notes=graph.notes.values(),
        )  # fmt: skip

    def _marks(self) -> tuple[Edge | None, list[str], set[str]]:
        """Read the edges with no action: the start arrow, the states with an exit, and the arrows' tails."""
        start: Edge | None = None
        exits, markers = [], set()
        for edge, label in self.arrows:
            tail, head = self.graph.nodes[edge.source], self.graph.nodes[edge.target]
            unnamed = self.captions.is_blank(tail) or re.fullmatch(_START_NAME, edge.source)
            if edge.source not in self.states and (unnamed or is_marker(tail)):
                if start and start.target != edge.target:
                    message = f"the machine has two initial states, {start.target} and {edge.target}"
                    raise InputError(message, edge.location, related=[start.location])
                start = edge
                markers.add(edge.source)
                self.states[edge.target] = None
            elif edge.target not in self.states and is_marker(head) and not label:
                exits.append(edge.source)
                self.states[edge.source] = None
            else:
                read_label(label, edge.location)
                hint = 'label it [label="peer!message"], or draw a start arrow from a node with [shape=point]'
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


def _role(drawing: _Drawing, roles: Sequence[str], alone: bool) -> str:
    graph = drawing.graph
    if "role" in graph.attributes:
        return graph.attributes["role"]
    if graph.name != _ANONYMOUS and graph.name and (graph.name in roles or not roles):
        return graph.name
    file = os.path.splitext(os.path.basename(graph.location.file))[0]
    stem = unescaped_name(file) if alone and file.isprintable() and not file.startswith("<") else ""
    if not roles and is_name(stem.rpartition("__")[2]):
        return stem.rpartition("__")[2]
    # No role sends to itself, so a peer is never the answer.
    peers = {transition.action.peer for transition in drawing.transitions}
    candidates = [role for role in roles if role not in peers]
    for name in (graph.name if graph.name != _ANONYMOUS else None, stem):
        for matches in _matches(name, candidates) if name else ():
            if len(matches) == 1:
                return matches[0]
    if graph.name == _ANONYMOUS and _ANONYMOUS in candidates:
        return _ANONYMOUS
    hint = "name it with --role R or ROLE=FILE" if alone else "name each graph after its role: `digraph R {`"
    raise InputError(
        "cannot tell which role this machine plays from the name of the graph or of the file",
        graph.location,
        hint=f"{hint}; the roles are {listing(roles)}" if roles else hint,
    )


def _matches(name: str, roles: list[str]) -> Iterator[list[str]]:
    """The roles that a name may stand for, from the strictest reading to the loosest."""
    for fold in (str, str.casefold):
        whole = fold(name)
        yield [role for role in roles if fold(role) in (whole, whole.rpartition("__")[2])]
        words = f"_{re.sub(r'[-. ]', '_', whole)}_"
        inside = [role for role in roles if f"_{fold(role)}_" in words]
        yield [role for role in inside if not any(role != other and role in other for other in inside)]
