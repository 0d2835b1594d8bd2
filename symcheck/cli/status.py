"""One line on a terminal that says what a long command is doing."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from symcheck.model.interruptions import uninterrupted
from symcheck.model.progress import PROGRESS, TALLY
from symcheck.report.phrases import printable

_QUIET_SECONDS = 1.0  # A command that is done sooner shows no line at all.
_SECONDS_TO_REDRAW = 0.2  # Often enough for the count to look live.
_ERASE = "\r\x1b[K"
_screen = threading.RLock()
_shown = threading.Event()


@contextmanager
def shown_if_slow() -> Iterator[None]:
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    start, done = time.monotonic(), threading.Event()

    def draw() -> None:
        pause = _QUIET_SECONDS
        while not done.wait(pause):
            pause = _SECONDS_TO_REDRAW
            with _screen, suppress(OSError):
                # A line that wrapped could not be erased, and a wide character takes two columns.
                text = printable(f"[{time.monotonic() - start:.0f} s] {TALLY if TALLY.counted else PROGRESS}")
                room = (os.get_terminal_size(2).columns or 80) - 1
                if not done.is_set():
                    _shown.set()
                    os.write(2, f"{_ERASE}{text[: room if text.isascii() else room // 2]}".encode())

    try:
        # With no memory for a thread, the command can still run.
        with uninterrupted(), suppress(RuntimeError):
            threading.Thread(target=draw, daemon=True).start()
        yield
    finally:
        with uninterrupted(), hidden():
            done.set()


@contextmanager
def hidden() -> Iterator[None]:
    """Erase the status line, and keep it away while something else is printed."""
    with _screen:
        if _shown.is_set():
            with uninterrupted(), suppress(OSError):
                _shown.clear()
                os.write(2, _ERASE.encode())
        yield
