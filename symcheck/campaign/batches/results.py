"""A batch's results file: one JSON object a line, appended as each case finishes."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

from symcheck.model.errors import InputError

Key = tuple[str | int, int]
"""A case's id, and how many earlier cases of the manifest have the same one."""
_OPENING = b'{"id": '


class ResultsFile:
    """Open for appending, and locked against a second batch. `answered` has its unclaimed results."""

    def __init__(self, path: str, resume: bool, overwrite: bool) -> None:
        self.path = path
        self.answered: dict[Key, str | None] = {}
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path} is not a regular file, so it cannot hold results")
        try:
            self._file: BinaryIO = open(path, "a+b")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        try:
            self._lock()
            if resume:
                self._recover()
            elif overwrite:
                self._file.truncate(0)
            elif os.path.getsize(path):
                hint = "go on with --resume, start again with --overwrite, or name another file"
                raise InputError(f"{path} is not empty", hint=hint)
        except InputError:
            self.close()
            raise

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another batch is writing to {self.path}") from None

    def _recover(self) -> None:
        """Only the last line can be torn, and only a line that we began is ever cut off."""
        self._file.seek(0)
        end = 0
        for number, line in enumerate(self._file, 1):
            row, whole = _row(line), line.endswith(b"\n")
            if (
                row is None
                and not whole
                and line.strip(b"\0")[: len(_OPENING)] == _OPENING[: len(line.strip(b"\0"))]
            ):
                self._file.truncate(end)
                return
            if row is None and line.strip():
                hint = "--resume needs the results of an earlier batch; nothing was changed"
                raise InputError(f"{self.path}:{number}:1: this line is not a result", hint=hint)
            if row:
                self.answered[row["id"], row.get("repeat", 0)] = row.get("digest")
            end += len(line)
            if not whole:
                self.append("")

    def claim(self, key: Key, digest: str) -> bool:
        """Whether the case already has its result. One for another case of the same id is refused."""
        if key not in self.answered:
            return False
        if self.answered.pop(key) not in (None, digest):
            hint = "start again with --overwrite, or name another file"
            raise InputError(
                f"{self.path} has a result for {key[0]}, but of another case or other rules", hint=hint
            )
        return True

    def append(self, line: str) -> None:
        try:
            self._file.write(line.encode() + b"\n")
            self._file.flush()
        except OSError as error:
            hint = "--resume goes on from here"
            raise InputError(f"cannot write {self.path}: {error.strerror}", hint=hint) from None

    def close(self) -> None:
        self._file.close()


def read_results(path: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """The results in a file, one at a time."""
    with open(path, "rb") as file:
        yield from filter(None, map(_row, file))


def _row(line: bytes) -> dict[str, Any] | None:
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if isinstance(row, dict) and {"format", "verdict"} <= row.keys() and type(row.get("id")) in (str, int):
        return row
    return None
