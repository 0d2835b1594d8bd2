"""The tokens of local types, their names and their payloads."""

from __future__ import annotations

import re
from typing import Literal

from symcheck.formats.mpstk import delegation
from symcheck.formats.names import NAME, QUOTED, payload_types, unquote_at
from symcheck.formats.scanner import Scanner
from symcheck.model.errors import InputError
from symcheck.model.machine import RECEIVE, SEND
from symcheck.model.source import Source

DIRECTIONS: dict[str, Literal["!", "?"]] = {
    **dict.fromkeys(("!", "⊕", "(+)", "◁", "⊲"), SEND),
    **dict.fromkeys(("?", "&", "▷", "⊳"), RECEIVE),
}
FORM = "a local type is written like `rec t. A&{item: C!item. t, last: end}`"

_SYMBOLS = "⊕◁⊲▷⊳·∥"
_WORD = f"{NAME.removesuffix(']+')}{_SYMBOLS}]++'*+"  # A name that stops at an operator, with any primes.
_GAP = r"(?>\s++|(?:\#|//|--).*|/\*(?s:.*?)\*/)*+"
_TOKEN = re.compile(rf"{_GAP}({_WORD}|{QUOTED}|\(\+\)|->|:?:=|.|\Z)")  # `t'`, `"a b"`, `(+)` or `::=`
_INFIX = re.compile(
    rf"(?:[&⊕]|\(\+\)){_GAP}(?:{_WORD}|{QUOTED})?{_GAP}[!?]"
)  # An operator before an action: `& B?`
# What shows that `recX` is a binder: a dot and a binary type, as in `recX. !m`. In
# `Idle = A?m. record. Next = …` the dot ends an equation, and `record` is a variable.
_JOINED_BINDER = rf"{_GAP}\.{_GAP}(?:[!?&+\[{{]|rec\w*+{_GAP}\w*+{_GAP}\.|end{_GAP}(?![=:\w]))"
# What shows that a payload is a session type: `!`, `⊕`, `C?x`, `&{` or `?x. end`.
_SESSION_TYPE = r"[!⊕◁⊲▷⊳]|\(\+\)|\w\s*+[?&]\s*+[\w{(]|[?&+]\s*+\{|\?\s*+\w++\s*+[.;]\s*+end\b"
_BRACKETS = {"(": re.compile("[()]"), "<": re.compile("[<>]")}


class Lexer(Scanner):
    def __init__(self, source: Source, text: str | None = None) -> None:
        super().__init__(source, _TOKEN, text)

    def at_name(self) -> bool:
        return self.token[:1] not in _SYMBOLS and super().at_name()

    def at_word(self) -> bool:
        return self.at_name() or (self.token[:1] == '"' and len(self.token) > 1)

    def word(self, expected: str) -> str:
        if self.token == "_":
            raise InputError("a local type has no wildcards", self.here(), hint="`peer?_` needs .csm or DOT")
        if self.token[:1] != '"' or len(self.token) == 1:
            return self.name(expected, FORM)
        where = self.here()
        return unquote_at(self.take(), where)

    def binder(self) -> str | None:
        """The keyword with which the token opens a loop. `rec` and `μ` need no space before the variable."""
        word, following = self.token, self.peek()
        if following in (*DIRECTIONS, "", ",", "}", "]"):
            return None
        if word in ("rec", "mu"):
            return word
        if word.startswith(("μ", "µ")):
            return word[0]
        is_joined = word.startswith("rec") and re.compile(_JOINED_BINDER).match(self.text, self.end)
        return "rec" if is_joined else None

    def at_label(self) -> bool:
        """Whether a branch opens with a bare label, as in `&{more: T}`, and not with a whole type."""
        if self.binder() or not self.at_word():
            return False
        return self.peek() in (":", ".", ";", *_BRACKETS)

    def at_sum(self) -> bool:
        """Whether the token parts two branches. `&` and `⊕` do so only before a whole action."""
        if self.token == "+":
            return self.peek() not in ("{", "[")
        return self.token in DIRECTIONS and _INFIX.match(self.text, self.start) is not None

    def message(self) -> tuple[str, str | None]:
        """A label and its payload, either of which may be left out."""
        label = "" if self.token in _BRACKETS else self.word("a label")
        payload = self._payload() if self.token in _BRACKETS else None
        if self.token in ("{", "[", "@"):
            raise InputError("refinements and time constraints are not supported", self.here())
        return label, payload

    def _payload(self) -> str:
        start, opening, depth = self.start, self.token, 0
        for bracket in _BRACKETS[opening].finditer(self.text, start):
            depth += 1 if bracket[0] == opening else -1
            if depth == 0:
                text, where = self.text[start + 1 : bracket.start()], self.source.at(start, bracket.end())
                # What follows a brace may be a constraint, in which `!` and `&` are operators.
                before, brace, _ = text.partition("{")
                if re.search(_SESSION_TYPE, before + brace):
                    raise delegation(where)
                if brace:
                    raise InputError("refinements are not supported: this payload has a constraint", where)
                self.seek(bracket.end())
                return payload_types(text)
        raise InputError(f"this `{opening}` is never closed", self.here())
