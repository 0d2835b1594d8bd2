"""Reading and writing files, with every failure of the system turned into a refusal."""

from __future__ import annotations

import os
import stat
import sys
from contextlib import suppress
from typing import BinaryIO

from symcheck.formats.text import decode, normalise
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Source

StrPath = str | os.PathLike[str]

MEGABYTE = 1_000_000
STANDARD_INPUT = "<stdin>"


def load(path: str, encoding: str | None, limits: Limits) -> Source:
    """The text of a file, or of standard input for `-`."""
    name = STANDARD_INPUT if path == "-" else path
    try:
        if path != "-":
            with open(path, "rb") as stream:
                _enforce_bytes(name, os.fstat(stream.fileno()).st_size, limits)
                data = _read(name, stream, limits)
        elif sys.stdin is None:
            raise InputError("standard input is closed")
        elif hasattr(sys.stdin, "buffer"):
            data = _read(name, sys.stdin.buffer, limits)
        else:
            return from_text(name, sys.stdin.read(), limits)
    except (OSError, ValueError) as error:
        raise unreadable(name, error) from None
    return decode(name, data, encoding)


def from_text(name: str, text: str, limits: Limits) -> Source:
    _enforce_bytes(name, len(text if text.isascii() else text.encode(errors="replace")), limits)
    return normalise(name, text)


def _read(name: str, stream: BinaryIO, limits: Limits) -> bytes:
    # A pipe has no size to ask for, and may never end.
    data = bytearray()
    while chunk := stream.read(MEGABYTE):
        data += chunk
        _enforce_bytes(name, len(data), limits)
    return bytes(data)


def _enforce_bytes(name: str, size: int, limits: Limits) -> None:
    limits.enforce("megabytes", size / MEGABYTE, Source(name, "").at(0), name)


def unreadable(name: str, error: OSError | ValueError) -> InputError:
    if os.path.isdir(name):
        return InputError(f"{name} is a folder, not a file", hint="name a file inside it")
    if not isinstance(error, FileNotFoundError):
        return InputError(f"cannot read {name}: {_cause(error)}")
    from difflib import get_close_matches

    folder, base = os.path.split(name)
    hint = None
    with suppress(OSError):
        for guess in get_close_matches(base, set(os.listdir(folder or ".")) - {base}, n=1, cutoff=0.75):
            hint = f"did you mean {os.path.join(folder, guess)}?"
    return InputError(f"{name} does not exist: no such file", hint=hint)


def _cause(error: OSError | ValueError) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def write_file(path: StrPath, content: str | bytes) -> None:
    """Write a whole file or none of it. A link is followed; a device or pipe is written in place."""
    path = os.fspath(path)
    try:
        data = content.encode() if isinstance(content, str) else content
        try:
            existing = os.stat(path)
        except FileNotFoundError:
            existing = None
        descriptor = _standard_stream(existing) if existing else None
        if descriptor:
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif path.endswith(os.sep) or (existing and not stat.S_ISREG(existing.st_mode)):
            with open(path, "wb") as stream:
                stream.write(data)
        else:
            _replace(os.path.realpath(path), data, existing)
    except IsADirectoryError:
        raise InputError(f"cannot write {path}: it is a folder", hint="name a file inside it") from None
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: its folder does not exist") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {_cause(error)}") from None


def _standard_stream(target: os.stat_result) -> int | None:
    """The descriptor of standard output or error, if it is this file.

    With output redirected, /dev/stdout is a regular file, and replacing it would lose all else printed.
    """
    for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
        with suppress(OSError):
            if stream and os.path.samestat(target, os.fstat(descriptor)):
                stream.flush()
                return descriptor
    return None


def _replace(path: str, data: bytes, existing: os.stat_result | None) -> None:
    if existing and not os.access(path, os.W_OK):
        raise PermissionError("permission denied")
    draft = os.path.join(os.path.dirname(path), f".symcheck-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(data)
        if existing:
            os.chmod(draft, stat.S_IMODE(existing.st_mode))
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


def make_folder(path: StrPath) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {os.fspath(path)}: {error.strerror}") from None


def is_same_file(one: StrPath, other: StrPath) -> bool:
    """Whether two paths lead to one file, by whichever links, and whether or not it exists yet."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
    except ValueError:
        return False
