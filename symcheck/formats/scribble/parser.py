"""The declarations of a Scribble file: module, imports, types and protocol headers."""

from __future__ import annotations

from symcheck.formats.scanner import enforce_count
from symcheck.formats.scribble.lexer import QUOTATION, Lexer
from symcheck.formats.scribble.statements import read_annotations, read_body
from symcheck.formats.scribble.syntax import (
    Declaration,
    Import,
    Module,
    Unsupported,
    connection,
    nested_protocol,
    refinement,
)
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Source

_TYPE_KEYWORDS = ("type", "data", "sig")
_HEADER = "a protocol starts `global protocol Name(role A, role B) {`"


def parse_module(source: Source, limits: Limits) -> Module:
    lexer = Lexer(source)
    enforce_count(source, (" to ",), QUOTATION, limits, text=lexer.text)
    module = Module(source, refined="RefinementTypes" in lexer.pragmas)
    while lexer.token:
        start = lexer.start
        if lexer.accept("module"):
            module.name = lexer.qualified_name("the module's name")
            lexer.expect(";")
        elif lexer.accept("import"):
            name = lexer.qualified_name("a module's name")
            alias = lexer.name("a name for the module") if lexer.accept("as") else None
            module.imports.append(Import(name, alias, lexer.since(start)))
            lexer.expect(";")
        elif lexer.token in _TYPE_KEYWORDS:
            # Session* declares its types for F*, and writes its refinements as annotations.
            module.refined |= _type_declaration(lexer) == "fstar"
        else:
            _declare(module, _protocol(lexer, module, limits))
    return module


def _type_declaration(lexer: Lexer) -> str:
    """Read `type <schema> "name" from "place" as Name;`, and give the schema."""
    lexer.take()
    lexer.expect("<")
    schema = lexer.name("a schema, such as `java`")
    lexer.expect(">")
    lexer.string()
    if lexer.accept("from"):
        lexer.string()
    lexer.expect("as")
    lexer.name("a name for the type")
    lexer.expect(";")
    return schema


def _declare(module: Module, declaration: Declaration) -> None:
    earlier = module.protocols.setdefault(declaration.name, declaration)
    if earlier is not declaration and "".join(earlier.text.split()) != "".join(declaration.text.split()):
        earlier.problem = InputError(
            f"the protocol {earlier.name} is declared twice, "
            f"on lines {earlier.location.line} and {declaration.location.line}",
            declaration.location,
            related=[earlier.location],
        )


def _protocol(lexer: Lexer, module: Module, limits: Limits) -> Declaration:
    start = lexer.start
    modifiers = {}
    while lexer.token in ("aux", "explicit"):
        modifiers[lexer.token] = lexer.here()
        lexer.take()
    if lexer.token == "nested":
        raise nested_protocol(lexer.here())
    if lexer.token == "local":
        hint = "give the global protocol, and each role's machine as DOT, k-MC or .csm"
        raise InputError("local protocols are not supported", lexer.here(), hint=hint)
    # nuScr lets either keyword stand for both.
    if not lexer.accept("global") | lexer.accept("protocol"):
        raise lexer.unexpected("`module`, `import`, `type`, `data`, `sig` or `global protocol`")
    name = lexer.name("the protocol's name", _HEADER)
    declaration = Declaration(module, name, lexer.since(start), "aux" in modifiers)
    after_name = lexer.consumed
    try:
        _header(lexer, declaration, limits)
        read_body(lexer, declaration, limits)
        if "explicit" in modifiers:
            raise connection("explicit", modifiers["explicit"])
    except Unsupported as error:
        declaration.problem = InputError(error.message, error.location, hint=error.hint)
        lexer.seek(after_name)
        if not _skip_body(lexer):
            raise declaration.problem from None
    declaration.text = lexer.text[start : lexer.consumed]
    return declaration


def _header(lexer: Lexer, declaration: Declaration, limits: Limits) -> None:
    roles: dict[str, None] = {}

    def parameter() -> None:
        if lexer.token not in _TYPE_KEYWORDS:
            raise lexer.unexpected("`sig`, `type` or `data`")
        kind, where = lexer.take(), lexer.here()
        name = lexer.name("the parameter's name")
        if lexer.accept("as"):
            name = lexer.name("the parameter's name")
        if name in declaration.parameters:
            raise InputError(f"the parameter {name} is declared twice", where)
        declaration.parameters[name] = kind

    def role() -> None:
        lexer.expect("role", _HEADER)
        where, name = lexer.here(), lexer.role()
        if name in roles and not declaration.problem:
            declaration.problem = InputError(f"the role {name} is declared twice", where)
        roles[name] = None
        limits.enforce("roles", len(roles), where)

    if lexer.token == "<":
        lexer.listed("<", parameter, ">")
    lexer.listed("(", role, ")")
    declaration.roles = tuple(roles)
    if lexer.token == "(":
        raise refinement("this protocol has state variables", lexer.here())
    read_annotations(lexer, declaration)


def _skip_body(lexer: Lexer) -> bool:
    """Pass over the next block by its braces alone. False if it never closes."""
    depth = 0
    while token := lexer.take():
        depth += (token == "{") - (token == "}")
        if token == "}" and depth <= 0:
            return True
    return False
