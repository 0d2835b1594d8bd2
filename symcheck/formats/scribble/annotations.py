"""The syntax of nuScr's refinements, and of the annotations of Session*."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from symcheck.formats.expressions import Expressions
from symcheck.formats.scanner import Scanner
from symcheck.formats.scribble.precedence import NuscrExpressions
from symcheck.formats.scribble.syntax import (
    Declaration,
    Field,
    Statement,
    StatementKind,
    Unsupported,
    refinement,
)
from symcheck.model.errors import DataError
from symcheck.model.source import Location
from symcheck.model.terms import Term, joined, named

_Item = TypeVar("_Item")


@contextmanager
def _reading(lexer: Scanner, span: Location | None = None) -> Iterator[Expressions]:
    """From the lexer's token on, or within a quoted span. A fault refuses only its own protocol."""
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
    """`[n<A, B>: int = 0, t<B>: (t: int{0 < t}) = t0]`."""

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
    """A message's guard, the values that a `do` passes, or a header's variables with their assertion."""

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
            declaration.assertion = _both(declaration.assertion, reader)
        elif steps[0].kind is StatementKind.DO:
            steps[0].values += tuple(_groups(reader, reader.expression))
        else:
            steps[0].guard = _both(steps[0].guard, reader)


def _both(earlier: Term | None, reader: Expressions) -> Term | None:
    if not reader.token:
        return earlier
    term = reader.expression()
    return joined("and", [earlier, term]) if earlier else term


def _groups(reader: Expressions, item: Callable[[], _Item]) -> Iterator[tuple[str, _Item]]:
    """`A[…] B[…]`, or `[…]` alone."""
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
