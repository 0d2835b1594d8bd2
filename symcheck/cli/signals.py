"""How the command handles Ctrl-C, SIGTERM and SIGCHLD, and how its process ends.

Z3's bindings lose a KeyboardInterrupt that arrives in a destructor, and turn one that arrives between
Python and C into an exception of another class. So the signal itself is remembered.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, NoReturn

INTERRUPTED = 130
SECONDS_TO_REPEAT = 0.02  # A signal that was lost in a destructor is sent again, once that has returned.
_SECONDS_FOR_AN_ECHO = 0.5  # A parent that passes Ctrl-C on does so well within this.
# The signals so far. It is no `Event`, whose lock a second signal's handler would wait for in the first's.
_received: list[int] = []


def _unwind(number: int, _: object) -> None:
    _received.append(number)
    # One Ctrl-C comes twice where a parent passes it on, and the second must not cut the cleaning short.
    if not _is_unwinding():
        raise KeyboardInterrupt


def _is_unwinding() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def heed_ctrl_c() -> None:
    def unraisable(report: Any) -> None:
        if _received:
            threading.Timer(SECONDS_TO_REPEAT, os.kill, [os.getpid(), _received[0]]).start()
        elif not isinstance(report.exc_value, MemoryError):
            sys.__unraisablehook__(report)

    sys.unraisablehook = unraisable
    # A shell has the commands that it runs in the background ignore the signal.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _unwind)


@contextmanager
def ending_searches() -> Iterator[list[float]]:
    """Once a search in the block has an answer, Ctrl-C is like a time-out; a second one stops it.

    The list that is yielded gets the time of each Ctrl-C.
    """
    from symcheck.model.limits import Deadline
    from symcheck.model.progress import PROGRESS

    times: list[float] = []
    earlier = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(earlier):
        yield times
        return

    def wind_down(number: int, frame: FrameType | None) -> None:
        times.append(time.monotonic())
        if not PROGRESS.has_an_answer or times[-1] - times[0] > _SECONDS_FOR_AN_ECHO:
            earlier(number, frame)
        Deadline.interrupted = True

    PROGRESS.has_an_answer = False
    signal.signal(signal.SIGINT, wind_down)
    try:
        yield times
    finally:
        signal.signal(signal.SIGINT, earlier)
        Deadline.interrupted = False


def heed_children() -> None:
    """Stop ignoring SIGCHLD, a setting that a process inherits: no child's exit status could be read."""
    if sys.platform != "win32":
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)


def was_interrupted() -> bool:
    """Whether a signal has come. If so, a further Ctrl-C is ignored: the command is about to leave."""
    if _received:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return bool(_received)


def leave(status: int, at_once: bool = False) -> NoReturn:
    """Exit with the status, which no Ctrl-C may change now. `at_once` skips Python's freeing of objects."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Z3 may still be searching in its thread, and would crash if its context were freed under it.
    if at_once or status == INTERRUPTED or any(thread.name == "z3" for thread in threading.enumerate()):
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)
    sys.exit(status)


@contextmanager
def orderly_end() -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind the stack first, for a command that has other programs to stop."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, _unwind)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        for number in _received:
            if number in numbers:
                signal.raise_signal(number)
