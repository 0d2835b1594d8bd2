"""A batch's results file: one JSON object a line, appended as each case finishes.

When another tool finishes, the case's line is appended again with its entry, and marked as replacing the
earlier one. So a batch that is killed at any moment has lost nothing. Readers skip what has been replaced,
and the batch takes it out of the file when it ends.
"""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

from symcheck.formats import StrPath
from symcheck.model.errors import InputError

Key = tuple[str | int, int]
"""A case's id, and how many earlier cases of the manifest have the same one."""
_OPENING = b'{"id": '
_REPLACES = b', "replaces": true}'
"""The end of a line that replaces the last one before it with the same key."""


class Earlier(NamedTuple):
    """What resuming needs to know of a result that an earlier batch wrote."""

    line: int
    offset: int
    """Where the line starts, in bytes."""
    verdict: str
    digest: str | None
    """The digest of the question that it answers, as `Job.digest` makes it. If None, any question fits."""
    contents: str | None
    """The digest of what the case's files held when it ran. None if the case reads no file."""
    knows_contents: bool
    """Whether the line has the key `contents`. Release 0.1 wrote none, so there None tells nothing."""
    garbled: bool
    """Whether its id has bytes of Windows-1252 that release 0.1 left undecoded. Such a case is run again."""
    method: dict[str, Any] | None
    """Its `--engine`, `--solver` and `--grounding`. Releases up to 0.3 did not record them."""


class ResultsFile:
    """The results file, open for appending and locked. `earlier` has the results that were already in it."""

    def __init__(self, path: str, resume: bool, overwrite: bool, notify: Callable[[str], None]) -> None:
        self.path = path
        self.earlier: dict[Key, Earlier] = {}
        self._has_replacements = False
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path} is not a regular file, so it cannot hold results")
        try:
            self._file: BinaryIO = open(path, "a+b")  # noqa: SIM115
        except OSError as error:
            raise self._unwritable(error) from None
        try:
            if not self._lock(self._file, path):
                notify(f"{path} cannot be locked here, so nothing keeps a second batch from writing to it")
            self.modified = os.path.getmtime(path)
            if resume:
                self._recover()
            elif overwrite:
                self._file.truncate(0)
            elif os.path.getsize(path):
                hint = "go on with --resume, start again with --overwrite, or name another file"
                raise InputError(f"{path} is not empty", hint=hint)
        except BaseException:
            self.close()
            raise

    def _lock(self, file: BinaryIO, path: str) -> bool:
        """Lock the file against a second batch, or raise if one has it. False if files have no locks here."""
        if sys.platform == "win32":
            return False
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The batch that held the lock may have put another file in this one's place.
            if os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
                return True
        except BlockingIOError:
            pass
        except OSError:
            return False
        raise InputError(f"another batch is writing to {self.path}")

    def _recover(self) -> None:
        """Read the earlier results, and cut off a half-written last line if it opens as ours do."""
        self._file.seek(0)
        end = 0
        for number, line in enumerate(self._file, 1):
            row, whole, written = _row(line), line.endswith(b"\n"), line.strip(b"\0")
            if row is None and not whole and written[: len(_OPENING)] == _OPENING[: len(written)]:
                self._file.truncate(end)
                return
            if row is None and line.strip():
                hint = "--resume needs the results of an earlier batch; nothing was changed"
                raise InputError(f"{self.path}:{number}:1: this line is not a result", hint=hint)
            if row:
                name, method = _decoded(row["id"]), row.get("method")
                self.earlier[name, row.get("repeat", 0)] = Earlier(
                    number, end, row["verdict"], row.get("digest"), row.get("contents"), "contents" in row,
                    name != row["id"], method if isinstance(method, dict) else None,
                )  # fmt: skip
                self._has_replacements |= _replaces(line)
            end += len(line)
            if not whole:
                self.append("")

    def row(self, earlier: Earlier) -> dict[str, Any]:
        """The whole of an earlier result. It can be asked for until the first `drop`."""
        self._file.seek(earlier.offset)
        return _row(_unmarked(self._file.readline())) or {}

    def drop(self, lines: Collection[int] = ()) -> None:
        """Take out the lines with these numbers and those that are replaced, all at once or not at all."""
        if not (lines or self._has_replacements):
            return
        target = os.path.realpath(self.path)
        draft = os.path.join(os.path.dirname(target), f".symcheck-{os.urandom(8).hex()}.tmp")
        try:
            file = open(draft, "a+b")  # noqa: SIM115
            self._lock(file, draft)
            file.writelines(line for number, line in _standing(self._file) if number not in lines)
            file.flush()
            os.fsync(file.fileno())
            shutil.copymode(target, draft)
            os.replace(draft, target)
        except OSError as error:
            raise self._unwritable(error) from None
        finally:
            with suppress(OSError):
                os.unlink(draft)
        self.close()
        self._file, self._has_replacements = file, False

    def append(self, line: str, replaces: bool = False) -> None:
        self._has_replacements |= replaces
        written = line.encode().removesuffix(b"}") + _REPLACES if replaces else line.encode()
        try:
            self._file.write(written + b"\n")
            self._file.flush()
        except OSError as error:
            raise self._unwritable(error, "--resume goes on from here") from None

    def close(self) -> None:
        with suppress(OSError):  # Only what `append` has already failed to write is left to flush.
            self._file.close()

    def _unwritable(self, error: OSError, hint: str | None = None) -> InputError:
        return InputError(f"cannot write {self.path}: {error.strerror}", hint=hint)


def holds_results(path: StrPath) -> bool:
    """Whether overwriting the path would lose nothing but results: it is no file, is empty, or has them."""
    try:
        if not os.path.isfile(path):
            return True
        with open(path, "rb") as file:
            line = file.readline()
        return not line or _row(line) is not None
    except OSError:
        return False


def _decoded(name: str | int) -> str | int:
    """An id as a manifest gives it today, even if release 0.1 wrote it with undecoded bytes."""
    if isinstance(name, str) and any("\udc80" <= character <= "\udcff" for character in name):
        with suppress(UnicodeError):
            return name.encode(errors="surrogateescape").decode("cp1252", "replace")
    return name


def read_results(path: StrPath) -> Iterator[dict[str, Any]]:
    """The results in a file, one at a time."""
    with open(path, "rb") as file:
        lines = (line for _, line in _standing(file)) if file.seekable() else file
        yield from filter(None, map(_row, lines))


def _replaces(line: bytes) -> bool:
    return line.rstrip().endswith(_REPLACES)


def _unmarked(line: bytes) -> bytes:
    return line.rstrip().removesuffix(_REPLACES) + b"}\n" if _replaces(line) else line


def _standing(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """The lines that no later one replaces, each with its number."""
    replaced: set[int] = set()
    file.seek(0)
    if any(map(_replaces, file)):
        latest: dict[Key, int] = {}
        file.seek(0)
        for number, line in enumerate(file, 1):
            if row := _row(line):
                key = row["id"], row.get("repeat", 0)
                if _replaces(line) and key in latest:
                    replaced.add(latest[key])
                latest[key] = number
    file.seek(0)
    return ((number, _unmarked(line)) for number, line in enumerate(file, 1) if number not in replaced)


def _row(line: bytes) -> dict[str, Any] | None:
    """The result on this line, or None if it is not one."""
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if isinstance(row, dict) and {"format", "verdict"} <= row.keys() and type(row.get("id")) in (str, int):
        entries = row.get("deciders", {})
        if isinstance(row.get("repeat", 0), int) and isinstance(entries, dict):
            answers = row, *entries.values()
            if all(isinstance(one, dict) and isinstance(one.get("verdict"), str) for one in answers):
                return row
    return None
