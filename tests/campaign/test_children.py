"""Child processes: their exit statuses where SIGCHLD is ignored, and what a solver's leaves behind."""

import gc
import resource
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from batches import ENDLESS, workers_of
from known import EXAMPLES, SYMCHECK, case_of

import symcheck
from symcheck.model.errors import Undecided
from symcheck.model.limits import Deadline
from symcheck.solvers.portable import Portable

CASE = symcheck.Case("good", "check", "p->q:m. 0")


@pytest.fixture
def sigchld_ignored():
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    yield
    assert signal.signal(signal.SIGCHLD, before) is signal.SIG_IGN


def in_a_thread(task):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(task).result()


@pytest.mark.parametrize(("protocol", "code"), [("g1.gt", 0), ("mixed-choice.gt", 1)])
def test_a_verdict_under_a_memory_limit_does_not_need_sigchld(protocol, code):
    def prepare():
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    command = [*SYMCHECK, "check", EXAMPLES / "paper" / protocol]
    ran = subprocess.run(command, capture_output=True, preexec_fn=prepare)
    assert (ran.returncode, ran.stderr) == (code, b"")


def test_a_deciders_exit_code_is_read(sigchld_ignored):
    comparison = symcheck.crosscheck([CASE], "sh -c 'exit 7' {protocol}")
    assert comparison.apart == {"decider: exit 7": 1}


def test_a_decider_whose_exit_code_cannot_be_read_is_refused(sigchld_ignored):
    with pytest.raises(symcheck.InputError, match="ignores SIGCHLD"):
        in_a_thread(lambda: symcheck.crosscheck([CASE], "false {protocol}"))


def test_a_workers_exit_status_is_told(sigchld_ignored, tmp_path):
    def kill_the_workers():
        while not ended.wait(0.05):
            with suppress(psutil.Error):
                for worker in workers_of(psutil.Process()):
                    worker.kill()

    ended = threading.Event()
    threading.Thread(target=kill_the_workers).start()
    try:
        symcheck.batch([case_of(ENDLESS)], tmp_path / "out.jsonl", jobs=1)
    finally:
        ended.set()
    (row,) = symcheck.read_results(tmp_path / "out.jsonl")
    assert "exit status -9" in row["reason"]


def held():
    gc.collect()  # What earlier tests left must not go between two counts.
    process = psutil.Process()
    return process.num_fds(), len(process.children())


def test_a_solver_needs_no_sigchld(sigchld_ignored):
    assert in_a_thread(lambda: CASE.run(solver="cvc5")).holds


def test_a_solver_ends_with_its_thread():
    before = held()
    assert in_a_thread(lambda: CASE.run(solver="cvc5")).holds
    assert held() == before


def test_a_solver_that_is_too_slow_leaves_nothing():
    def time_out():
        before = held()
        solver = Portable("cvc5", Deadline())
        solver.deadline = Deadline(0)
        with pytest.raises(Undecided):
            solver.ask({})
        assert held() == before

    in_a_thread(time_out)
