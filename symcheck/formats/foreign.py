"""Recognises notations that no reader takes, such as Mermaid and Promela, so that a refusal can name them."""

from __future__ import annotations

import re

from symcheck.model.errors import InputError
from symcheck.model.source import Location, Source

_AS_PROTOCOL = "write the protocol in .gt, Scribble or DOT: a message is `A->B:m.`, and a choice `(… + …)`"
_AS_MACHINE = "write each machine in .csm or DOT, with transitions such as `idle -> busy : peer!label`"
# Front matter, code fences, and the comments of any of these notations.
_PREAMBLE = r"(?:\s*+---\n(?s:.*?)\n---)?(?>\s++|(?:%%|'|\#|//|```).*|/\*(?s:.*?)\*/)*+"
_COMMENTS = r"(?>\s++|//.*|/\*(?s:.*?)\*/)*+"
# How a file in each notation opens, such as `sequenceDiagram`, `@startuml` or `active proctype P`.
_OPENINGS = [
    (r"(?:sequenceDiagram|zenuml)\b", "Mermaid diagrams are", _AS_PROTOCOL),
    (r"(?:state|class|er)Diagram\b", "Mermaid diagrams are", _AS_MACHINE),
    (r"(?:graph|flowchart)[ \t]++(?:T[BD]|BT|LR|RL)\b(?!\s*+\{)", "Mermaid diagrams are", _AS_MACHINE),
    (r"@start[a-z]++", "PlantUML diagrams are", _AS_PROTOCOL),
    (r"(?:participant|actor)[ \t]++[\w\"]", "Mermaid and PlantUML diagrams are", _AS_PROTOCOL),
    (r"(?:msc|seqdiag)\s*+\{", "MscGen and seqdiag charts are", _AS_PROTOCOL),
    (rf"(?>(?:package|import)\s[^;\n]++;{_COMMENTS})*+typestate\s++\w", "Mungo typestates are", _AS_MACHINE),
    (r"(?:mtype\s*+[=:{]|(?:active\s++)?proctype\s++\w|chan\s++\w)", "Promela is", _AS_MACHINE),
    (r"(?:scm|automaton)[ \t]++\w++\s*+:", "McScM's SCM files are", _AS_MACHINE),
    (r"<(?:\?xml|!(?i:doctype)|html|svg|scxml)\b", "XML, HTML and SVG are", "give the source as plain text"),
    (r"version https://git-lfs\S*+", "Git LFS pointers are", "fetch the file itself with `git lfs pull`"),
]
_FENCE = r"(?m)^```[ \t]*+(mermaid|plantuml|puml)\b"  # A diagram inside Markdown.
# What ChorGram has and `.gt` lacks: `sel A {`, `repeat {`, `* { A ->`, `} @ A` and `(o)`.
_CHORGRAM = (
    r"\b(?:sel|branch|repeat)\s++(?:\w++\s*+)?\{|\*\s*+\{(?=\s*+\w++\s*+->)|\}\s*+@\s*+\w|(?<![\w)])\(o\)"
)


def foreign_notation(source: Source, looks_like: str | None) -> InputError | None:
    """A refusal that names the notation of a file which has failed to read."""
    preamble = re.match(_PREAMBLE, source.text)
    for opening, subject, hint in _OPENINGS:
        if found := re.compile(opening).match(source.text, preamble.end() if preamble else 0):
            return InputError(f"{subject} not supported", source.at(*found.span()), hint=hint)
    if looks_like in (None, "gt", "json") and (where := _chorgram_at(source)):
        return InputError("ChorGram's choreographies are not supported", where, hint=_AS_PROTOCOL)
    if looks_like is None and (found := re.search(_FENCE, source.text)):
        name = "Mermaid" if found[1] == "mermaid" else "PlantUML"
        return InputError(f"{name} diagrams are not supported", source.at(*found.span()), hint=_AS_PROTOCOL)
    return None


def _chorgram_at(source: Source) -> Location | None:
    """Where a file shows that it is ChorGram's. Its messages are as in `.gt`, but no dot follows them."""
    message, as_in_gt = r"\w\s*+[-=]>[\w\s,]++:\s*+\w++", r"\w\s*+[-=]>.*?[\w)\]}]\s*+\.(?!\.)|:="
    if source.name.lower().endswith((".sgg", ".rgg", ".gc")):
        found = re.search(_CHORGRAM, source.text) or re.search(message, source.text)
    elif re.search(message, source.text) and not re.search(as_in_gt, source.text):
        found = re.search(_CHORGRAM, source.text)
    else:
        return None
    return source.at(*found.span()) if found else None
