"""What a drawing means as a machine: its role, its initial and final states, and its transitions."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence

from symcheck.formats.dot.labels import Move, read_label
from symcheck.formats.dot.syntax import Edge, Graph, Node, parse_graphs
from symcheck.formats.names import is_name, unescaped_name
from symcheck.model.errors import InputError, Note, listing
from symcheck.model.limits import Limits
from symcheck.model.machine import Machine, Transition, Wildcard
from symcheck.model.source import Source

# Scribble and nuScr give every graph this name.
_ANONYMOUS = "G"
_MARKER_SHAPES = ("point", "none", "plain", "plaintext", "note")
_START_NAME = r"(?i)[\W_]*+(?:(?:start|init|initial|entry|begin|null)[\d_]*+)?"


def read_dot(source: Source, role: str | None, roles: Sequence[str], limits: Limits) -> list[Machine]:
    graphs = parse_graphs(source, limits)
    machines, size = [], 0
    for graph in graphs:
        drawing = _Drawing(graph)
        for edge in graph.edges:
            size += drawing.add(edge)
            limits.enforce("size", size, edge.location)
        alone = len(graphs) == 1
        machines.append(drawing.machine(role if role is not None and alone else _role(drawing, roles, alone)))
    return machines


class _Drawing:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.transitions: list[Transition] = []
        self.wildcards: list[Wildcard] = []
        self.states: dict[str, None] = {}
        self.sources: set[str] = set()
        self.arrows: list[Edge] = []
        self.labels: dict[str, list[Move]] = {}
        self.notes: list[Note] = []

    def add(self, edge: Edge) -> int:
        """Take in an edge, and give the number of transitions that it stands for."""
        if edge.attributes.get("dir") == "back":
            edge = edge._replace(source=edge.target, target=edge.source)
        label = _label(edge)
        if "!" not in label and "?" not in label:
            if "invis" not in edge.attributes.get("style", ""):
                self.arrows.append(edge)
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

    def machine(self, role: str) -> Machine:
        graph = self.graph
        start, finals, markers = self._marks()
        states = {
            name: node
            for name, node in graph.nodes.items()
            if name in self.states or not (name in markers or _is_marker(node))
        }
        if not states:
            raise InputError("this graph has no states", graph.location)
        finals += (name for name, node in states.items() if _is_double(node))
        initial = self._first(states) if start is None else start.target
        if not finals and graph.attributes.get("finals") != "marked":
            finals = [name for name in states if name not in self.sources]
        return Machine(
            role, initial, finals, self.transitions, wildcards=self.wildcards, location=graph.location,
            places={name: node.location for name, node in states.items()}, notes=self.notes,
        )  # fmt: skip

    def _marks(self) -> tuple[Edge | None, list[str], set[str]]:
        """Read the edges with no action: the start arrow, the states with an exit, and the arrows' tails."""
        start: Edge | None = None
        exits, markers = [], set()
        for edge in self.arrows:
            tail, head = self.graph.nodes[edge.source], self.graph.nodes[edge.target]
            unnamed = not tail.attributes.get("label", "named").strip() or re.fullmatch(
                _START_NAME, edge.source
            )
            if edge.source not in self.states and (unnamed or _is_marker(tail)):
                if start and start.target != edge.target:
                    message = f"the machine has two initial states, {start.target} and {edge.target}"
                    raise InputError(message, edge.location, related=[start.location])
                start = edge
                markers.add(edge.source)
                self.states[edge.target] = None
            elif edge.target not in self.states and _is_marker(head) and not _label(edge):
                exits.append(edge.source)
                self.states[edge.source] = None
            else:
                read_label(_label(edge), edge.location)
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
        if _is_double(states[first]):
            first = next(iter(self.states))
            message = f"the first node is a final state that no edge leaves, so {first} is taken as initial"
        self.notes.append(Note(f"{message}; a start arrow would settle it", location))
        return first


def _label(edge: Edge) -> str:
    return (edge.attributes.get("label") or edge.attributes.get("xlabel", "")).strip()


def _is_marker(node: Node) -> bool:
    return node.attributes.get("shape") in _MARKER_SHAPES or "invis" in node.attributes.get("style", "")


def _is_double(node: Node) -> bool:
    shape = node.attributes.get("shape", "").lower()
    return shape in ("doublecircle", "doubleoctagon") or node.attributes.get("peripheries") == "2"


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
