"""The files of a case: those that it reads, and its parts written out."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from symcheck import formats
from symcheck.campaign.case import PARTS, Case
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Source

UNREADABLE = "unreadable"
"""The digest where an input is a pipe or a device, which a second reader would find empty."""


def write_parts(case: Case, folder: Path, prefix: str = "") -> dict[str, str]:
    """Write each part that the case has, with the extension of its format; their paths, by part."""
    formats.make_folder(folder)
    paths: dict[str, str] = {}
    for part in PARTS:
        if (text := case.text(part)) is not None:
            paths[part] = str(folder / f"{prefix}{part}{formats.extension_for(text, part == 'protocol')}")
            formats.write_file(paths[part], text)
    return paths


def reads_files(case: Case) -> bool:
    return case.has_files or bool(re.search(r"\bimport\s", case.protocol or ""))


def input_files(case: Case, limits: Limits) -> list[str]:
    """The files that the case names, and those that its protocol imports."""
    named = [path for part in PARTS if (path := getattr(case, f"{part}_file")) is not None]
    with suppress(InputError):
        if case.protocol_file is None:
            named += formats.imported_files(Source("<protocol>", case.protocol or ""), limits)
        elif os.path.isfile(case.protocol_file):
            named += formats.imported_files(formats.read_source(case.protocol_file, limits), limits)
    return named


def contents_digest(case: Case, limits: Limits) -> str | None:
    """What the case's files hold, wherever they are. None if it has none."""
    if not reads_files(case):
        return None
    digest = hashlib.sha256()
    for path in input_files(case, limits):
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            return UNREADABLE
        try:
            with open(path, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except (OSError, ValueError):
            digest.update(b"absent")
    return digest.hexdigest()[:16]


def sparing(cases: Iterable[Case], outputs: Iterable[formats.StrPath], limits: Limits) -> Iterator[Case]:
    """The cases, up to one that reads a file which is to be written. That one is refused."""
    # Imports cost a parse to find, and only a Scribble file can be one.
    targets = [(os.fspath(path), os.path.realpath(path).endswith((".scr", ".nuscr"))) for path in outputs]
    for case in cases:
        for target, importable in targets if reads_files(case) else ():
            named = (getattr(case, f"{part}_file") for part in PARTS)
            for path in input_files(case, limits) if importable else filter(None, named):
                if formats.is_same_file(path, target):
                    message = f"{target} is an input of the case {case.id}, and would be overwritten"
                    raise InputError(message, hint="name another file")
        yield case
