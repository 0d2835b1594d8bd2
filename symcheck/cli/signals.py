"""Ctrl-C and SIGTERM.

Z3's bindings lose a KeyboardInterrupt that arrives in a destructor, and turn one that arrives between
Python and C into an exception of another class. So the signal itself is remembered.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

INTERRUPTED = 130
_pressed = threading.Event()


def heed_ctrl_c() -> None:
    def pressed(*_: object) -> None:
        _pressed.set()
        raise KeyboardInterrupt

    def unraisable(report: Any) -> None:
        if _pressed.is_set():
            threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGINT]).start()
        elif not isinstance(report.exc_value, MemoryError):
            sys.__unraisablehook__(report)

    # A shell has the commands that it runs in the background ignore the signal.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, pressed)
    sys.unraisablehook = unraisable


def was_interrupted() -> bool:
    """If so, a further Ctrl-C is ignored: the command is about to say so, and leave."""
    if _pressed.is_set():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return _pressed.is_set()


def leave(status: int) -> NoReturn:
    """The answer is out, so nothing may change it now."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Z3 may still be searching in its thread, and would crash if its context were freed under it.
    if status == INTERRUPTED or any(thread.name == "z3" for thread in threading.enumerate()):
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)
    sys.exit(status)


class _Terminated(BaseException):
    pass


@contextmanager
def orderly_end() -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind the stack first, for a command that has other programs to stop."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def terminate(number: int, _: object) -> None:
        raise _Terminated(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, terminate)
    try:
        yield
    except _Terminated as ending:
        signal.signal(ending.args[0], signal.SIG_DFL)
        signal.raise_signal(ending.args[0])
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
