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
_NAME = r"""(?:\\"[^"\n]*+"|[^\s":<>]++)"""
_ARROW = rf"""(?:\\"[^"\n]*+"|[^\s":]+?)\s*+(?:->|→|-&gt;)\s*+{_NAME}\s*+:"""
_IN_DOT = rf"""label\s*+=\s*+["<]\s*+(?:{_ARROW}|[^"\n]*?\)\s*+from\s++\S++\s++to\s)"""
_SPROUT = r"(?im)^Initial\s++state\s*+:.*+\s*+Initial\s++register"
# Other tools use these extensions too, so the start of the file must show a protocol.
_SIGNS = {
    ".dot": _IN_DOT,
    ".gv": _IN_DOT,
    ".json": r'"interactions"\s*+:\s*+\[\s*+\{[^{}]*?"(?:sender|receiver)"\s*+:',
    ".txt": _SPROUT,
    "": _SPROUT,
}
_START = 65_536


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


def may_hold_a_protocol(path: str) -> bool:
    """By its name, and perhaps its start."""
    extension = os.path.splitext(path)[1].lower()
    if extension not in _SIGNS:
        return extension in _ALWAYS
    with suppress(OSError), open(path, "rb") as stream:
        start = stream.read(_START)
        # The syntax is ASCII, so dropping the zeros reads UTF-16 and UTF-32 too.
        text = start.replace(b"\0", b"").decode("utf-8", "ignore").lstrip("\ufeff")
        return re.search(_SIGNS[extension], text) is not None
    return False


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
            return not format_of(source, MACHINES, None)
        return True
    if format == "json":
        return re.search(r'"machines"\s*+:', source.text) is None
    with suppress(InputError):
        return bool(protocol_names(source, format, limits)) or not _has_machines(source, format)
    return True


def _has_machines(source: Source, format: str) -> bool:
    return format == "dot" or re.search(r"\bglobal\s", source.text) is None
