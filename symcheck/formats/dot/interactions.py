"""The interactions that an edge's label spells, and whether a graph is made of them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

from symcheck.formats.dot.display import Captions
from symcheck.formats.dot.graph import Graph
from symcheck.formats.dot.labels import DATA, is_silent, misspelt_refinement, read_data, read_name
from symcheck.formats.names import QUOTED, after_label, payload_types, quote
from symcheck.model.errors import InputError
from symcheck.model.source import Location

if TYPE_CHECKING:
    from symcheck.model.data import Data

FORM = "an interaction is labelled `A->B:m`, or `A->B:m(int)`"
_WORD = rf'{QUOTED}|(?>[^\s!?(),;:"<>{{}}\[\]→|+-]|-(?!-*+>))++'
_PAYLOAD = rf"(?:\((?P<payload>{QUOTED}|(?>[^(){{}}]|\([^(){{}}]*+\))*+)\)|<(?P<angled>[^<>{{}}]*+)>)?"
_MESSAGE = rf"(?P<label>{_WORD}|)[ \t]*+{_PAYLOAD}"
_REST = r"[ \t]*+(?:[,\n]\s*+|[;.]?\Z)"
_ARROW = rf"\s*+(?P<sender>{_WORD})\s*+(?:->|→)\s*+(?P<receiver>{_WORD})\s*+:\s*+"
_SPELLINGS = (
    _ARROW + _MESSAGE + f"(?P<data>{DATA})" + _REST,
    rf"\s*+{_MESSAGE}\s*+from\s++(?P<sender>{_WORD})\s++to\s++(?P<receiver>{_WORD})(?P<data>{DATA}){_REST}",
)


class DrawnInteraction(NamedTuple):
    sender: str
    receiver: str
    label: str
    payload: str
    data: Data | None = None


def is_interaction(label: str) -> bool:
    """Whether a label is meant as an interaction, well spelt or not."""
    if "->" in label or "→" in label:
        return True
    return "from" in label and bool(re.search(r"\bfrom\s++\S++\s++to\s", label))


def draws_protocol(graph: Graph, captions: Captions) -> bool | None:
    """True for a protocol and False for a machine, by the first label that tells. None if nothing does."""
    for edge in graph.edges:
        label = captions.of_edge(edge, graph)
        if is_silent(label):
            continue
        if "!" in label or "?" in label:
            return is_interaction(label) and any(re.match(form, label) for form in (_ARROW, *_SPELLINGS))
        if is_interaction(label):
            return True
    return False if "role" in graph.attributes else True if "roles" in graph.attributes else None


def read_interactions(label: str, where: Location | None) -> list[DrawnInteraction]:
    """The interactions of a label. Several are parted by commas or line breaks, and are alternatives."""
    messages, position = [], 0
    while position < len(label):
        found = next(filter(None, (re.compile(form).match(label, position) for form in _SPELLINGS)), None)
        if found is None or (not found["label"] and found["payload"] is None):
            raise _no_interaction(label, where)
        payload = found["payload"] or found["angled"] or ""
        data = read_data(found["data"], payload, where)
        sender, receiver, name = (read_name(found[part], where) for part in ("sender", "receiver", "label"))
        payload = read_name(payload, where) if re.fullmatch(QUOTED, payload) else payload_types(payload)
        messages.append(DrawnInteraction(sender, receiver, name, payload, data))
        position = found.end()
    return messages


def write_interaction(message: DrawnInteraction) -> str:
    sender, receiver, label, payload, data = message
    text = f"{quote(sender)}->{quote(receiver)}:{quote(label)}"
    if data:
        return text + after_label(payload or None, data)
    if not payload:
        return text
    if payload.isprintable() and payload == payload_types(payload) and not {*'(){}"'} & {*payload}:
        return f"{text}({payload})"
    spelt = quote(payload)
    return f"{text}({spelt})" if spelt.startswith('"') else f'{text}("{spelt}")'


def _no_interaction(label: str, where: Location | None) -> InputError:
    if re.search(r"(?:->|→)\s*+(?:\{|\w++\s*+,)", label):
        return InputError("multicasts are not supported in DOT", where, hint="draw one edge after another")
    if re.search(r"\w\[[^\]]*+\]\s*+(?:->|→|:)", label):
        return InputError("indexed roles are not supported", where, hint="give each its own name")
    if is_interaction(label) and re.search(r"[{\[]", label):
        return misspelt_refinement("A->B:m", where)
    hint = "draw one edge after another for a sequence" if ";" in label.rstrip(";") else FORM
    return InputError(f"the label {label[:60]!r} is not an interaction", where, hint=hint)
