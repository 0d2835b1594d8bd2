"""The DOT language: graphs as nodes, edges and attributes. Subgraphs nest on an explicit stack."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from symcheck.formats.dot.labels import unescape
from symcheck.formats.names import NAME
from symcheck.formats.scanner import Scanner, enforce_count
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Location, Source

_STRING = r'"(?:[^"\\]++|\\(?s:.))*+"'
_COMMENT = r"(?://|\#).*|/\*(?s:.*?)\*/"
_TOKEN = re.compile(rf"(?:\s++|{_COMMENT})*+({_STRING}|->|--|-?\d*+\.\d++|-\d++|{NAME}|.|\Z)")
_NUMBER = re.compile(r"-?\.?\d")
# Tools print every edge in this shape, and one match is faster than its tokens.
_PLAIN_ID = r'("?)(\w++)\{}'
_PLAIN_EDGE = re.compile(
    rf'{_PLAIN_ID.format(1)} -> {_PLAIN_ID.format(3)} \[ ?label="([^"\\&]*+)",? ?\](?=;)', re.ASCII
)
_KEYWORDS = ("graph", "node", "edge", "subgraph", "digraph", "strict")
# The rest is layout. Keeping it would make each copy of the defaults as large as the file allows.
_MEANINGFUL = {"label", "xlabel", "shape", "style", "peripheries", "dir", "role", "finals"}

Attributes = dict[str, str]


class Node(NamedTuple):
    attributes: Attributes
    location: Location


class Edge(NamedTuple):
    source: str
    target: str
    attributes: Attributes
    location: Location


@dataclass
class Graph:
    """`nodes` are in the order of their first mention."""

    name: str | None
    location: Location
    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)


@dataclass
class _Scope:
    """A pair of braces, with the statement that is being read inside them."""

    opening: int
    defaults: dict[str, Attributes]
    first_mention: int
    start: int = 0
    ends: list[range] = field(default_factory=list)
    """The ends of the edge statement so far, each a stretch of the parser's `mentions`."""


def parse_graphs(source: Source, limits: Limits) -> list[Graph]:
    # Each machine may have a start arrow, which is no transition.
    skipped = rf"{_STRING}?|{_COMMENT}|/\*(?s:.*)"
    enforce_count(source, ("->",), skipped, limits, spare=limits.roles)
    parser = _Parser(source, limits)
    graphs = []
    while parser.token:
        graphs.append(parser.graph())
        limits.enforce("roles", len(graphs), graphs[-1].location)
        parser.accept(";")
    return graphs


class _Parser(Scanner):
    def __init__(self, source: Source, limits: Limits) -> None:
        super().__init__(source, _TOKEN)
        self.limits = limits
        self.size = -limits.roles
        self.mentions: list[str] = []

    def graph(self) -> Graph:
        start = self.start
        if self.token.lower() == "strict":
            self.take()
        if self.token.lower() == "graph":
            raise InputError(
                "this graph is undirected", self.here(), hint="write `digraph`, and edges with `->`"
            )
        if self.token.lower() != "digraph":
            raise self.unexpected("`digraph`")
        self.take()
        name = None if self.token == "{" else self._id("the graph's name or `{`")
        graph = Graph(name, self.since(start))
        scopes = [_Scope(self.start, {"graph": graph.attributes, "node": {}, "edge": {}}, 0)]
        self.expect("{")
        while scopes:
            self._step(graph, scopes)
        return graph

    def _step(self, graph: Graph, scopes: list[_Scope]) -> None:
        """Read a statement, or as much of one as lies before the next brace."""
        scope = scopes[-1]
        if not scope.ends:
            scope.start = self.start
            if plain := _PLAIN_EDGE.match(self.text, self.start):
                self._plain_edge(graph, scope, plain)
                return
            if self.accept(";") or self.accept(",") or self._setting(scope):
                return
            if not self.token:
                raise InputError("this `{` is never closed", self.source.at(scope.opening))
            if self.accept("}"):
                scopes.pop()
                if scopes:
                    self._after_end(graph, scopes[-1], scope.first_mention, subgraph=True)
                return
        first = len(self.mentions)
        if self.token == "{" or self.token.lower() == "subgraph":
            if self.token != "{" and self.take() and self.token != "{":
                self._id("the subgraph's name or `{`")
            defaults = {kind: dict(attributes) for kind, attributes in scope.defaults.items()}
            scopes.append(_Scope(self.start, defaults, first))
            self.expect("{")
            return
        while len(self.mentions) == first or self.accept(","):
            start, name = self.start, self._id("a node" if scope.ends else "a node, an edge or `}`")
            self._mention(graph, scope, name, start, self.consumed)
            while self.accept(":"):
                self._id("a port")
        self._after_end(graph, scope, first, subgraph=False)

    def _setting(self, scope: _Scope) -> bool:
        """Read `node [a=b]` and its like, or `a=b`, if one comes next."""
        if (kind := self.token.lower()) in scope.defaults:
            self.take()
            if self.token != "[":
                raise self.unexpected(
                    "`[`", f'`{kind}` is a keyword: a state of that name is written "{kind}"'
                )
            scope.defaults[kind].update(self._attributes())
        elif self.peek() == "=":
            self._attribute(scope.defaults["graph"])
        else:
            return False
        return True

    def _mention(self, graph: Graph, scope: _Scope, name: str, start: int, end: int) -> None:
        self.mentions.append(name)
        if name not in graph.nodes:
            graph.nodes[name] = Node(dict(scope.defaults["node"]), Location(self.source, start, end))

    def _plain_edge(self, graph: Graph, scope: _Scope, plain: re.Match[str]) -> None:
        for group in (2, 4):
            self._mention(graph, scope, plain[group], *plain.span(group))
        where = Location(self.source, *plain.span())
        graph.edges.append(Edge(plain[2], plain[4], {**scope.defaults["edge"], "label": plain[5]}, where))
        self.size += 1
        self.seek(plain.end() + 1)

    def _after_end(self, graph: Graph, scope: _Scope, first: int, subgraph: bool) -> None:
        scope.ends.append(range(first, len(self.mentions)))
        if self.token == "--":
            raise InputError("this edge is undirected", self.here(), hint="write `->`")
        if self.accept("->"):
            return
        attributes, ends, scope.ends = self._attributes(), scope.ends, []
        if len(ends) == 1:
            for index in () if subgraph else ends[0]:
                graph.nodes[self.mentions[index]].attributes.update(attributes)
            return
        where, attributes = self.since(scope.start), scope.defaults["edge"] | attributes
        for sources, targets in pairwise(ends):
            self.size += len(sources) * len(targets)
            self.limits.enforce("size", self.size, where)
            if targets:
                graph.edges += (
                    Edge(self.mentions[s], self.mentions[t], attributes, where)
                    for s in sources
                    for t in targets
                )

    def _attributes(self) -> Attributes:
        attributes: Attributes = {}
        while self.accept("["):
            while not self.accept("]"):
                self._attribute(attributes)
                if self.token in (",", ";"):
                    self.take()
        return attributes

    def _attribute(self, attributes: Attributes) -> None:
        hint = 'quote a value that is not a plain word, as in [label="peer!message"]'
        key = self._id("an attribute or `]`", hint)
        value = self._id("a value", hint, keywords=True) if self.accept("=") else "true"
        if key in _MEANINGFUL:
            attributes[key] = value

    def _id(self, expected: str, hint: str | None = None, keywords: bool = False) -> str:
        if self._at_string():
            parts = [self.take()[1:-1]]
            while self.accept("+"):
                if not self._at_string():
                    raise self.unexpected("a quoted string")
                parts.append(self.take()[1:-1])
            return unescape("".join(parts))
        if self.token == "<":
            return self._html()
        if not keywords and self.token.lower() in _KEYWORDS:
            raise self.unexpected(expected, f'a keyword is a name only in quotes: "{self.token}"')
        return self.take() if _NUMBER.match(self.token) else self.name(expected, hint)

    def _at_string(self) -> bool:
        return len(self.token) > 1 and self.token[0] == '"'

    def _html(self) -> str:
        """The text of `<…>`, without its markup."""
        start, depth = self.start, 0
        for bracket in re.compile("[<>]").finditer(self.text, start):
            depth += 1 if bracket[0] == "<" else -1
            if depth == 0:
                self.seek(bracket.end())
                inside = re.sub(r"(?i)<br\b[^<>]*+>", "\n", self.text[start + 1 : bracket.start()])
                return unescape(re.sub("<[^<>]*+>", "", inside).replace("\\", "\\\\"))
        raise InputError("this `<` is never closed", self.source.at(start))
