"""What both k-MC syntaxes share: tokens, messages, and the step from transitions to a machine."""

from __future__ import annotations

import re
from collections.abc import Iterable

from symcheck.formats.kmc import NAMES_WARNING
from symcheck.formats.kmc.comments import LINE_COMMENT, without_nesting
from symcheck.formats.names import NAME, payload_types
from symcheck.formats.scanner import Scanner, enforce_count
from symcheck.model.errors import Note
from symcheck.model.limits import Limits
from symcheck.model.machine import RECEIVE, SEND, Action, Machine, Transition
from symcheck.model.source import Location, Source

_GAP = rf"(?>\s++|{LINE_COMMENT})*+"
# A payload: `<int>`, or `<int, str>` with any `--` comments before and after the types.
_PAYLOAD = rf"<\w*+>|<{_GAP}(?>[^-<>\n]++|-(?!-))*+{_GAP}>"
_VERBATIM_PAYLOAD = r"<[^<>\n]*+>"


class Lexer(Scanner):
    def __init__(self, source: Source, limits: Limits) -> None:
        # Under the writer's warning, what looks like a comment in a payload is part of it.
        verbatim = NAMES_WARNING in source.text
        payload = f"{_VERBATIM_PAYLOAD}|{_PAYLOAD}" if verbatim else _PAYLOAD
        text = without_nesting(source, f"{LINE_COMMENT}|{_VERBATIM_PAYLOAD}" if verbatim else LINE_COMMENT)
        enforce_count(source, (SEND, RECEIVE), f"{LINE_COMMENT}|{payload}", limits, text=text)
        super().__init__(source, re.compile(rf"{_GAP}({NAME}|{payload}|.|\Z)"), text)

    def keyword(self, word: str) -> bool:
        """Read a keyword. k-MC needs no space after one, so it may be the start of a longer token."""
        if not self.token.startswith(word):
            return False
        self.seek(self.start + len(word))
        return True

    def message(self, peer: str, hint: str) -> tuple[Action, str | None]:
        """Read `!label` or `?label`, and the `<payload>` that may follow."""
        if self.token not in (SEND, RECEIVE):
            raise self.unexpected("`!` or `?`", hint)
        sends = self.take() == SEND
        action = Action(peer, SEND if sends else RECEIVE, self.name("a label", hint))
        if not (self.token.startswith("<") and self.token.endswith(">")):
            return action, None
        payload = self.take()[1:-1]
        return action, payload_types(re.sub(LINE_COMMENT, "", payload) if "\n" in payload else payload)


def machine_of(
    role: str, initial: str, transitions: list[Transition], location: Location, notes: Iterable[Note] = ()
) -> Machine:
    sources = {transition.source for transition in transitions}
    entered = [initial, *(transition.target for transition in transitions)]
    finals = [state for state in entered if state not in sources]
    return Machine(role, initial, finals, transitions, location=location, notes=notes)
