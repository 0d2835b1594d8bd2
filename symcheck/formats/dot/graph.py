"""A graph as Graphviz holds it once every statement has had its effect."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from symcheck.model.errors import Note
from symcheck.model.source import Location

Attributes = dict[str, str]


class Node(NamedTuple):
    attributes: Attributes
    location: Location


class Edge(NamedTuple):
    """An edge from `source` to `target`. The edges of one statement share their `attributes`."""

    source: str
    target: str
    attributes: Attributes
    location: Location


@dataclass
class Graph:
    """`nodes` are in the order of their first mention. `notes` has the first remark on each topic."""

    name: str | None
    location: Location
    strict: bool
    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    notes: dict[str, Note] = field(default_factory=dict)

    def remark(self, topic: str, message: str, where: Location) -> None:
        self.notes.setdefault(topic, Note(message, where))
