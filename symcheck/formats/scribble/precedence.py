"""nuScr's expressions, with a note where a leading `not` or `-` has two readings.

nuScr first bound both tightly. From 2.0 on, either may stand only at the start of an expression or of
a parenthesis, and applies to all of it. Before a comparison, as in `not x < 3` or `-x < 3`, only one
of these readings has the right types, or they mean the same.
"""

from __future__ import annotations

from symcheck.formats.expressions import Expressions
from symcheck.formats.scanner import Scanner
from symcheck.model.errors import Note
from symcheck.model.terms import Term, constant

# The operators whose result a prefix could apply to, each with the operand that changes nothing.
_NEUTRAL = {
    "not": {"and": constant(True), "or": constant(False)},
    "-": {"+": constant(0), "-": constant(0)},
}


class NuscrExpressions(Expressions):
    """Reads from the lexer's token on, and leaves its notes with the lexer."""

    def __init__(self, lexer: Scanner) -> None:
        super().__init__(lexer.text, lexer.source.at, lexer.start, dialect="nuscr")
        self._notes = lexer.notes

    def expression(self, least: int = 0) -> Term:
        prefix, start = self.token, self.start
        term = super().expression(least)
        if least == 0 and prefix in _NEUTRAL:
            first, matters = _first_operand(term, _NEUTRAL[prefix])
            if matters and first.location and not self._cancels_out(prefix, start):
                self._notes.append(self._two_readings(prefix, start, first.location.end))
        return term

    def _cancels_out(self, prefix: str, start: int) -> bool:
        """Whether the prefix stands an even number of times, as in `not not a && b`."""
        again, count = Expressions(self.text, self.locate, start), 0
        while again.accept(prefix):
            count += 1
        return count % 2 == 0

    def _two_readings(self, prefix: str, start: int, end_of_first: int) -> Note:
        operand = self.text[start + len(prefix) : end_of_first].lstrip()
        rest = self.text[end_of_first : self.consumed]
        sign = "not " if prefix == "not" else prefix
        message = (
            f"this is read as `({sign}{operand}){rest}`, but nuScr 2 reads it as `{sign}({operand}{rest})`; "
            "write the one that you mean, with its parentheses"
        )
        return Note(" ".join(message.split()), self.since(start))


def _first_operand(term: Term, neutral: dict[str, Term]) -> tuple[Term, bool]:
    """The first in a chain of these operators, and whether any of the others can change the result."""
    matters = False
    while term.operator in neutral:
        matters |= any(operand != neutral[term.operator] for operand in term.operands[1:])
        term = term.operands[0]
    return term, matters
