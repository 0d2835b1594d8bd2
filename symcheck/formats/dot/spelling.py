"""How the names of states and roles are spelt in a written graph.

To Graphviz a name is the text between its quotes, in which only `\\"` is an escape. So no name can end in
one backslash, and characters that reading a file would normalise have no spelling either. A graph with such
a name has all its names escaped as labels are, which Graphviz shows rightly and keeps apart.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import replace

from symcheck.formats.dot.display import escape
from symcheck.formats.dot.graph import Graph
from symcheck.formats.names import unescaped_name

START = "__start"
_UNQUOTABLE = r'(?<!\\)(?>\\\\)*+\\(?:["\n]|\Z)'
_KEPT_IN_FILES = str.maketrans("", "", "\n\t\u200c\u200d")
_ESCAPE = r"\\\\|&amp;|&#([0-9]{1,7});"


def spelling_for(names: Collection[str]) -> tuple[Callable[[str], str], str | None]:
    """How to write these names, and the graph's `names` attribute if the two spellings differ."""
    special = [name for name in names if _has_escape(name) or not name.isprintable()]
    if any(re.search(_UNQUOTABLE, n) or not n.translate(_KEPT_IN_FILES).isprintable() for n in special):
        return escape, "escaped"
    return _quoted, "verbatim" if special else None


def needs_label(name: str, spelt: str) -> bool:
    """Whether Graphviz would show something else for the node. It numbers those that start with `%`."""
    return name.startswith("%") or (_has_escape(name) and spelt != escape(name))


def with_real_names(graph: Graph) -> Graph:
    """The graph with its names unescaped, if they were written escaped."""
    if not _is_escaped(graph):
        return graph
    attributes = {key: _unescaped(value) for key, value in graph.attributes.items()}
    graph = replace(graph, name=graph.name and _unescaped(graph.name), attributes=attributes)
    if not _has_escape("".join(graph.nodes)):
        return graph
    real = {name: _unescaped(name) for name in graph.nodes}
    # Nodes that were added by hand must not merge with others, as they do not for Graphviz.
    if len(set(real.values())) < len(real):
        return graph
    return replace(
        graph,
        nodes={real[name]: node for name, node in graph.nodes.items()},
        edges=[edge._replace(source=real[edge.source], target=real[edge.target]) for edge in graph.edges],
    )


def _is_escaped(graph: Graph) -> bool:
    marks = graph.attributes
    if "names" in marks:
        return marks["names"] == "escaped"
    # Files from before the `names` attribute are all escaped, and are known by the writer's other marks.
    return marks.get("finals") == "marked" and "role" in marks and START in graph.nodes


def _has_escape(name: str) -> bool:
    return "&" in name or "\\" in name


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '\\"') + '"'


def _unescaped(name: str) -> str:
    return unescaped_name(re.sub(_ESCAPE, _character, name)) if _has_escape(name) else name


def _character(found: re.Match[str]) -> str:
    if not found[1]:
        return found[0][0]
    code = int(found[1])
    return chr(code) if code < 0xD800 or 0xE000 <= code <= 0x10FFFF else found[0]
