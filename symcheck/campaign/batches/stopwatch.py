"""A program that runs one command under a time and a memory limit, measures it, and leaves nothing of it.

It is a process of its own for two reasons. The kernel counts a child's peak memory from what its parent held
at the fork, so the parent must be small: this one imports next to nothing until it has forked. And it
outlives a batch that is killed, which it sees by the end of its standard input, and so can still clean up.
On Linux it is a *child subreaper*: orphans become its children, so not even a daemon gets away.

It prints [exit status, seconds, megabytes, the limit that was passed or null] as JSON.
"""

import os
import signal
import sys
import time

_SECONDS_BETWEEN_SAMPLES = 0.05  # Each reads the process table, and so takes some time from the command.
_PR_SET_CHILD_SUBREAPER = 36
_BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024
_CANNOT_RUN = 127  # As in a shell.


def _fork(words: list[str], output: int, errors: int) -> tuple[int, int]:
    """A child that will become the command, and the pipe on which a byte tells it to."""
    waiting, go = os.pipe()
    if child := os.fork():
        return child, go
    try:
        os.close(go)
        os.setsid()
        for source, target in ((os.open(os.devnull, os.O_RDONLY), 0), (output, 1), (errors, 2)):
            os.dup2(source, target)
            os.close(source)
        # Python and the batch's worker ignore or block these, and the command would inherit that.
        for number in (signal.SIGINT, signal.SIGPIPE, signal.SIGXFSZ):
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, [])
        if os.read(waiting, 1):
            os.execvp(words[0], words)
    except OSError as error:
        os.write(2, os.fsencode(f"cannot run {words[0]}: {error.strerror}\n"))
    finally:
        os._exit(_CANNOT_RUN)


def _resident() -> int:
    """The bytes that all descendants hold now."""
    from contextlib import suppress

    import psutil

    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _kill_all(group: int) -> None:
    """Kill the descendants until none is left alive, since one may fork while the others are killed."""
    from contextlib import suppress

    import psutil

    with suppress(OSError):
        os.killpg(group, signal.SIGKILL)
    any_alive = True
    while any_alive:
        any_alive = False
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                process.kill()
                any_alive |= process.status() != psutil.STATUS_ZOMBIE


def _watch(child: int, go: int, most_seconds: float, most_bytes: float) -> str | None:
    """Start the command, and return the report on it. None if nobody waits for that any more."""
    import ctypes
    import json
    import select
    import threading
    from contextlib import suppress

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    ended, is_abandoned = threading.Event(), False
    status, seconds, largest, together = 0, 0.0, 0, 0
    _resident()  # This loads psutil, before the clock starts.

    def reap() -> None:
        nonlocal status, seconds, largest
        with suppress(ChildProcessError):
            while True:
                pid, outcome, usage = os.wait4(-1, 0)
                largest = max(largest, usage.ru_maxrss * _BYTES_IN_MAXRSS)
                if pid == child:
                    status, seconds = os.waitstatus_to_exitcode(outcome), time.perf_counter() - start
                    ended.set()

    def abandon(*_: object) -> None:
        nonlocal is_abandoned
        is_abandoned = True

    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, abandon)
    reaper = threading.Thread(target=reap, daemon=True)
    start = time.perf_counter()
    reaper.start()
    os.write(go, b".")
    try:
        while not ended.wait(min(_SECONDS_BETWEEN_SAMPLES, start + most_seconds - time.perf_counter())):
            together = max(together, _resident())
            if select.select([sys.stdin], [], [], 0)[0]:
                abandon()
            if is_abandoned or together > most_bytes or time.perf_counter() - start > most_seconds:
                break
    finally:
        _kill_all(child)
    reaper.join()
    # Samples miss a brief peak, and the kernel knows only that of the largest process.
    peak = max(largest, together)
    limit = "memory" if peak > most_bytes else "time-out" if seconds > most_seconds else None
    return None if is_abandoned else json.dumps([status, seconds, peak / 1e6, limit])


def _main(
    libraries: str, folder: str, output: str, errors: str, seconds: str, size: str, *words: str
) -> None:
    child, go = _fork(list(words), int(output), int(errors))
    sys.path.append(libraries)
    if report := _watch(child, go, float(seconds), float(size)):
        print(report)
    else:
        import shutil

        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main(*sys.argv[1:])
