"""The tokens of DOT, and the four ways to write an ID: name, numeral, quoted string and HTML."""

from __future__ import annotations

import re

from symcheck.formats.dot.display import Html
from symcheck.formats.names import NAME, show_character, unescaped_name
from symcheck.formats.scanner import Scanner, enforce_count
from symcheck.model.errors import InputError, Note
from symcheck.model.limits import Limits
from symcheck.model.source import Source

KEYWORDS = ("graph", "node", "edge", "subgraph", "digraph", "strict")
_STRING = r'"(?>[^"\\]++|\\(?s:.))*+"'
_COMMENT = r"(?://|\#).*|/\*(?s:.*?)\*/"
_NUMERAL = r"-?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)"
_TOKEN = re.compile(rf"(?>\s++|{_COMMENT})*+({_STRING}|->|--|{_NUMERAL}|{NAME}|.|\Z)")
_IS_NUMERAL = re.compile(_NUMERAL).match
_GLUED = re.compile(rf"\.|{NAME}").match
_UNESCAPED = {'\\"': '"', "\\\n": ""}
# Graphviz takes these for letters, but they come from a word processor or a wrong encoding.
_MISTAKEN = "[\u2010-\u2015\u2018-\u201f\u2212\u00ab\u00bb\ufffd]"
# Tags nest one deep, so the count can pass over an HTML string without a stack.
_HTML = r"<(?>[^<>]++|<[^<>]*+>)*+>"


class Lexer(Scanner):
    """DOT's scanner. `split` notes the first numeral that runs into a name: to Graphviz, `1a` is two IDs."""

    def __init__(self, source: Source, limits: Limits) -> None:
        # Each machine may have a start arrow, which is no transition.
        skipped = rf"{_STRING}?|{_COMMENT}|/\*(?s:.*)|{_HTML}"
        enforce_count(source, ("->",), skipped, limits, spare=limits.roles)
        _enforce_actions(source, skipped, limits)
        super().__init__(source, _TOKEN)
        self.split: Note | None = None

    def id(self, expected: str, hint: str | None = None, keywords: bool = False) -> str:
        token = self.token
        if token.isascii() and token.isidentifier() and token.lower() not in KEYWORDS:
            return self.take()
        if self._at_string():
            parts = [self._string()]
            while self.accept("+"):
                if not self._at_string():
                    raise self.unexpected("a quoted string")
                parts.append(self._string())
            return unescaped_name("".join(parts)) if len(parts) > 1 else parts[0]
        if _IS_NUMERAL(self.token):
            return self._numeral()
        if not keywords and self.token.lower() in KEYWORDS:
            raise self.unexpected(expected, f'a keyword is a name only in quotes: "{self.token}"')
        return self.name(expected, hint)

    def require_letters(self, name: str, start: int) -> None:
        stray = None if name.isascii() else re.search(_MISTAKEN, name)
        if stray:
            message = f"expected a letter, a digit or `_`, but found {show_character(stray[0])}"
            raise InputError(message, self.source.at(start + stray.start()))

    def _numeral(self) -> str:
        rest = _GLUED(self.text, self.end) if self.split is None else None
        if rest:
            whole, where = self.text[self.start : rest.end()][:60], self.source.at(self.start, rest.end())
            message = (
                f"Graphviz splits {whole} after the number {self.token[:60]}; quote it to make it one name"
            )
            self.split = Note(message, where)
        return self.take()

    def _at_string(self) -> bool:
        return self.token == "<" or (len(self.token) > 1 and self.token[0] == '"')

    def _string(self) -> str:
        if self.token == "<":
            return self._html()
        text = self.take()[1:-1]
        if "\\" not in text:
            return text
        return unescaped_name(re.sub(r"(?s)\\.", lambda found: _UNESCAPED.get(found[0], found[0]), text))

    def _html(self) -> Html:
        start, depth = self.start, 0
        for bracket in re.compile("[<>]").finditer(self.text, start):
            depth += 1 if bracket[0] == "<" else -1
            if depth == 0:
                self.seek(bracket.end())
                return Html(self.text[start + 1 : bracket.start()])
        raise InputError("this `<` is never closed", self.source.at(start))


def _enforce_actions(source: Source, skipped: str, limits: Limits) -> None:
    """Refuse too many actions before parsing. An edge may have several; only plain edges are counted."""
    text, size = source.text, 0
    # Under `strict` or `key`, edges may be one.
    if text.count("!") + text.count("?") <= limits.size or re.search(
        r"(?i)\bstrict\s++digraph|\bkey\s*+=", text
    ):
        return
    labelled = (
        rf'->\s*+(?:\w++|"\w++")\s*+\[(?:[^"\]<>/#]*?[\s,;])??label\s*+=\s*+"([^"(<]*+)[^"]*+"|{skipped}'
    )
    for edge in re.finditer(labelled, text):
        if label := edge[1]:
            size += label.count("!") + label.count("?")
            if size > limits.size:
                limits.enforce("size", size, source.at(*edge.span()))


def with_split(error: InputError, split: Note | None) -> InputError:
    """Add the note on a split name to an error on the same line, which most likely comes from it."""
    if split and split.location and error.location and split.location.line == error.location.line:
        error.hint = f"{split.message}; {error.hint}" if error.hint else split.message
    return error
