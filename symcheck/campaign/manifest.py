"""Manifests: one case a line, as JSON."""

from __future__ import annotations

import codecs
import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from symcheck import formats
from symcheck.campaign.case import CASE_OPTIONS, Case
from symcheck.campaign.manifest_keys import KINDS, ignored_keys
from symcheck.driver.options import DECLARED
from symcheck.model.arguments import WrongArgument
from symcheck.model.commands import PARTS, TAKES
from symcheck.model.errors import InputError, listing

_MOST_NOTES = 20
_UNDECODED = re.compile("[\udc80-\udcff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_GUESSED = "this line is not valid UTF-8, and was read as Windows-1252; --encoding NAME overrides that"
_VERDICTS = ("holds", "fails", "refused", "unknown")
_IN_WORDS = {str: "a string", int: "a whole number", float: "a number with a point", bool: "true or false"}


def cases_of(cases: formats.StrPath | Iterable[Case], notify: Callable[[str], None]) -> Iterator[Case]:
    """A manifest's cases, or the given ones. Each kind of doubt is told once, at its first line."""
    if isinstance(cases, str | os.PathLike):
        cases = read_manifest(cases)
    told: set[str] = set()
    for case in [cases] if isinstance(cases, Case) else cases:
        if not isinstance(case, Case):
            raise WrongArgument("a Case", case, "pass a manifest's path, or what `generate` returns")
        for note in case.notes:
            doubt = note.partition(":1: ")[2]
            if doubt not in told and len(told) < _MOST_NOTES:
                told.add(doubt)
                notify(note)
        yield case


def require_apart(manifest: object, out: formats.StrPath) -> None:
    if isinstance(manifest, str | os.PathLike) and formats.is_same_file(
        "/dev/stdin" if manifest == "-" else manifest, out
    ):
        raise InputError(
            f"{os.fspath(out)} is the manifest, and would be overwritten", hint="name another file"
        )


def read_manifest(path: formats.StrPath, *, encoding: str | None = None) -> Iterator[Case]:
    """The cases, one at a time. A line that is no case comes as a `malformed` one."""
    name = os.fspath(path)
    if name == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    try:
        raw: io.BufferedReader = sys.stdin.buffer if name == "-" else open(name, "rb")  # type: ignore[assignment]  # noqa: SIM115
        with raw:
            for number, (line, guessed) in enumerate(_lines(raw, encoding), 1):
                # A byte-order mark may stand on any line of manifests that were joined together.
                if line := line.strip().strip("\ufeff\x1a"):
                    yield _case(line, name, number, [_GUESSED] if guessed else [])
    except OSError as error:
        raise InputError(f"cannot read the manifest {name}: {error.strerror}") from None


def _lines(raw: io.BufferedReader, encoding: str | None) -> Iterator[tuple[str, bool]]:
    """Each line, and whether its encoding is a guess. A byte-order mark decides, then `encoding`."""
    head = raw.peek(4)[:4]
    found = _encoding(head)
    codec = encoding if encoding and found == "utf-8" and not head.startswith(codecs.BOM_UTF8) else found
    try:
        text = io.TextIOWrapper(raw, codec, errors="surrogateescape" if codec == "utf-8" else "replace")
    except LookupError:
        raise InputError(f"there is no text encoding named {codec}") from None
    for line in text:
        if line.isascii() or not _UNDECODED.search(line):
            yield line, False
        else:
            yield line.encode(errors="surrogateescape").decode("cp1252", "replace"), True


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[:3] == b"\0\0\0" or head[1:] == b"\0\0\0":
        return "utf-32-le" if head[0] else "utf-32-be"
    return "utf-16-be" if head[:1] == b"\0" else "utf-16-le" if head[1:2] == b"\0" else "utf-8"


def _case(line: str, manifest: str, number: int, doubts: list[str]) -> Case:
    name: str | int = f"line-{number}"

    def notes() -> tuple[str, ...]:
        return tuple(f"{manifest}:{number}:1: {doubt}" for doubt in doubts)

    def malformed(why: str, column: int = 1, expected: Any = None) -> Case:
        verdict = expected if expected in _VERDICTS else None
        return Case(
            name, "", verdict=verdict, malformed=f"{manifest}:{number}:{column}: {why}", notes=notes()
        )

    try:
        data = json.loads(line)
    except json.JSONDecodeError as error:
        return malformed(f"this line is not JSON: {error.msg}", error.colno)
    except (RecursionError, ValueError):
        return malformed("this line is nested too deeply, or holds too long a number")
    if not isinstance(data, dict):
        return malformed("a case is a JSON object, on one line")
    if type(data.get("id")) in (str, int):
        name = data["id"]
    doubts += ignored_keys(data)
    values = {key: data[key] for key in KINDS if data.get(key) is not None}
    if why := _fault(values):
        return malformed(why, expected=data.get("verdict"))
    for key in values:
        if key.endswith("_file"):
            values[key] = os.path.join(os.path.dirname(manifest) or ".", values[key])
    return Case(name, **values, smallest=data.get("smallest") is True, notes=notes())


def _fault(values: dict[str, Any]) -> str | None:
    for key, value in values.items():
        if type(value) is not KINDS[key]:
            return f"`{key}` must be {_IN_WORDS[KINDS[key]]}"
        if isinstance(value, str) and not value.isascii() and _SURROGATE.search(value):
            return f"`{key}` has half of a surrogate pair"
    if values.get("command") not in TAKES:
        return f"`command` must be {listing(TAKES, last='or')}"
    if values.get("verdict", "holds") not in _VERDICTS:
        return f"`verdict` must be {listing(_VERDICTS, last='or')}"
    for name in CASE_OPTIONS:
        demand = DECLARED[name].unmet_demand(values[name]) if name in values else None
        if demand:
            return f"`{name}` must be {demand}"
    needed = TAKES[values["command"]].needs
    for part in PARTS:
        given = (part in values) + (f"{part}_file" in values)
        if given == 2 or (part in needed and not given):
            return f"the case needs either `{part}` or `{part}_file`"
    return None
