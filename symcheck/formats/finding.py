"""The protocols in a folder, among machines and all else that a repository holds."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress

from symcheck.formats import files
from symcheck.formats.detect import MACHINES, PROTOCOL, format_of
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Source

_ALWAYS = (".gt", ".global", ".scr", ".nuscr")
_NOT_OUR_OWN = ("node_modules", "__pycache__")
_SPROUT = r"(?im)^Initial\s++state\s*+:.*+\s*+Initial\s++register"
_KEYS = ("interactions", "sender", "target")
_LIKE_AN_INTERACTION = r"""label\s*+=\s*+"[^\s":]+?\s*+(?:->|→)\s*+[^\s":]++\s*+:"""
_START = 4096


def files_under(folder: str) -> Iterator[str | InputError]:
    """In the order of their names. Hidden folders, virtual environments and links to folders are left out."""
    problems: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=problems.append):
        if "pyvenv.cfg" in names and parent != folder:
            folders.clear()
            continue
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _NOT_OUR_OWN)
        paths = (os.path.join(parent, name) for name in sorted(names) if not name.startswith("."))
        # A pipe would never end, but a broken link is worth its refusal.
        found = (path for path in paths if os.path.isfile(path) or not os.path.exists(path))
        yield from (path.removeprefix(os.curdir + os.sep) for path in found)
    yield from (files.unreadable(str(problem.filename), problem) for problem in problems)


def may_hold_a_protocol(path: str, limits: Limits) -> bool:
    """Other tools use DOT and JSON too, and Sprout has no extension. There the content must show one."""
    extension = os.path.splitext(path)[1].lower()
    if extension in _ALWAYS:
        return True
    with suppress(InputError, OSError):
        if extension in (".dot", ".gv"):
            return _draws_one(files.load(path, None, limits), limits)
        if extension == ".json":
            text = files.load(path, None, limits).text
            return all(re.search(rf'"{key}"\s*+:', text) for key in _KEYS)
        with open(path, "rb") as stream:
            # The syntax is ASCII, so dropping the zeros reads UTF-16 and UTF-32 too.
            return (
                re.search(_SPROUT, stream.read(_START).replace(b"\0", b"").decode("ascii", "ignore"))
                is not None
            )
    return False


def _draws_one(source: Source, limits: Limits) -> bool:
    """An arrow in a label is not enough, as in a graph of calls."""
    from symcheck.formats.dot.protocol_reader import has_an_interaction

    with suppress(InputError):
        if has_an_interaction(source, limits):
            return True
    return re.search(_LIKE_AN_INTERACTION, source.text) is not None


def has_only_parts(source: Source) -> bool:
    """For a file with no protocol that can run by itself: whether it has any."""
    return re.search(r"\bglobal\s++protocol\b", source.text) is not None


def protocol_names(source: Source, format: str | None, limits: Limits) -> list[str | None]:
    """What to pass as `name` for each protocol that can run by itself. None will do for the only one."""
    names: list[str | None] = [None]
    match format_of(source, PROTOCOL, format):
        case "scribble":
            from symcheck.formats.scribble.parser import parse_module

            declarations = parse_module(source, limits).protocols.values()
            names = [one.name for one in declarations if not (one.aux or one.parameters)]
        case "dot":
            from symcheck.formats.dot.protocol_reader import drawn_protocols

            names = list(dict.fromkeys(graph.name for graph in drawn_protocols(source, limits)))
    return names if len(names) != 1 else [None]


def holds_a_protocol(source: Source, limits: Limits) -> bool:
    """Rather than machines. Where neither can be told, the protocol's reader gives the better error."""
    try:
        format = format_of(source, PROTOCOL, None)
    except InputError:
        with suppress(InputError):
            format_of(source, MACHINES, None)
            return False
        return True
    if format == "json":
        return re.search(r'"machines"\s*+:', source.text) is None
    with suppress(InputError):
        return bool(protocol_names(source, format, limits)) or not _has_machines(source, format)
    return True


def _has_machines(source: Source, format: str) -> bool:
    return format == "dot" or re.search(r"\bglobal\s", source.text) is None
