"""The time-out while input is read, by SIGALRM: readers know no deadline, and a pipe may never end."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from symcheck.cli.signals import SECONDS_TO_REPEAT
from symcheck.model.errors import Undecided

TOO_SLOW_TO_READ = "the time limit ran out while the input was read"
_MOST_SECONDS = 1e8  # `setitimer` refuses a huge or infinite time, which would never run out anyway.


@contextmanager
def alarm(seconds: float | None) -> Iterator[None]:
    usable = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if seconds is None or not usable or not seconds < _MOST_SECONDS:
        yield
        return
    has_rung, earlier_hook = False, sys.unraisablehook

    def ring(*_: object) -> None:
        nonlocal has_rung
        has_rung = True
        raise Undecided(TOO_SLOW_TO_READ)

    def unraisable(report: Any) -> None:
        """Ring again if the exception was lost in a destructor. Every import runs one."""
        if isinstance(report.exc_value, Undecided):
            signal.setitimer(signal.ITIMER_REAL, SECONDS_TO_REPEAT)
        else:
            earlier_hook(report)

    # Each step is undone even if the alarm rings while another is.
    with ExitStack() as undo:
        undo.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, ring))
        undo.callback(setattr, sys, "unraisablehook", earlier_hook)
        undo.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        sys.unraisablehook = unraisable
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            yield
        except Exception:
            # While a class is being made, Python turns any exception into a RuntimeError.
            if has_rung:
                raise Undecided(TOO_SLOW_TO_READ) from None
            raise
