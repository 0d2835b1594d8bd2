"""Keeps the exit statuses of child processes, which the kernel discards while SIGCHLD is ignored.

A process inherits that setting. `subprocess` then reports 0 for every child, whatever it exited with.
"""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from symcheck.model.errors import InputError


def _are_lost() -> bool:
    return sys.platform != "win32" and signal.getsignal(signal.SIGCHLD) is signal.SIG_IGN


@contextmanager
def statuses_kept() -> Iterator[None]:
    """Stop ignoring SIGCHLD in the block. Only the main thread can, so in another this does nothing."""
    if not _are_lost() or threading.current_thread() is not threading.main_thread():
        yield
        return
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        yield
    finally:
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)


def require_statuses() -> None:
    if _are_lost():
        raise InputError(
            "this process ignores SIGCHLD, so a command's exit code cannot be read",
            hint="call from the main thread, or set SIGCHLD to SIG_DFL there",
        )
