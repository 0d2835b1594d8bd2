"""The parser of nuScr's refinements, as in `m(x: int{x > 0})`, and of Session*'s, as in `@'x > 0'`."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from symcheck.formats.expressions import Expressions
from symcheck.formats.scanner import Scanner
from symcheck.formats.scribble.refusals import Unsupported, refinement
from symcheck.formats.scribble.syntax import Declaration, Field, Statement, StatementKind
from symcheck.model.errors import DataError, Note
from symcheck.model.source import Location
from symcheck.model.terms import Term, constant, joined, named

_Item = TypeVar("_Item")
# The operators whose result a prefix could apply to, each with the operand that changes nothing.
_NEUTRAL = {
    "not": {"and": constant(True), "or": constant(False)},
    "-": {"+": constant(0), "-": constant(0)},
}


@contextmanager
def _reading(lexer: Scanner, span: Location | None = None) -> Iterator[Expressions]:
    """Read expressions at the lexer's token, or in a quoted span. A fault refuses only its protocol."""
    try:
        if span:
            reader = Expressions(lexer.text, lexer.source.at, span.start + 1, span.end - 1)
            yield reader
            reader.finish()
        else:
            reader = NuscrExpressions(lexer)
            yield reader
            lexer.seek(reader.consumed)
    except DataError as error:
        raise Unsupported(f"in this refinement, {error.message}", error.location, hint=error.hint) from None


def read_constraint(lexer: Scanner) -> Term:
    with _reading(lexer) as reader:
        return _braced(reader)


def read_loop_variables(lexer: Scanner, roles: Container[str]) -> tuple[Field, ...]:
    """Read the variables of a `rec`, as in `[n<A, B>: int = 0, t<B>: (t: int{0 < t}) = t0]`."""

    def role() -> None:
        start, name = reader.start, reader.name("a role")
        if name not in roles:
            raise DataError(f"the role {name} is not declared", reader.since(start))

    def variable() -> Field:
        name = inner = reader.name("a variable")
        if reader.token == "<":
            _listed(reader, "<", role, ">")
        reader.expect(":")
        bracketed, type_ = reader.accept("("), reader.name("a type")
        if reader.accept(":"):
            inner, type_ = type_, reader.name("a type")
        constraint = _braced(reader).substituted({inner: named(name)}) if reader.token == "{" else None
        if bracketed:
            reader.expect(")")
        reader.expect("=")
        return Field(name, type_, constraint, reader.expression())

    with _reading(lexer) as reader:
        return tuple(_listed(reader, "[", variable, "]"))


def read_loop_values(lexer: Scanner) -> tuple[tuple[str, Term], ...]:
    with _reading(lexer) as reader:
        return tuple(("", term) for term in _listed(reader, "[", reader.expression, "]"))


def read_annotation(
    lexer: Scanner, span: Location, declaration: Declaration, steps: Sequence[Statement] | None
) -> None:
    """Read a message's guard, the values that a `do` passes, or a header's variables and assertion."""

    def variable() -> Field:
        name = reader.name("a variable")
        type_ = reader.name("a type") if reader.accept(":") else ""
        return Field(name, type_, None, reader.expression() if reader.accept("=", ":=") else None)

    if declaration.local:
        raise refinement("an annotation in a local protocol", span)
    if steps and steps[0].kind is StatementKind.CONTINUE:
        raise refinement("an annotation on `continue`", span)
    if lexer.text[span.start + 1 : span.end].lstrip().startswith("<"):
        hint = "write them as `@'A[n: int = 0]'` on the header, and pass them with `@'A[n + 1]'`"
        raise Unsupported("state variables in angle brackets are not supported", span, hint=hint)
    declaration.refined = True
    with _reading(lexer, span) as reader:
        if steps is None:
            declaration.variables += tuple(
                field._replace(role=role) for role, field in _groups(reader, variable)
            )
            declaration.assertion = _conjoined(declaration.assertion, reader)
        elif steps[0].kind is StatementKind.DO:
            steps[0].values += tuple(_groups(reader, reader.expression))
        else:
            steps[0].guard = _conjoined(steps[0].guard, reader)


def _conjoined(earlier: Term | None, reader: Expressions) -> Term | None:
    if not reader.token:
        return earlier
    term = reader.expression()
    return joined("and", [earlier, term]) if earlier else term


def _groups(reader: Expressions, item: Callable[[], _Item]) -> Iterator[tuple[str, _Item]]:
    """Read `A[…] B[…]`, or `[…]` alone, and give each item with the role before its bracket."""
    while _at_group(reader):
        role = "" if reader.token == "[" else reader.name("a role")
        yield from ((role, each) for each in _listed(reader, "[", item, "]"))
        reader.accept(",")


def _at_group(reader: Expressions) -> bool:
    if reader.token == "[":
        return True
    return bool(reader.token) and reader.text[reader.end : reader.stop].lstrip().startswith("[")


def _braced(reader: Expressions) -> Term:
    reader.expect("{")
    term = reader.expression()
    reader.expect("}")
    return term


def _listed(reader: Expressions, opening: str, item: Callable[[], _Item], closing: str) -> list[_Item]:
    reader.expect(opening)
    items = [] if reader.token == closing else [item()]
    while reader.accept(","):
        items.append(item())
    reader.expect(closing)
    return items


class NuscrExpressions(Expressions):
    """nuScr's expressions, with a note for the lexer where a leading `not` or `-` has two readings.

    nuScr first read `not a && b` as `(not a) && b`, and from 2.0 on reads it as `not (a && b)`. Before a
    comparison, as in `not x < 3` or `-x < 3`, only one reading has the right types, or they mean the same.
    """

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
    """The first operand of a chain such as `a && b && c`, and whether the others can change its value."""
    matters = False
    while term.operator in neutral:
        matters |= any(operand != neutral[term.operator] for operand in term.operands[1:])
        term = term.operands[0]
    return term, matters
