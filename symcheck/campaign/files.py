"""The files of a case: writing its parts out, listing what it reads, and a digest of their contents."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from symcheck import formats
from symcheck.campaign.case import Case
from symcheck.model.commands import PARTS
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Source

_MODULE = r"(?m)^[ \t]*+module\s++(?>\w++\.)*+(\w{1,99})\s*+;"
UNREADABLE = "unreadable"
"""The digest where an input is a pipe or a device, which a second reader would find empty."""


def write_parts(case: Case, folder: Path, prefix: str = "", extension: str | None = None) -> dict[str, str]:
    """Write each part that the case has to a file, such as `protocol.gt`, and return the paths by part.

    A file's extension is that of its text's format, unless `extension` gives the protocol's.
    """
    formats.make_folder(folder)
    paths: dict[str, str] = {}
    for part in PARTS:
        if (text := case.text(part)) is not None:
            own = extension if part == "protocol" else None
            name = f"{prefix}{part}{own or formats.extension_for(text, part == 'protocol')}"
            # Scribble reads a module only from a file of that name.
            module = re.search(_MODULE, text) if name == "protocol.scr" else None
            if module:
                name = f"{module[1]}.scr"
            paths[part] = str(folder / name)
            formats.write_file(paths[part], text)
    return paths


def reads_files(case: Case) -> bool:
    """Whether the case names a file, or has a text that may import one."""
    return case.has_files or any(re.search(r"\bimport\s", getattr(case, part) or "") for part in PARTS)


def input_files(case: Case, limits: Limits) -> list[str]:
    """The files that the case names, and those that they import."""
    paths = {part: getattr(case, f"{part}_file") for part in PARTS}
    found = [path for path in paths.values() if path is not None]
    for part, path in paths.items():
        with suppress(InputError):
            if path is None or os.path.isfile(path):
                text = getattr(case, part) or ""
                source = Source(f"<{part}>", text) if path is None else formats.read_source(path, limits)
                found += formats.imported_files(source, part == "protocol", limits)
    return found


def contents_digest(case: Case, limits: Limits) -> str | None:
    """A digest of what the case's files hold, whatever their paths. None if it reads no file."""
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
    """Pass the cases on, but raise at the first that reads one of `outputs`, which would overwrite it."""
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
