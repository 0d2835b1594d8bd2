"""The text that Graphviz shows for a label, and the label that shows a given text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping

from symcheck.formats.dot.graph import Edge, Graph, Node
from symcheck.formats.names import unescaped_name
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Location

# Graphviz reads no longer entities than these. The last plane, which it cannot show, is let through here.
_ENTITY = r"&(?:\#(\d{1,6}|1\d{6})|\#[xX]([\da-fA-F]{1,5})|(?!apos;)(\w{2,7}));"
_XML_ENTITY = r"&(?:\#0*(\d{1,7})|\#x0*([\da-fA-F]{1,6})|(\w{2,8}));"
_MARKUP = r"(?s)<!--.*?(?:-->|\Z)|<!\[CDATA\[(.*?)(?:\]\]>|\Z)|</?(\w*+)[^<>]*+>|([^<]++|<)"
_BREAKS = ("br", "td")
_ELEMENTS = (*_BREAKS, "table", "tr", "hr", "vr", "img", "font", "b", "i", "u", "o", "s", "sub", "sup")


class Html(str):
    """A string that was written between `<` and `>`."""


def escape(text: str) -> str:
    """A DOT string that Graphviz shows as exactly this text."""
    text = text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    if not text.isprintable():
        text = "".join(c if c.isprintable() else f"&#{ord(c)};" for c in text)
    return f'"{text}"'


def shown(label: str, names: Mapping[str, str], where: Location) -> str:
    """The text that Graphviz shows for a label. `names` has what `\\T` and its like stand for, by letter."""
    if isinstance(label, Html):
        return unescaped_name(_substituted(_without_markup(label, where), {**names, "\\": "\\"}))
    if "\\" not in label and "&" not in label:
        return label
    # The order is Graphviz's: a name may bring an entity, and an entity a backslash.
    text = re.sub(_ENTITY, _character, _substituted(label, names), flags=re.ASCII)
    return unescaped_name(re.sub(r"(?s)\\(.?)", lambda e: "\n" if e[1] in ("n", "l", "r") else e[1], text))


def _substituted(text: str, names: Mapping[str, str]) -> str:
    if not names or "\\" not in text:
        return text
    return re.sub(r"\\(.)", lambda found: names.get(found[1], found[0]), text)


def _without_markup(label: str, where: Location) -> str:
    parts = []
    for literal, element, text in re.findall(_MARKUP, label):
        if not element:
            if "&" in text:
                text = re.sub(_XML_ENTITY, _character, text, flags=re.ASCII)
            # Only markup breaks a line here.
            parts.append((literal or text).replace("\n", "").replace("\t", ""))
        elif element.lower() in _BREAKS:
            parts.append("\n")
        elif element.lower() not in _ELEMENTS:
            hint = "between `<` and `>`, write `&lt;` and `&gt;` for the brackets themselves"
            raise InputError(f"Graphviz has no HTML element <{element[:40]}>", where, hint=hint)
    return "".join(parts)


def _character(entity: re.Match[str]) -> str:
    decimal, hexadecimal, name = entity.groups()
    if name:
        from html.entities import name2codepoint

        code = ord("'") if name == "apos" else name2codepoint.get(name, -1)
    else:
        code = int(decimal) if decimal else int(hexadecimal, 16)
    if not (0 <= code < 0xD800 or 0xE000 <= code <= 0x10FFFF):
        return entity[0]
    return " " if unicodedata.category(chr(code)) == "Zs" else chr(code)


class Captions:
    """The text of labels. A default may label any number of edges, so each is worked out once."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._known: dict[tuple[str, bool], str] = {}
        self._blank: dict[tuple[str, bool], bool] = {}
        self._expanded = 0

    def of_edge(self, edge: Edge, graph: Graph) -> str:
        label = self._text(edge.attributes.get("label", ""), edge, graph)
        return label or self._text(edge.attributes.get("xlabel", ""), edge, graph)

    def is_blank(self, node: Node) -> bool:
        label = node.attributes.get("label", "\\N")
        key = label, isinstance(label, Html)
        if key not in self._blank:
            self._blank[key] = not shown(label, {}, node.location).strip()
        return self._blank[key]

    def _text(self, label: str, edge: Edge, graph: Graph) -> str:
        key = label, isinstance(label, Html)
        if (text := self._known.get(key)) is not None:
            return text
        uses = len(re.findall(r"\\[THEG]", label)) if "\\" in label else 0
        if isinstance(label, Html):
            # Here an entity may spell part of an escape.
            uses += label.count("&#")
        if not uses:
            return self._known.setdefault(key, shown(label, {}, edge.location).strip())
        names = {
            "T": edge.source,
            "H": edge.target,
            "E": f"{edge.source}->{edge.target}",
            "G": graph.name or "",
        }
        self._expanded += len(label) + uses * max(map(len, names.values()))
        self._limits.enforce("megabytes", self._expanded / 1e6, edge.location, "the text of the labels")
        return shown(label, names, edge.location).strip()
