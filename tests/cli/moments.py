"""Presses Ctrl-C at each place in turn where Python could take it, and asserts that nothing is left.

It is a program of its own, since a fault shows as a hang: python moments.py SCENARIO
"""

import io
import os
import signal
import sys
import tempfile
import threading

import psutil

import symcheck
from symcheck.campaign.batches import pool, worker
from symcheck.cli import status

WATCHED = (
    "/batch.py", "/pool.py", "/worker.py", "/crosscheck.py", "/command.py", "/threads.py", "/status.py",
    "/interruptions.py", "/threading.py", "/_base.py", "/thread.py", "/popen_spawn_posix.py",
)  # fmt: skip
CASES = [symcheck.Case(n, "check", "p->q:m. 0") for n in range(2)]


def press_at_a_new_place(action, tried):
    """Whether there was one left."""
    is_pressed = is_lost = False

    def watch(frame, event, _):
        nonlocal is_pressed
        if event not in ("call", "c_return") or not frame.f_code.co_filename.endswith(WATCHED):
            return
        place = frame.f_code, frame.f_lasti, frame.f_back.f_code, frame.f_back.f_lasti
        if place not in tried:
            tried.add(place)
            is_pressed = True
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    def in_a_destructor(_):
        nonlocal is_lost
        is_lost = True

    sys.unraisablehook = in_a_destructor
    try:
        sys.setprofile(watch)
        action()
    except KeyboardInterrupt:
        assert os.listdir(tempfile.gettempdir()) == []
        assert all("resource_tracker" in str(child.cmdline()) for child in psutil.Process().children())
    else:
        assert is_lost or not is_pressed, "Ctrl-C was swallowed"
    finally:
        sys.setprofile(None)
    return is_pressed


class QuickWorker:
    def __init__(self, is_abandoned):
        pass

    def answer(self, bundle):
        return ["{}"] * len(bundle)

    def close(self):
        pass


def batch():
    pool.Worker = QuickWorker
    symcheck.batch(CASES, "out.jsonl", jobs=2, overwrite=True)


def worker_of_the_main_thread():
    """As a batch on a cluster has, for reading the files."""

    def ask(*_):
        reader.close()

    worker._Process.ask, worker._Process.is_bloated = ask, lambda _: False
    reader = worker.Worker()
    try:
        reader.run(len, [])
    finally:
        reader.close()


def crosscheck():
    symcheck.crosscheck(CASES[:1], "true {protocol}")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def status_line():
    sys.stderr, os.environ["TERM"] = Terminal(), "xterm"
    try:
        with status.shown_if_slow():
            pass
    finally:
        sys.stderr = sys.__stderr__


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    tempfile.tempdir = tempfile.mkdtemp(dir=".")
    scenario, places = globals()[sys.argv[1]], set()
    scenario()
    while press_at_a_new_place(scenario, places):
        for thread in set(threading.enumerate()) - {threading.main_thread()}:
            thread.join()
    print(len(places))
