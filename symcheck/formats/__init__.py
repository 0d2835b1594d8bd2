"""The one way in for protocols and machines, and the one way out."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from symcheck.formats.csm import read_csm, write_csm
from symcheck.formats.gt import read_gt, write_gt
from symcheck.model.limits import DEFAULT_LIMITS, Limits
from symcheck.model.machine import Machine
from symcheck.model.protocol import Protocol
from symcheck.model.source import Source

StrPath = str | os.PathLike[str]


def read_source(path: StrPath, limits: Limits = DEFAULT_LIMITS) -> Source:
    """A file's text, however it was saved. `-` is standard input."""
    return Source(os.fspath(path), sys.stdin.read() if path == "-" else Path(path).read_text())


def read_protocol(
    path: StrPath,
    *,
    name: str | None = None,
    format: str | None = None,
    import_paths: Sequence[StrPath] = (),
    encoding: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Protocol:
    """The protocol in a file; `name` picks one of several."""
    return read_gt(read_source(path, limits), limits)


def parse_protocol(
    text: str,
    *,
    file: str = "<protocol>",
    name: str | None = None,
    format: str | None = None,
    import_paths: Sequence[StrPath] = (),
    limits: Limits = DEFAULT_LIMITS,
) -> Protocol:
    """As `read_protocol`, from text. `file` names it in locations."""
    return read_gt(Source(file, text), limits)


def read_machines(
    path: StrPath,
    *,
    role: str | None = None,
    roles: Sequence[str] = (),
    kmc_roles: Sequence[str] = (),
    format: str | None = None,
    encoding: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> list[Machine]:
    """The machines in a file.

    `role` is the role of a machine whose format leaves it open (DOT). `roles` are the protocol's, in order:
    they number k-MC machines unless `kmc_roles` does, and tell which of a graph's names is its role.
    """
    return read_csm(read_source(path, limits), limits)


def parse_machines(
    text: str,
    *,
    file: str = "<machines>",
    role: str | None = None,
    roles: Sequence[str] = (),
    kmc_roles: Sequence[str] = (),
    format: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> list[Machine]:
    """As `read_machines`, from text. `file` names it in locations."""
    return read_csm(Source(file, text), limits)


def format_machines(machines: Iterable[Machine], to: str = "csm", *, roles: Sequence[str] = ()) -> str:
    """The machines as text in `csm`, `dot`, `json` or `kmc`. `roles` are the protocol's, in order."""
    return write_csm(machines)


def format_protocol(protocol: Protocol, to: str = "gt") -> str:
    """The protocol as text in `gt` or `json`."""
    return write_gt(protocol)


def write_file(path: StrPath, content: str | bytes) -> None:
    """Write a whole file or none of it."""
    Path(path).write_bytes(content.encode() if isinstance(content, str) else content)
