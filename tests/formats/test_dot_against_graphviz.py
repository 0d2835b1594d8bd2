"""The reader and the writer against Graphviz itself, on generated graphs."""

import json
import os
import random
from collections import Counter
from contextlib import suppress
from xml.etree import ElementTree

import pytest

from symcheck.formats import format_machines, parse_machines
from symcheck.formats.dot.display import Captions
from symcheck.formats.dot.drawing import has_no_direction, is_double, points_back
from symcheck.formats.dot.syntax import parse_graphs
from symcheck.model.errors import InputError
from symcheck.model.limits import DEFAULT_LIMITS
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.source import Source

pygraphviz = pytest.importorskip("pygraphviz")
cgraph = pygraphviz.graphviz
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

ROUNDS = int(os.environ.get("SYMCHECK_DOT_ROUNDS", "400"))
NODES = [
    *("a", '"a"', "A", "b", "c", "1", '"1"', "1.", "1.0", "01", ".5", "-.5", "-1", "é€", "nodes", '"node"'),
    *('"&amp;"', '"&"', '"&#97;"', r'"\\"', r'"\n"', r'"\""', '"a\\\nb"', '"a" + "b"', '"a:n"', '""'),
    *("<h>", "<<b>h</b>>", '<a> + ""', '"#"', "2b", "1.2.3", "a.5", "1-1"),
]
GAPS = [*" " * 12, "\n", "/* /* -> */", "// }\n", "\n# 1\n", " # {\n"]
ATTRIBUTES = {
    "node": {"shape": ["doublecircle", "circle", '""', "<point>"], "peripheries": ["1", "2.", '"2"']},
    "edge": {
        "label": ['"q!a"', '"q!b"', '"q" + "?c"', "<q!d>", '""', r'"\\&lt;\""'],
        "key": ["k", '"k"', "1", '""'],
        "dir": ["back", "forward"],
    },
    "graph": {"role": ["p", '"p&amp;"'], "label": ["title"]},
}


class Writer:
    """Random statements over a few names, so that they often meet."""

    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.names = self.rng.sample(NODES, self.rng.randint(2, 5))

    def graph(self) -> str:
        strict = self.keyword(self.rng.choice(["strict ", ""]))
        return f"{strict}{self.keyword('digraph')} g {self.body(0)}"

    def keyword(self, word: str) -> str:
        return self.rng.choice([word, word.upper(), word.title()])

    def body(self, depth: int) -> str:
        statements = (self.statement(depth) for _ in range(self.rng.randint(0, 3 if depth else 8)))
        return (
            "{" + "".join(s + self.rng.choice([";", " "]) + self.rng.choice(GAPS) for s in statements) + "}"
        )

    def statement(self, depth: int) -> str:
        rng = self.rng
        match rng.randrange(8):
            case 0 | 1:
                kind = rng.choice(list(ATTRIBUTES))
                return self.keyword(kind) + rng.choice(["", "", " macro="]) + (self.attributes(kind) or "[]")
            case 2:
                return rng.choice(["role = q", '"ro" + "le" = r', self.subgraph(depth)])
            case 3:
                return self.end(depth) + self.attributes("node")
            case 4:
                return f'{rng.choice(self.names)} -> {rng.choice(self.names)} [label="q!e&amp;"]'
        arrow = rng.choice(["->", " -> ", f"{rng.choice(GAPS)}->"])
        return arrow.join(self.end(depth) for _ in range(rng.randint(2, 3))) + self.attributes("edge")

    def end(self, depth: int) -> str:
        if self.rng.random() < 0.35:
            return self.subgraph(depth)
        names = self.rng.choices(self.names, k=self.rng.choice([1, 1, 1, 2]))
        return ", ".join(name + self.rng.choice(["", "", "", ":n", ':"p":s']) for name in names)

    def subgraph(self, depth: int) -> str:
        name = self.rng.choice([None, "", "s", '"s"', "t", "g"])
        head = "" if name is None else f"{self.keyword('subgraph')} {name}"
        return head + (self.body(depth + 1) if depth < 3 else "{}")

    def attributes(self, kind: str) -> str:
        rng, values = self.rng, ATTRIBUTES[kind]
        pairs = (f"{key}={rng.choice(values[key])}" for key in rng.choices(list(values), k=rng.randrange(4)))
        listed = rng.choice([", ", ";", " ", "]["]).join(pairs)
        return f"[{listed}]" if listed else ""


def parsed(text: str):
    (graph,) = parse_graphs(Source("g.dot", text), DEFAULT_LIMITS)
    return graph


def our_structure(text: str):
    graph = parsed(text)
    nodes = [
        (name, *(node.attributes.get(key, "") for key in ATTRIBUTES["node"]))
        for name, node in graph.nodes.items()
    ]
    edges = [(*e[:2], e.attributes.get("label", ""), e.attributes.get("dir", "")) for e in graph.edges]
    return graph.attributes.get("role", ""), nodes, Counter(edges)


def their_structure(text: str):
    def values(handle, *keys):
        return [(cgraph.agget(handle, key.encode()) or b"").decode() for key in keys]

    def name(handle) -> str:
        return (cgraph.agnameof(handle) or b"").decode()

    def walk(first, following, *owner):
        with suppress(StopIteration):
            handle = first(graph.handle, *owner)
            while handle is not None:
                yield handle
                handle = following(graph.handle, handle)

    # The wrapper's own classes cannot hold a node whose name is empty.
    graph, nodes, edges = pygraphviz.AGraph(string=text), [], Counter()
    for node in walk(cgraph.agfstnode, cgraph.agnxtnode):
        nodes.append((name(node), *values(node, *ATTRIBUTES["node"])))
        for edge in walk(cgraph.agfstout, cgraph.agnxtout, node):
            edges[name(node), name(cgraph.aghead(edge)), *values(edge, "label", "dir")] += 1
    return *values(graph.handle, "role"), nodes, edges


def drawn(text: str):
    return json.loads(pygraphviz.AGraph(string=text).draw(format="json", prog="dot"), strict=False)


def letters(text: str, kind: str) -> list[str]:
    """The text on each node or each edge, with its lines run together."""
    picture = ElementTree.fromstring(pygraphviz.AGraph(string=text).draw(format="svg", prog="dot"))
    parts = picture.iterfind(f".//*[@class='{kind}']")
    return ["".join(span.text or "" for span in part.iterfind("{*}text")).replace("\n", "") for part in parts]


def test_statements_build_the_graph_that_graphviz_builds():
    compared = 0
    for seed in range(ROUNDS):
        text = Writer(seed).graph()
        try:
            ours = our_structure(text)
        except InputError as error:
            assert "any of them may be meant" in error.message, text
            continue
        assert ours == their_structure(text), text
        compared += 1
    assert compared > 0.9 * ROUNDS


COMMON = [
    *("q", "!", "é", ";", "#", "&amp;", "&lt;", "&quot;", "&eacute;", "&Omega;", "&#33;", "&#x3F;", "&#92;"),
    *("&#000065;", "&#0000065;", "&#x000041;", "&thetasym;", "&apos;", "amp;", "\n"),
    *(r"\N", r"\E", r"\T", r"\H", r"\G", r"\L", r"\n", r"\l", r"\r", r"\\", r"\x", "T", "n"),
]
QUOTED = [*COMMON, "&", "&#X41;", "&AMP;", "&nope;", r"\"", "\\\n", '" + "', "<b>"]
BRACKETED = [*COMMON, "<b>x</b>", "<BR/>", '<font color="red">&gt;</font>', "<!-- <i>?</i> -->", '"']


def test_labels_have_the_text_that_graphviz_draws():
    for seed in range(ROUNDS // 100):
        rng, edges = random.Random(seed), []
        for number in range(30):
            pieces, form = rng.choice([(QUOTED, '"x{}x"'), (BRACKETED, "<x{}x>")])
            label = form.format("".join(rng.choices(pieces, k=rng.randint(1, 5))))
            edges.append(f'"t{number}{rng.choice(["", "&lt;", chr(92) * 2])}":n -> h{number} [label={label}]')
        text = "digraph g {" + "\n".join(edges) + "}"
        graph, captions = parsed(text), Captions(DEFAULT_LIMITS)
        for line, ours, theirs in zip(edges, graph.edges, letters(text, "edge"), strict=True):
            assert captions.of_edge(ours, graph).replace("\n", "") == theirs, line


def test_outlines_and_arrowheads_are_those_that_graphviz_draws():
    nodes = [
        f'"{shape}{rings}" [shape={shape}, peripheries="{rings}"]'
        for shape in ("circle", "doublecircle", "DoubleCircle", "tripleoctagon", "record")
        for rings in ("", "0", "1", "2", "3", "02", " 2", "2.5", "-2", "two")
    ]
    text = "digraph {" + " ".join(nodes) + "}"
    for ours, theirs in zip(parsed(text).nodes.values(), drawn(text)["objects"], strict=True):
        assert is_double(ours) == (sum(step["op"] in "ep" for step in theirs.get("_draw_", ())) > 1), ours
    edges = [
        f'a -> b [dir="{direction}" {heads}]'
        for direction in ("", "forward", "back", "both", "none", "Back")
        for heads in ("", "arrowhead=none", "arrowtail=none")
        if (direction, heads) != ("back", "arrowtail=none")
    ]
    text = "digraph {" + " ".join(edges) + "}"
    for ours, theirs in zip(parsed(text).edges, drawn(text)["edges"], strict=True):
        tail, head = "_tdraw_" in theirs, "_hdraw_" in theirs
        assert (points_back(ours), has_no_direction(ours)) == (tail and not head, tail == head), ours


def test_graphviz_reads_what_is_written_as_the_same_machine():
    pieces = ["a", "1", ".", "&", "&amp;", "&#97;", '"', "\\\\", "\\N", "\\n", "<", "é", "node", ":", "#"]
    for seed in range(ROUNDS // 50):
        rng = random.Random(seed)
        role, *states = ("".join(rng.choices(pieces, k=rng.randint(1, 3))) for _ in range(6))
        steps = [Transition(s, Action("q", "!", f"{n}{s}"), rng.choice(states)) for n, s in enumerate(states)]
        machine = Machine(role, states[0], states[3:], steps)
        text = format_machines(machine, "dot")
        their_role, nodes, edges = their_structure(text)
        assert (their_role, {name for name, shape, _ in nodes if shape == "doublecircle"}) == (
            role,
            machine.finals,
        )
        arrows = [("__start", states[0]), *((step.source, step.target) for step in steps)]
        assert Counter(edge[:2] for edge in edges.elements()) == Counter(arrows)
        assert set(letters(text, "node")[1:]) == set(states)
        assert parse_machines(pygraphviz.AGraph(string=text).string()) == [machine], text
