"""The edges of the process: its streams, signals and memory, and the commands that it prints."""

import json
import os
import resource
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from known import EXAMPLES, SYMCHECK, generated, heed_ctrl_c, is_gone, sample, wait_until

CHECKOUT, EAGER = EXAMPLES / "checkout/checkout.gt", EXAMPLES / "checkout/eager-shop.csm"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def shell(line, **settings):
    return subprocess.run(
        ["bash", "-c", line], capture_output=True, text=True, env=os.environ | {"PATH": PATH}, **settings
    )


def line(*words):
    return shlex.join(["symcheck", *map(str, words)])


@pytest.mark.parametrize(
    ("redirection", "cause"), [(">/dev/full", "No space left on device"), (">&-", "it is closed")]
)
@pytest.mark.parametrize(
    "words",
    sample(
        [
            ["check", CHECKOUT],
            ["check", CHECKOUT, "--json"],
            ["--version"],
            ["--help"],
            ["project", CHECKOUT],
        ],
        3,
    ),
)
def test_output_that_cannot_be_written_is_one_plain_line_and_exit_2(words, redirection, cause):
    ran = shell(f"{line(*words)} {redirection}")
    assert (ran.returncode, ran.stderr) == (2, f"error: cannot write the output: {cause}\n")


def test_a_refusal_in_json_that_cannot_be_written_is_told_in_words():
    ran = shell(f"{line('check', 'missing.gt', '--json')} >/dev/full")
    assert ran.returncode == 2 and "missing.gt does not exist" in ran.stderr


def test_closed_streams_that_are_not_needed_change_nothing(tmp_path):
    ran = shell(f"{line('repair', CHECKOUT, EAGER, '--out', tmp_path / 'm.csm')} <&- >&- 2>&-")
    assert ran.returncode == 0
    assert (tmp_path / "m.csm").read_text().startswith("machine shop")


@pytest.mark.parametrize("words", [["check", CHECKOUT], ["--help"]])
def test_a_reader_that_has_gone_changes_no_exit_code_even_in_colour(words):
    reading, writing = os.pipe()
    os.close(reading)
    ran = subprocess.run(
        [*SYMCHECK, *words], stdout=writing, stderr=subprocess.PIPE, env=os.environ | {"FORCE_COLOR": "1"}
    )
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (0, b"")


LATE = """
import ctypes, signal, sys, time, symcheck
from symcheck.cli import main

def press(): signal.raise_signal(signal.SIGINT)
class Term:
    def __del__(self): press()
    @classmethod
    def from_param(cls, value): press()

def in_a_destructor(*_, **__): Term(); time.sleep(60)
def on_the_way_to_c(*_, **__):
    function = ctypes.CDLL(None).abs
    function.argtypes = [Term]
    function(1)
symcheck.repair = globals()[sys.argv.pop(1)]
main()
"""


@pytest.mark.parametrize("moment", ["in_a_destructor", "on_the_way_to_c"])
def test_ctrl_c_inside_the_solvers_bindings_is_still_an_interruption(moment):
    command = [sys.executable, "-c", LATE, moment, "repair", CHECKOUT, EAGER]
    ran = subprocess.run(command, capture_output=True, text=True, preexec_fn=heed_ctrl_c, timeout=30)
    assert (ran.returncode, ran.stderr) == (130, "interrupted\n")


def test_a_decider_does_not_outlive_sigterm(tmp_path):
    sleeper = "sh -c 'sleep 600' {protocol}"
    words = "crosscheck", "--decider", sleeper, "--out", tmp_path, "--count=1", "--jobs=1"
    with subprocess.Popen([*SYMCHECK, *words]) as process:
        wait_until(psutil.Process(process.pid).children)
        (child,) = psutil.Process(process.pid).children()
        wait_until(child.children)
        (decider,) = child.children()
        process.terminate()
        assert process.wait(30) == -signal.SIGTERM
    wait_until(lambda: is_gone(decider), 20)


@pytest.mark.parametrize("megabytes", sample([70, 45, 100], 3))
def test_too_little_address_space_is_unknown(tmp_path, megabytes):
    (tmp_path / "g.gt").write_text((case := generated("sat", 60)).protocol)
    (tmp_path / "p.csm").write_text(case.machines)
    ran = subprocess.run(
        [*SYMCHECK, "refine", "g.gt", "p.csm", "--json", "--engine=z3"], cwd=tmp_path, capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2),
    )  # fmt: skip
    assert ran.returncode == 3 and json.loads(ran.stdout)["reason"].startswith("memory ran out")


def test_ample_address_space_changes_no_verdict():
    assert shell(f"ulimit -v 2000000; {line('refine', CHECKOUT, EAGER)}").returncode == 1


@pytest.mark.parametrize(
    "name", sample(["-shop.csm", "--json", "\udcff.csm", "a\tb\x1b%s'.csm", "shop\n"], 3)
)
def test_a_printed_command_works_for_any_name(cli, name):
    Path(name).write_bytes(EAGER.read_bytes())
    printed = cli("refine", "--max-size=99", "--", CHECKOUT, name).out.splitlines()[-1].split("run: ")[1]
    assert "--max-size 99" in printed and "correct after 1 edit" in shell(printed).stderr
