"""Settings for the processes that symcheck owns, the command and a batch's workers; and why one died."""

from __future__ import annotations

import gc
import os
import signal
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_CRASHES = ("SIGSEGV", "SIGABRT", "SIGBUS", "SIGILL", "SIGFPE")


def tune(for_one_case: bool = False) -> None:
    # A check keeps most of what it allocates, so frequent collections only make it more than linear.
    gc.set_threshold(5_000_000 if for_one_case else 30_000, 20, 100)
    # Z3's threads need the interpreter for a moment between two calls, and would wait 5 ms for it each time.
    sys.setswitchinterval(0.0005)
    if sys.platform == "linux":
        import ctypes

        # Each Z3 context takes some 16 MB. By default glibc hands that back after every check, and
        # faulting it in again takes longer than a small check does.
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_THRESHOLD, 32 << 20)
            mallopt(_M_TRIM_THRESHOLD, 64 << 20)
            # A thread's own arena reserves 64 MB, which counts against `ulimit -v`. Sharing one is slower.
            if memory_limit() is not None:
                mallopt(_M_ARENA_MAX, 1)


def memory_limit() -> int | None:
    """The limit on this process's address space in MB, or None if there is none."""
    if sys.platform == "win32":
        return None
    import resource

    bounds = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((bound // 1_000_000 for bound in bounds if bound != resource.RLIM_INFINITY), default=None)


def memory_limit_explains(error: BaseException) -> bool:
    """Whether the limit explains an error that is no MemoryError, such as a library that does not load."""
    text = f"{type(error).__name__} {error}".lower()
    signs = ("failed to map", "cannot allocate", "libz3", "can't start new thread", "systemerror", "memory")
    return memory_limit() is not None and any(sign in text for sign in signs)


def crash_in(status: int) -> str | None:
    """Words for a crash, if an exit status tells of one. A negative status is the number of a signal."""
    for name in _CRASHES:
        if -status == getattr(signal, name, None):
            return f"crashed with {name} ({signal.strsignal(-status)}), most likely inside Z3"
    return None


def usable_cores() -> int:
    """The number of cores that this process may use, which `taskset` or a scheduler can restrict."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
