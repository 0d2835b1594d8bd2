"""A case as a manifest gives it, and manifests as JSON Lines."""

from __future__ import annotations

import codecs
import io
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, Unpack

from symcheck import formats
from symcheck.checks import check, refine, verify
from symcheck.making import project, repair
from symcheck.model.errors import InputError, listing
from symcheck.model.limits import DEFAULT_LIMITS, Limits
from symcheck.model.machine import Machine
from symcheck.model.protocol import Protocol
from symcheck.model.result import Result
from symcheck.options import Keywords
from symcheck.systems import system

Part = Literal["protocol", "machines", "super"]
PARTS: tuple[Part, ...] = ("protocol", "machines", "super")
COMMANDS = ("check", "verify", "refine", "system", "project", "repair")
_VERDICTS = ("holds", "fails", "refused", "unknown")


class Inputs(NamedTuple):
    protocol: Protocol
    machines: list[Machine]
    supertype: list[Machine] | None


@dataclass(frozen=True)
class Case:
    """One line of a manifest. Each of its three parts is given as text, or as a file."""

    id: str | int
    command: str
    protocol: str | None = None
    machines: str | None = None
    super: str | None = None
    protocol_file: str | None = None
    machines_file: str | None = None
    super_file: str | None = None
    verdict: str | None = None
    """The verdict that is expected, if any."""
    role: str | None = None
    protocol_name: str | None = None
    smallest: bool = False
    extra: dict[str, Any] = field(default_factory=dict, compare=False)
    """Further keys to write, such as the formula behind a `sat` case."""
    malformed: str | None = None
    """Why the manifest's line is no case. Running it is then a refusal."""

    def to_json(self) -> dict[str, Any]:
        values = {part.name: getattr(self, part.name) for part in fields(self) if part.name != "extra"}
        return {
            key: value for key, value in values.items() if value is not None and value is not False
        } | self.extra

    @property
    def has_files(self) -> bool:
        return (self.protocol_file, self.machines_file, self.super_file) != (None, None, None)

    def text(self, part: Part) -> str | None:
        path = getattr(self, f"{part}_file")
        text: str | None = getattr(self, part) if path is None else formats.read_source(path).text
        return text

    def read(self, limits: Limits = DEFAULT_LIMITS) -> Inputs:
        if self.malformed:
            raise InputError(self.malformed)
        if self.protocol_file is not None:
            protocol = formats.read_protocol(self.protocol_file, name=self.protocol_name, limits=limits)
        else:
            protocol = formats.parse_protocol(self.protocol or "", name=self.protocol_name, limits=limits)

        def machines(part: Part) -> list[Machine] | None:
            text, path = getattr(self, part), getattr(self, f"{part}_file")
            if self.command in ("check", "project") or (text is None and path is None):
                return None
            if path is not None:
                return formats.read_machines(path, role=self.role, roles=protocol.roles, limits=limits)
            return formats.parse_machines(
                text, file=f"<{part}>", role=self.role, roles=protocol.roles, limits=limits
            )

        return Inputs(protocol, machines("machines") or [], machines("super"))

    def run(self, inputs: Inputs | None = None, **options: Unpack[Keywords]) -> Result:
        protocol, machines, supertype = inputs or self.read(options.get("limits", DEFAULT_LIMITS))
        roles = None if self.role is None else [self.role]
        match self.command:
            case "check":
                return check(protocol, **options)
            case "verify":
                return verify(protocol, machines, roles, **options)
            case "refine":
                return refine(protocol, machines, supertype, self.role, **options)
            case "system":
                return system(protocol, machines, **options)
            case "project":
                return project(protocol, roles, smallest=self.smallest, **options)
            case "repair":
                return repair(protocol, machines, roles, **options)
        raise InputError(f"the command is {self.command!r}, but must be {listing(COMMANDS, last='or')}")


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
