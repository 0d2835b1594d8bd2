"""No regular expression in the source uses what some Python that symcheck supports gets wrong.

A possessive repeat of more than one character is written `(?>...)*+`, and captures nothing inside:

- Before 3.11.5, `(?:...)*+` goes on from wherever its last, failed try stopped. An atomic group steps back.
- Later versions still misplace a capture inside a possessive repeat, and may raise SystemError.

`(?>(?:...)*)` is right too, but holds on to about 100 bytes for each repeat.
"""

import ast
import importlib
import re
from pathlib import Path
from re import _constants as codes
from re import _parser as parser

import pytest

import symcheck

PACKAGE = Path(symcheck.__file__).parent
POSSESSIVE = re.compile(r"[*+?}]\+")
POSSESSIVE_GROUP = re.compile(r"\)(?:[*+?]|\{[\d,]+\})\+")
SAFE_TO_REPEAT = (codes.LITERAL, codes.NOT_LITERAL, codes.ANY, codes.IN, codes.ATOMIC_GROUP)
UNKNOWN_PART = "(?:..)"


def nodes(tree):
    """Each operation of a parsed pattern, with its argument."""
    if isinstance(tree, parser.SubPattern):
        for code, argument in tree:
            yield code, argument
            yield from nodes(argument)
    elif isinstance(tree, list | tuple):
        for part in tree:
            yield from nodes(part)


def is_unsafe(pattern):
    try:
        tree = parser.parse(pattern)
    except re.error:
        # This is prose, or a piece of a pattern, whose groups may open elsewhere.
        return POSSESSIVE_GROUP.search(pattern) is not None
    for code, argument in nodes(tree):
        if code is codes.POSSESSIVE_REPEAT:
            _, _, body = argument
            if len(body) != 1 or body[0][0] not in SAFE_TO_REPEAT:
                return True
            if any(inner is codes.SUBPATTERN and group[0] for inner, group in nodes(body)):
                return True
    return False


def spelt_out(string, module):
    """A string's text, with the module's constants filled in."""
    if isinstance(string, ast.Constant):
        return string.value
    if isinstance(string, ast.JoinedStr):
        return "".join(spelt_out(part, module) for part in string.values)
    value = getattr(importlib.import_module(module), ast.unparse(string.value), None)
    return value if isinstance(value, str) else UNKNOWN_PART


def strings(node):
    if isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str)):
        yield node
    else:
        for child in ast.iter_child_nodes(node):
            yield from strings(child)


def unsafe_lines(code, module):
    """Every string is looked at, since many patterns are compiled only when a rare error needs them."""
    suspects = [string for string in strings(ast.parse(code)) if POSSESSIVE.search(ast.unparse(string))]
    return [string.lineno for string in suspects if is_unsafe(spelt_out(string, module))]


def test_no_pattern_in_the_source_is_unsafe():
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        name = path.relative_to(PACKAGE.parent)
        module = ".".join(name.with_suffix("").parts).removesuffix(".__init__")
        found += [f"{name}:{line}" for line in unsafe_lines(path.read_text("utf-8"), module)]
    assert not found, "write a possessive group as (?>...)*+, with no capture inside"


@pytest.mark.parametrize(
    ("code", "is_refused"),
    [
        ("'(?:ab?c)*+'", True),
        ("'x(?=(?:a|bc)++)'", True),
        ("'(?>(?:ab+)?+)'", True),
        ("'(?:ab){1,2}+'", True),
        ("'(?>(a)|b)*+'", True),
        ("'(?:a' + 'b)*+'", True),
        ("f'(?:{QUOTED},)*+'", True),
        ("f'{unknown}++'", True),
        ("f'(?>{QUOTED},)*+'", False),
        ("'((?>ab?c)*+)'", False),
        ("'(?>(?:ab?c)*)'", False),
        (r"r'\w++[)]*+\)?+.*+'", False),
    ],
)
def test_the_search_tells_unsafe_patterns_from_safe_ones(code, is_refused):
    assert bool(unsafe_lines(code, "symcheck.formats.names")) == is_refused
