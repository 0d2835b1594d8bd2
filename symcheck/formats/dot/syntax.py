"""The parser of DOT's statements. Subgraphs nest on an explicit stack, and `builder` applies each."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from symcheck.formats.dot.builder import Builder, End
from symcheck.formats.dot.display import Html
from symcheck.formats.dot.graph import Attributes, Graph
from symcheck.formats.dot.lexer import KEYWORDS, Lexer, with_split
from symcheck.formats.dot.spelling import with_real_names
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Location, Source

# Tools print every edge in this shape, and one match is faster than its tokens.
_PLAIN_ID = rf'(?:"(\w++)"|(\d++|(?!(?i:{"|".join(KEYWORDS)})\b)[A-Za-z_]\w*+))'
_PLAIN_EDGE = re.compile(rf'({_PLAIN_ID} -> {_PLAIN_ID} \[ ?label="([^"\\]*+)",? ?\]);\s*+', re.ASCII)
_QUOTE_IT = 'quote a value that is not a plain word, as in [label="peer!message"]'
# Other attributes are layout. Keeping them could make each copy of the defaults as large as the file.
_MEANINGFUL = {
    *("label", "xlabel", "key", "dir", "arrowhead", "arrowtail", "style", "shape", "peripheries"),
    *("role", "roles", "registers", "finals", "names"),
}


@dataclass(slots=True)
class _Braces:
    """A pair of braces, with the statement that is being read inside them."""

    opening: int
    start: int = 0
    ends: list[End] = field(default_factory=list)


def parse_graphs(source: Source, limits: Limits) -> list[Graph]:
    parser = _Parser(source, limits)
    graphs = []
    while parser.token:
        try:
            graphs.append(parser.graph())
        except InputError as error:
            raise with_split(error, parser.split) from None
        limits.enforce("roles", len(graphs), graphs[-1].location)
        parser.accept(";")
    return list(map(with_real_names, graphs))


class _Parser(Lexer):
    def __init__(self, source: Source, limits: Limits) -> None:
        super().__init__(source, limits)
        self.limits = limits
        self.size = -limits.roles  # Each machine may have a start arrow, which is no transition.

    def graph(self) -> Graph:
        start = self.start
        if strict := self.token.lower() == "strict":
            self.take()
        if self.token.lower() == "graph":
            raise InputError(
                "this graph is undirected", self.here(), hint="write `digraph`, and edges with `->`"
            )
        if self.token.lower() != "digraph":
            raise self.unexpected("`digraph`")
        self.take()
        name = None if self.token == "{" else str(self.id("the graph's name or `{`"))
        graph = Graph(name, self.since(start), strict)
        builder, scopes = Builder(graph, self.limits, self.size), [_Braces(self.start)]
        self.expect("{")
        while scopes:
            self._step(builder, scopes)
        builder.finish()
        if self.split:
            graph.notes["split"] = self.split
        self.size, self.split = builder.size, None
        return graph

    def _step(self, builder: Builder, scopes: list[_Braces]) -> None:
        """Read a statement, or as much of one as lies before the next brace."""
        scope = scopes[-1]
        if not scope.ends:
            if plain := _PLAIN_EDGE.match(self.text, self.start):
                self._plain_edges(builder, plain)
            scope.start = self.start
            if self.token in (";", ","):
                self.take()
                return
            if self._defaults(builder):
                return
            if not self.token:
                raise InputError("this `{` is never closed", self.source.at(scope.opening))
            if self.accept("}"):
                scopes.pop()
                if scopes:
                    self._after_end(builder, scopes[-1], builder.close())
                return
        if self.token == "{" or self.token.lower() == "subgraph":
            named = self.token != "{" and self.take() and self.token != "{"
            builder.open(self.id("the subgraph's name or `{`") if named else None)
            scopes.append(_Braces(self.start))
            self.expect("{")
            return
        names: list[str] = []
        while not names or self.accept(","):
            start, written = self.start, self.id("a node" if scope.ends else "a node, an edge or `}`")
            name = str(written)
            if self.token == "=" and not (names or scope.ends):
                builder.set_defaults("graph", self._value(name, {}))
                return
            names.append(name)
            if isinstance(written, Html):
                builder.bracketed[name] += 1
            builder.mention(name, (start, self.consumed))
            while self.accept(":"):
                self.id("a port")
        self._after_end(builder, scope, names)

    def _defaults(self, builder: Builder) -> bool:
        """Read `node [a=b]` or its like, if that comes next."""
        if (kind := self.token.lower()) not in ("graph", "node", "edge"):
            return False
        self.take()
        if self.token != "[" and self.peek() == "=":
            # Graphviz passes over the name of a macro, and applies its attributes at once.
            self.id("`[`")
            self.take()
        if self.token != "[":
            raise self.unexpected("`[`", f'`{kind}` is a keyword: a state of that name is written "{kind}"')
        attributes = self._attributes()
        attributes.pop("key", None)
        builder.set_defaults(kind, attributes)
        return True

    def _plain_edges(self, builder: Builder, plain: re.Match[str] | None) -> None:
        end = self.start
        while plain:
            tail, head = 2 if plain[2] else 3, 4 if plain[4] else 5
            source, target, label = plain.group(tail, head, 6)
            builder.mention(source, plain.span(tail))
            builder.mention(target, plain.span(head))
            builder.add_edge(source, target, {"label": label}, Location(self.source, *plain.span(1)))
            end = plain.end()
            plain = _PLAIN_EDGE.match(self.text, end)
        self.seek(end)

    def _after_end(self, builder: Builder, scope: _Braces, end: End) -> None:
        scope.ends.append(end)
        if self.token == "--":
            raise InputError("this edge is undirected", self.here(), hint="write `->`")
        if self.accept("->"):
            return
        attributes, ends, scope.ends = self._attributes(), scope.ends, []
        if len(ends) > 1:
            builder.connect(ends, attributes, self.since(scope.start))
        elif isinstance(end, list):
            for name in end:
                builder.graph.nodes[name].attributes.update(attributes)

    def _attributes(self) -> Attributes:
        attributes: Attributes = {}
        while self.accept("["):
            while not self.accept("]"):
                self._value(self.id("an attribute or `]`", _QUOTE_IT), attributes)
                if self.token in (",", ";"):
                    self.take()
        return attributes

    def _value(self, key: str, attributes: Attributes) -> Attributes:
        value = self.id("a value", _QUOTE_IT, keywords=True) if self.accept("=") else "true"
        if key in _MEANINGFUL:
            attributes[key] = value if key.endswith("label") else str(value)
        return attributes
