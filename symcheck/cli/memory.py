"""Running under `ulimit -v` or `ulimit -d`.

When an allocation fails, Z3 may abort or crash, and so may the C library. Nothing in the same process can
turn that into an answer, so under such a limit the command runs in a child, and its parent does.
"""

from __future__ import annotations

import os
import signal
from contextlib import suppress

from symcheck.commands.process import memory_limit, memory_limit_explains

# The loader's exit status when a thread's own data cannot be allocated.
_NO_MEMORY = 127


def guarded(arguments: list[str]) -> int:
    """The exit code for a command line."""
    parent = os.getpid()
    megabytes = memory_limit()
    child = None if megabytes is None else _fork()
    if child is None:
        return _run(arguments)
    if child == 0:
        from symcheck.solvers.lifeline import end_with

        try:
            end_with(parent)
            return _run(arguments)
        except Exception as error:
            if isinstance(error, MemoryError) or memory_limit_explains(error):
                os._exit(_NO_MEMORY)  # The parent has more room left in which to say so.
            raise
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status in (-signal.SIGABRT, -signal.SIGSEGV, -signal.SIGBUS, _NO_MEMORY):
        return _unknown(arguments, f"memory ran out: the process has a limit of {megabytes:,} MB")
    if status < 0:
        with suppress(OSError):
            signal.signal(-status, signal.SIG_DFL)
        signal.raise_signal(-status)
    return status


def _fork() -> int | None:
    """The parent passes signals on to the child. One that comes before it can do so waits."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def pass_on(number: int, _: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, number)

    mask = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    try:
        child = os.fork()
    except OSError:
        return None
    else:
        if child != 0:
            for number in numbers:
                signal.signal(number, pass_on)
        return child
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _run(arguments: list[str]) -> int:
    from symcheck.cli.app import run

    return run(arguments)


def _unknown(arguments: list[str], reason: str) -> int:
    try:
        from symcheck.cli import output
        from symcheck.cli.asked import asked_by
        from symcheck.model.errors import Undecided

        return output.failure(Undecided(reason), arguments, *asked_by(arguments))
    except (MemoryError, ImportError):
        os.write(2, b"unknown: memory ran out\n")
        return 3
