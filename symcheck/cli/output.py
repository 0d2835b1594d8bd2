"""Printing, and the one place where an error becomes a message and an exit code."""

from __future__ import annotations

import json
import os
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from symcheck.model.errors import InputError, Undecided
from symcheck.model.version import VERSION
from symcheck.report import terminal
from symcheck.report.data import Json, error_to_json
from symcheck.report.excerpts import Line

EXIT_CODES = {"holds": 0, "fails": 1, "refused": 2, "unknown": 3, "error": 4}


@contextmanager
def _writing(stream: TextIO) -> Iterator[None]:
    """A reader that stops early, as `head` does, changes neither the verdict nor the exit code."""
    try:
        yield
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is not sys.stderr:
            raise InputError(f"cannot write the output: {error.strerror}") from None


def write(text: str) -> None:
    with _writing(sys.stdout):
        sys.stdout.write(text)


def write_json(data: Json) -> None:
    write(json.dumps(data) + "\n")


def show(lines: Iterable[Line], to_stderr: bool = False) -> None:
    stream = sys.stderr if to_stderr else sys.stdout
    with _writing(stream):
        terminal.show(lines, stream)


def note(text: str) -> None:
    show([terminal.labelled("note", text, "bold cyan")], to_stderr=True)


def failure(
    error: BaseException, arguments: list[str], json_command: str | None, rules: str = "exact"
) -> int:
    """Report what ended a command early. With `json_command`, that command was asked for JSON."""
    if isinstance(error, KeyboardInterrupt):
        show([[("interrupted", "bold")]], to_stderr=True)
        return 130
    data = error_to_json(error, json_command or None, rules)
    if json_command is not None:
        write_json(data)
    if data["verdict"] == "error":
        if os.environ.get("SYMCHECK_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        show(terminal.bug_lines(error, shlex.join(["symcheck", *arguments]), _versions()), to_stderr=True)
    elif json_command is None and isinstance(error, InputError):
        show(terminal.refusal_lines(error), to_stderr=True)
    elif json_command is None and isinstance(error, Undecided | MemoryError):
        show([terminal.labelled("unknown", data["reason"], "bold yellow")], to_stderr=True)
    return EXIT_CODES[data["verdict"]]


def _versions() -> str:
    z3 = sys.modules.get("z3")
    solver = f", Z3 {z3.get_version_string()}" if z3 else ""
    return f"symcheck {VERSION}, Python {sys.version.split()[0]}{solver}"


@contextmanager
def progress_bar(description: str, total: int | None) -> Iterator[Callable[[], None]]:
    """A function to call after each case. The bar is drawn only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)
