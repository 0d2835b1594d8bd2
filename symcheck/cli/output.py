"""Printing, and the one place where an error becomes a message and an exit code."""

from __future__ import annotations

import errno
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import count
from typing import TextIO

from symcheck.cli import signals, status
from symcheck.driver.process import memory_limit_explains
from symcheck.model.errors import InputError, SymcheckError, Undecided
from symcheck.model.progress import TALLY
from symcheck.model.version import VERSION
from symcheck.report import terminal
from symcheck.report.data import Json, error_to_json
from symcheck.report.excerpts import StyledLine
from symcheck.report.shell import shell_line

EXIT_CODES = {"holds": 0, "fails": 1, "refused": 2, "unknown": 3, "error": 4}


class _Unwritable(InputError):
    """Standard output cannot be written, so this error is reported on standard error, and not as JSON."""


@contextmanager
def _writing(stream: TextIO) -> Iterator[None]:
    """Guard a write. A reader that stops early, as `head` does, changes neither verdict nor exit code."""
    try:
        with status.hidden() if stream.isatty() else nullcontext():
            yield
            stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is not sys.stderr:
            cause = "it is closed" if error.errno == errno.EBADF else error.strerror
            raise _Unwritable(f"cannot write the output: {cause}") from None


def write(text: str) -> None:
    with _writing(sys.stdout):
        sys.stdout.write(text)


def write_json(data: Json) -> None:
    write(json.dumps(data) + "\n")


def show(lines: Iterable[StyledLine], to_stderr: bool = False) -> None:
    stream = sys.stderr if to_stderr else sys.stdout
    with _writing(stream):
        terminal.show(lines, stream)


def note(text: str) -> None:
    show([terminal.labelled("note", text, "bold cyan")], to_stderr=True)


def failure(
    error: BaseException,
    arguments: list[str],
    json_command: str | None,
    rules: str = "exact",
    network: str = "p2p",
) -> int:
    """Report what ended a command early. With `json_command`, that command was asked for JSON."""
    if signals.was_interrupted() or isinstance(error, KeyboardInterrupt):
        show([[("interrupted", "bold")]], to_stderr=True)
        return signals.INTERRUPTED
    if not isinstance(error, SymcheckError) and memory_limit_explains(error):
        error = MemoryError()
    if isinstance(error, _Unwritable):
        json_command = None
    data = error_to_json(error, json_command or None, rules, network)
    if json_command is not None:
        try:
            write_json(data)
        except _Unwritable as second:
            show(terminal.refusal_lines(second), to_stderr=True)
            json_command = None
    if data["verdict"] == "error":
        if os.environ.get("SYMCHECK_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        show(terminal.bug_lines(error, shell_line(["symcheck", *arguments]), _versions()), to_stderr=True)
    elif json_command is None and isinstance(error, InputError):
        show(terminal.refusal_lines(error), to_stderr=True)
    elif json_command is None and isinstance(error, Undecided | MemoryError):
        show([terminal.labelled("unknown", data["reason"], "bold yellow")], to_stderr=True)
    return EXIT_CODES[data["verdict"]]


def _versions() -> str:
    z3 = sys.modules.get("z3")
    solver = f", Z3 {z3.get_version_string()}" if z3 else ""
    return f"symcheck {VERSION}, Python {sys.version.split()[0]}{solver}"


def counting_cases(total: int | None, stage: str = "running the cases") -> Callable[[], None]:
    """Begin a count of cases on the status line, and return the function to call after each."""
    done = count(1)
    TALLY.begin(stage)
    TALLY.count(0, total, "done")
    return lambda: TALLY.count(next(done), total, "done")
