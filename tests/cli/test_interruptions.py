"""A signal at the worst moment ends the command, and leaves nothing behind."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from batches import ENDLESS, manifest, workers_of
from known import EXAMPLES, SYMCHECK, heed_ctrl_c, is_gone, sample, wait_until

CHECKOUT = EXAMPLES / "checkout/checkout.gt"
PRELUDE = """
import os, signal, sys, time, symcheck
from symcheck.cli import main

def press(number=signal.SIGINT): signal.raise_signal(number)
def in_a_destructor(action):
    type("Doomed", (), {"__del__": lambda _: action()})()
    time.sleep(600)
def in_a_new_class(action):
    type("New", (), {"part": type("Part", (), {"__set_name__": lambda *_: action()})()})
"""


def run_after(script, *words, prepare=heed_ctrl_c, **settings):
    command = [sys.executable, "-c", f"{PRELUDE}\n{script}\nmain()", *map(str, words)]
    ran = subprocess.run(command, capture_output=True, text=True, preexec_fn=prepare, timeout=60, **settings)
    return ran.returncode, ran.stderr


@pytest.mark.parametrize(
    "scenario", sample(["status_line", "batch", "worker_of_the_main_thread", "crosscheck"], 4)
)
def test_ctrl_c_at_every_place_leaves_no_thread_process_or_folder(tmp_path, scenario):
    command = [sys.executable, Path(__file__).with_name("moments.py"), scenario]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert ran.stderr == "" and int(ran.stdout) > 10


def test_ctrl_c_that_comes_twice_still_stops_the_decider_and_removes_its_files(tmp_path):
    script = """
from symcheck.campaign.crosschecking.command import Command
stop = Command.stop
Command.stop = lambda self: (press(), stop(self))
"""
    (tmp_path / "tmp").mkdir()
    decider = "sh -c 'echo $$ >pid; kill -INT $PPID; exec sleep 60' {protocol}"
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp")}
    ended = run_after(script, "crosscheck", "--decider", decider, cwd=tmp_path, env=environment)
    assert ended == (130, "interrupted\n")
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
    assert os.listdir(tmp_path / "tmp") == []


def test_sigterm_in_a_destructor_is_not_lost():
    script = "symcheck.crosscheck = lambda *_, **__: in_a_destructor(lambda: press(signal.SIGTERM))"
    assert run_after(script, "crosscheck", "--decider", "true {protocol}") == (-signal.SIGTERM, "")


def test_a_batch_stops_its_workers_before_sigterm_ends_it(tmp_path):
    words = "batch", manifest(ENDLESS, name=tmp_path / "m.jsonl"), "--out", tmp_path / "out.jsonl"
    with subprocess.Popen([*SYMCHECK, *words]) as process:
        wait_until(lambda: workers_of(process))
        (worker,) = workers_of(process)
        worker.suspend()  # So that it cannot end by itself.
        process.terminate()
    if not is_gone(worker):
        worker.kill()
        pytest.fail("the worker was left")
    assert process.returncode == -signal.SIGTERM


def test_ctrl_c_while_the_command_is_loaded_is_no_traceback():
    script = "from symcheck.cli import app\napp.import_module = lambda _: in_a_new_class(press)"
    assert run_after(script, "check", CHECKOUT) == (130, "")


def test_ctrl_c_during_the_fork_under_a_memory_limit_reaches_the_child():
    def limited():
        heed_ctrl_c()
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    script = """
(heard, told), fork = os.pipe(), os.fork
def check(*_, **__):
    os.write(told, b"begun")
    while True: time.sleep(0.01)
def slow_fork():
    child = fork()
    if child: os.read(heard, 5); press()
    return child
symcheck.check, os.fork = check, slow_fork
"""
    assert run_after(script, "check", CHECKOUT, prepare=limited) == (130, "interrupted\n")


@pytest.mark.parametrize("moment", ["in_a_destructor", "in_a_new_class"])
def test_a_time_out_while_reading_is_unknown_wherever_it_falls(moment):
    script = f"""
from symcheck.formats import files
files.load = lambda *_, **__: {moment}(lambda: time.sleep(600))
"""
    ended = run_after(script, "check", CHECKOUT, "--timeout=0.2")
    assert ended == (3, "unknown: the time limit ran out while the input was read\n")
