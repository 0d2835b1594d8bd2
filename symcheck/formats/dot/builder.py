"""Building a graph from DOT statements as Graphviz does: defaults, subgraphs, and which edges are one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise, product

from symcheck.formats.dot.graph import Attributes, Edge, Graph, Node
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Location

_Pair = tuple[str, str]


@dataclass(slots=True)
class Subgraph:
    """What is kept of a subgraph after its closing brace, since its name opens it again within one parent."""

    defaults: dict[str, Attributes] = field(default_factory=dict)
    """Only the defaults that it set itself: the rest are the parent's at the time of each opening."""
    children: dict[str, Subgraph] = field(default_factory=dict)
    nodes: set[str] = field(default_factory=set)
    pairs: set[_Pair] = field(default_factory=set)
    unread: list[range] = field(default_factory=list)
    """The stretches of the builder's log that `nodes` and `pairs` still lack."""

    def __bool__(self) -> bool:
        return bool(self.nodes or self.unread)


@dataclass(slots=True)
class _Opening:
    subgraph: Subgraph
    defaults: dict[str, Attributes]
    logged: int


End = list[str] | Subgraph
"""One end of an edge statement."""


class Builder:
    """Applies statements to a graph. `size` counts the edges asked for, with those of earlier graphs."""

    def __init__(self, graph: Graph, limits: Limits, size: int) -> None:
        self.graph = graph
        self.limits = limits
        self.size = size
        self.bracketed: Counter[str] = Counter()
        """How often each node is mentioned as `<name>`."""
        self._open = [_Opening(Subgraph(), {"node": {}, "edge": {}}, 0)]
        # Mentions are logged once, and read on demand: to enter each in all its subgraphs costs their depth.
        self._log: list[str | _Pair] = []
        self._source = graph.location.source
        self._entries_read = 0
        self._keyed: dict[tuple[str, str, str], int] = {}
        self._between: dict[_Pair, list[int]] = {}

    def open(self, name: str | None) -> None:
        parent = self._open[-1]
        subgraph = Subgraph() if name is None else parent.subgraph.children.setdefault(name, Subgraph())
        defaults = {kind: outer | subgraph.defaults.get(kind, {}) for kind, outer in parent.defaults.items()}
        self._open.append(_Opening(subgraph, defaults, len(self._log)))

    def close(self) -> Subgraph:
        self._hand_over(self._open[-1])
        return self._open.pop().subgraph

    def finish(self) -> None:
        mentions = Counter(self._log if self.bracketed else ())
        for name, count in self.bracketed.items():
            if count < mentions[name]:
                message = f'<{name[:60]}> and "{name[:60]}" are read as one node; newer Graphviz draws two'
                self.graph.remark("brackets", message, self.graph.nodes[name].location)

    def set_defaults(self, kind: str, attributes: Attributes) -> None:
        opening = self._open[-1]
        if kind != "graph":
            opening.defaults[kind].update(attributes)
            opening.subgraph.defaults.setdefault(kind, {}).update(attributes)
        elif len(self._open) == 1:
            self.graph.attributes.update(attributes)

    def mention(self, name: str, span: tuple[int, int]) -> None:
        self._log.append(name)
        if name not in self.graph.nodes:
            self.graph.nodes[name] = Node(
                self._open[-1].defaults["node"].copy(), Location(self._source, *span)
            )

    def connect(self, ends: list[End], attributes: Attributes, where: Location) -> None:
        for tails, heads in pairwise(ends):
            if not (tails and heads):
                continue
            sources, targets = self._nodes(tails, where), self._nodes(heads, where)
            self.limits.enforce("size", max(self.size, 0) + len(sources) * len(targets), where)
            for source, target in product(sources, targets):
                self.add_edge(source, target, attributes, where)

    def add_edge(self, source: str, target: str, attributes: Attributes, where: Location) -> None:
        self.size += 1
        key = attributes.get("key")
        if (key is not None or self.graph.strict) and self._absorbed(source, target, key, attributes, where):
            return
        defaults = self._open[-1].defaults["edge"]
        self.graph.edges.append(
            Edge(source, target, defaults | attributes if defaults else attributes, where)
        )

    def _absorbed(
        self, source: str, target: str, key: str | None, attributes: Attributes, where: Location
    ) -> bool:
        """Whether an earlier edge stands in for this one. If not, it is entered as the next to be made."""
        graph, pair = self.graph, (source, target)
        parallel = self._between.setdefault(pair, []) if graph.strict else []
        absorbed = True
        if key is not None and (source, target, key) in self._keyed:
            self._update(self._keyed[source, target, key], attributes, where)
        elif key is None and len(parallel) > 1:
            message = (
                f"this strict graph has several edges {source} -> {target}, and any of them may be meant"
            )
            raise InputError(message, where, hint="give this edge a `key`, or remove `strict`")
        elif key is None and parallel:
            self._update(parallel[0], attributes, where)
        elif parallel and self._holds(pair, where):
            self._remark_on_loss(pair, "this one is dropped", where)
        else:
            absorbed = False
            parallel.append(len(graph.edges))
            if key is not None:
                self._keyed[source, target, key] = len(graph.edges)
        if graph.strict and len(self._open) > 1:
            self._log.append(pair)
        return absorbed

    def _update(self, index: int, attributes: Attributes, where: Location) -> None:
        """Apply a later statement to an edge. It changes only what it lists: defaults are for new edges."""
        source, target, old, location = self.graph.edges[index]
        new, alone = old | attributes, self._open[-1].defaults["edge"] | attributes
        for name in ("label", "xlabel"):
            if old.get(name) and old[name] != new[name]:
                self._remark_on_loss((source, target), f"the label {old[name][:60]!r} is replaced", where)
            elif alone.get(name) and alone[name] != new.get(name):
                self._remark_on_loss((source, target), f"the label {alone[name][:60]!r} is dropped", where)
        if (old.get("dir") == "back") != (alone.get("dir") == "back") and alone.get("label"):
            self._remark_on_loss((source, target), "only one direction is kept", where)
        relabels = "label" in attributes or "xlabel" in attributes
        self.graph.edges[index] = Edge(source, target, new, where if relabels else location)

    def _remark_on_loss(self, pair: _Pair, loss: str, where: Location) -> None:
        edge = " -> ".join(name[:60] for name in pair)
        if self.graph.strict:
            message = f"a strict graph keeps one edge {edge}, so {loss}; remove `strict` to keep both"
        else:
            message = f"edges {edge} with the same key are one edge, so {loss}"
        self.graph.remark("merge", message, where)

    def _holds(self, pair: _Pair, where: Location) -> bool:
        """Whether the open subgraph has such an edge. Only there does Graphviz seek a rival to a new key."""
        if len(self._open) == 1:
            return True
        self._hand_over(self._open[-1])
        return pair in self._read(self._open[-1].subgraph, where).pairs

    def _hand_over(self, opening: _Opening) -> None:
        if opening.logged < len(self._log):
            opening.subgraph.unread.append(range(opening.logged, len(self._log)))
            opening.logged = len(self._log)

    def _nodes(self, end: End, where: Location) -> Collection[str]:
        if isinstance(end, list):
            return end
        return sorted(self._read(end, where).nodes, key=lambda name: self.graph.nodes[name].location.start)

    def _read(self, subgraph: Subgraph, where: Location) -> Subgraph:
        for stretch in subgraph.unread:
            # Nested subgraphs read the same stretch again, which must not go on without bound.
            self._entries_read += len(stretch)
            self.limits.enforce("size", self._entries_read - len(self._source.text), where)
            for entry in self._log[stretch.start : stretch.stop]:
                if isinstance(entry, str):
                    subgraph.nodes.add(entry)
                else:
                    subgraph.pairs.add(entry)
        subgraph.unread.clear()
        return subgraph
