"""The time-out while the input is read. Readers know no deadline, and standard input may never end."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from symcheck.model.errors import Undecided

_TOO_SLOW = "the time limit ran out while the input was read"


@contextmanager
def alarm(seconds: float | None) -> Iterator[None]:
    usable = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if seconds is None or not usable or not seconds < 1e8:
        yield
        return
    has_rung, earlier_hook = False, sys.unraisablehook

    def ring(*_: object) -> None:
        nonlocal has_rung
        has_rung = True
        raise Undecided(_TOO_SLOW)

    def unraisable(report: Any) -> None:
        """An exception is lost in a destructor, and every import runs one."""
        if isinstance(report.exc_value, Undecided):
            signal.setitimer(signal.ITIMER_REAL, 0.02)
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
                raise Undecided(_TOO_SLOW) from None
            raise
