"""Manifests: one case a line, as JSON."""

from __future__ import annotations

import codecs
import io
import json
import os
import sys
from collections.abc import Iterator
from typing import Any

from symcheck import formats
from symcheck.campaign.case import COMMANDS, PARTS, Case
from symcheck.model.errors import InputError, listing

_VERDICTS = ("holds", "fails", "refused", "unknown")


def read_manifest(path: formats.StrPath) -> Iterator[Case]:
    """The cases, one at a time. A line that is no case comes as a `malformed` one."""
    name = os.fspath(path)
    try:
        raw: io.BufferedReader = sys.stdin.buffer if name == "-" else open(name, "rb")  # type: ignore[assignment]  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read the manifest {name}: {error.strerror}") from None
    with raw:
        encoding = _encoding(raw.peek(4)[:4])
        for number, line in enumerate(io.TextIOWrapper(raw, encoding, errors="surrogateescape"), 1):
            # A byte-order mark may stand on any line of manifests that were joined together.
            if line := line.strip().lstrip("\ufeff"):
                yield _case(line, name, number)


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-16-be" if head[:1] == b"\0" else "utf-16-le" if head[1:2] == b"\0" else "utf-8"


def _case(line: str, manifest: str, number: int) -> Case:
    name: str | int = f"line-{number}"

    def malformed(why: str, column: int = 1, expected: Any = None) -> Case:
        verdict = expected if expected in _VERDICTS else None
        return Case(name, "", verdict=verdict, malformed=f"{manifest}:{number}:{column}: {why}")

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
    keys = ["command", "verdict", "role", "protocol_name", *PARTS, *(f"{part}_file" for part in PARTS)]
    values = {key: data[key] for key in keys if data.get(key) is not None}
    if why := _fault(values):
        return malformed(why, expected=data.get("verdict"))
    for key in values:
        if key.endswith("_file"):
            values[key] = os.path.join(os.path.dirname(manifest) or ".", values[key])
    return Case(name, **values, smallest=data.get("smallest") is True)


def _fault(values: dict[str, Any]) -> str | None:
    for key, value in values.items():
        if not isinstance(value, str):
            return f"`{key}` must be a string"
        if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
            return f"`{key}` is not valid UTF-8; save the manifest as UTF-8"
    if values.get("command") not in COMMANDS:
        return f"`command` must be {listing(COMMANDS, last='or')}"
    if values.get("verdict", "holds") not in _VERDICTS:
        return f"`verdict` must be {listing(_VERDICTS, last='or')}"
    needed = PARTS[:1] if values["command"] in ("check", "project") else PARTS[:2]
    for part in PARTS:
        given = (part in values) + (f"{part}_file" in values)
        if given == 2 or (part in needed and not given):
            return f"the case needs either `{part}` or `{part}_file`"
    return None
