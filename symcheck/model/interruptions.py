"""Steps that a signal must not come between.

Python raises a handler's exception at any call. One that falls between starting something and noting it
leaves that thing running, and one inside `threading` can leave a lock held for ever.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM")
_NUMBERS: list[int] = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back signal handlers until the block has ended. The block must therefore be brief.

    A signal mask would not do: another thread would take the signal, and its handler still run in this one.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    current = {number: signal.getsignal(number) for number in _NUMBERS}
    handlers = {number: handler for number, handler in current.items() if callable(handler)}
    arrived: list[int] = []
    is_holding = True

    def stand_in(number: int, frame: FrameType | None) -> None:
        if is_holding:
            arrived.append(number)
        else:
            handlers[number](number, frame)

    try:
        for number in handlers:
            signal.signal(number, stand_in)
        yield
    finally:
        # A handler that is back may raise before the others are, so their stand-ins must not swallow.
        is_holding = False
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in arrived:
            handlers[number](number, None)
