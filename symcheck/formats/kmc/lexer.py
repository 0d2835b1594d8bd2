"""What both k-MC syntaxes share: tokens, messages, and the step from transitions to a machine."""

from __future__ import annotations

import re
from collections.abc import Iterable

from symcheck.formats.names import NAME, payload_types
from symcheck.formats.scanner import Scanner, enforce_count
from symcheck.model.errors import Note
from symcheck.model.limits import Limits
from symcheck.model.machine import RECEIVE, SEND, Action, Machine, Transition
from symcheck.model.source import Location, Source

_COMMENT = r"--.*|/\*(?s:.*?)\*/"
_TOKEN = re.compile(rf"(?:\s++|{_COMMENT})*+({NAME}|<[^<>\n]*+>|.|\Z)")


class Lexer(Scanner):
    def __init__(self, source: Source, limits: Limits) -> None:
        enforce_count(source, (SEND, RECEIVE), rf"{_COMMENT}|/\*(?s:.*)", limits)
        super().__init__(source, _TOKEN)

    def message(self, peer: str, hint: str) -> tuple[Action, str | None]:
        """Read `!label` or `?label`, and the `<payload>` that may follow."""
        if self.token not in (SEND, RECEIVE):
            raise self.unexpected("`!` or `?`", hint)
        sends = self.take() == SEND
        action = Action(peer, SEND if sends else RECEIVE, self.name("a label", hint))
        has_payload = self.token.startswith("<") and self.token.endswith(">")
        return action, payload_types(self.take()[1:-1]) if has_payload else None


def machine_of(
    role: str, initial: str, transitions: list[Transition], location: Location, notes: Iterable[Note] = ()
) -> Machine:
    sources = {transition.source for transition in transitions}
    entered = [initial, *(transition.target for transition in transitions)]
    finals = [state for state in entered if state not in sources]
    return Machine(role, initial, finals, transitions, location=location, notes=notes)
