"""A child process that does not outlive its parent."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time

_PR_SET_PDEATHSIG = 1


def end_with(parent: int) -> None:
    """End this process when the parent ends, even if that is killed.

    A solver's search may let no thread run, so where it can the kernel does this. That is on Linux, where
    the parent is the thread that started the process, which must therefore be the one that uses it.
    """
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
    elif sys.platform != "win32":  # On Windows an orphan keeps its parent's id, so watching shows nothing.
        threading.Thread(target=_watch, args=[parent], daemon=True).start()


def _watch(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)
