"""`batch --decider`: other tools under the batch's limits, their options, and resuming with them."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from batches import GOOD, lines_in, manifest, results
from known import SYMCHECK, heed_ctrl_c, is_gone, only_in_ci, wait_until

import symcheck
from symcheck.campaign.batches import jobs, measuring, worker
from symcheck.campaign.batches.repeating import repeated
from symcheck.campaign.batches.tools import tools_of

BATCH = "batch", "cases.jsonl", "--out", "out.jsonl", "--jobs=1"
CASE = {"id": "a", "command": "check", "protocol": "p->q:real. 0", "verdict": "holds"}


def tool(name, script):
    """A decider that rejects the trivial case at once, and otherwise runs the script, with the file as $0."""
    return f"--decider={name}=sh -c 'grep -q real $0 || exit 1; {script}' {{protocol}}"


def entries():
    return results()["a"]["deciders"]


@pytest.fixture
def batch(cli, monkeypatch):
    """Runs a batch of one case with no worker process, whose start would be most of a test's time."""
    monkeypatch.setattr(worker.Worker, "_answer_once", lambda _, bundle: jobs.answer_all(bundle))
    manifest(CASE)
    return lambda *words: cli(*BATCH, *words)


def test_an_option_is_for_the_tool_before_it_or_else_for_all(batch):
    ran = batch(
        "--fails-exit", 7, tool("json", "test ${0##*.} = json"), "--to", "json",
        tool("seven", "exit 7"), tool("weak", "exit 5"), "--fails-exit=5", "--incomplete",
        tool("other", "exit 0"), "--command", "verify", tool("broken", "echo oops; exit 9"),
    )  # fmt: skip
    verdicts = {name: entry["verdict"] for name, entry in entries().items()}
    assert verdicts == {
        "json": "holds",
        "seven": "fails",
        "weak": "fails",
        "other": "unknown",
        "broken": "unknown",
    }
    assert ran.code == 1 and "disagreements: 1\n  a: seven: it says fails, and symcheck holds" in ran.out
    assert "exit 9 (1 case, such as a): oops" in ran.out and "is asked only verify" in ran.out
    assert lines_in(Path("out.jsonl")) == 1 and "replaces" not in Path("out.jsonl").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--decider", "true {protocol}"], "has no name"),
        (["--decider", "x=nonesuch {protocol}"], "--decider x: the decider nonesuch is not a program"),
        (["--decider", "x=true"], "--decider x: the decider's command has no {protocol}"),
        (["--decider", "symcheck=true {protocol}"], "uses this name itself"),
        ([tool("x", ":"), tool("x", ":")], "two deciders are named x"),
        ([tool("x", ":"), "--to=xml", tool("y", ":"), "--to=gt"], "'xml' is not one of"),
        ([tool("x", ":"), "--error-pattern=("], "--decider x: the error pattern"),
        (["--to=json"], "--to is for another tool"),
        (["--cactus"], "add --plot"),
        (["--table=t.txt"], "end it in .tex or .md"),
        (["--table=paper.tex"], "would be overwritten"),
        (["--table=nowhere/t.md"], "its folder does not exist"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_is_lost(batch, words, message):
    for name in ("out.jsonl", "paper.tex"):
        Path(name).write_text("precious")
    ran = batch("--overwrite", *words)
    assert ran.code == 2 and message in ran.err
    assert Path("out.jsonl").read_text() == Path("paper.tex").read_text() == "precious"


def test_a_time_out_is_unknown_and_ends_even_a_daemon(batch):
    ran = batch(
        "--timeout=0.5", tool("slow", "(setsid sleep 600 & echo $! > pid); sleep 600"), "--table=t.md"
    )
    assert (entries()["slow"]["verdict"], entries()["slow"]["cause"]) == ("unknown", "time-out")
    assert not psutil.pid_exists(int(Path("pid").read_text()))
    assert "the time limit of 0.5 s ran out" in ran.out and "| time-out |" in Path("t.md").read_text()


@only_in_ci
def test_memory_is_the_tools_own_and_is_bounded(batch):
    hog = f'{sys.executable} -S -c "bytes([1]) * 120_000_000"'
    assert psutil.Process().memory_info().rss > 30e6
    assert batch("--memory=100", tool("small", ":"), tool("hog", hog), "--strict").code == 3
    assert entries()["small"]["megabytes"] < 30 and entries()["small"]["verdict"] == "holds"
    assert (entries()["hog"]["verdict"], entries()["hog"]["cause"]) == ("unknown", "memory")


def test_resuming_runs_only_the_missing_pairs(batch):
    first, second = tool("x", "echo x >> log"), tool("y", "echo y >> log")
    batch(first)
    before = results()["a"]
    assert batch("--resume", first, second).code == batch("--resume", second).code == 0
    assert results()["a"] == before | {"deciders": before["deciders"] | {"y": entries()["y"]}}
    assert Path("log").read_text().split() == ["x", "y"]

    whole, changed = Path("out.jsonl").read_bytes(), tool("x", "echo new >> log")
    ran = batch("--resume", changed)
    assert ran.code == 2 and "out.jsonl:1:1: the results of x are from another command" in ran.err
    assert Path("out.jsonl").read_bytes() == whole
    assert batch("--retry=x", changed, second).code == 0
    assert (
        Path("log").read_text().split() == ["x", "y", "new"]
        and results()["a"]["timings"] == before["timings"]
    )


def test_retrying_symcheck_keeps_the_tools_answers(batch):
    batch(tool("x", "exit 1"))
    row = results()["a"]
    manifest(row | {"verdict": "unknown"}, name="out.jsonl")
    assert "x: it says fails, and the manifest holds" in batch("--resume").out
    assert batch("--retry=unknown").code == 1
    assert (results()["a"]["verdict"], entries()) == ("holds", row["deciders"])


def test_a_new_family_reaches_a_kept_result(batch):
    batch()
    before = results()["a"]
    manifest(CASE | {"family": "f", "size": 3})
    assert batch("--resume").code == 0
    assert list(symcheck.read_results("out.jsonl")) == [before | {"family": "f", "size": 3}]


@only_in_ci
def test_repeating_keeps_each_run_and_measures_start_up(batch, monkeypatch):
    monkeypatch.setattr(measuring, "_start_ups", {})
    symcheck.batch("cases.jsonl", "out.jsonl", deciders={"x": "true {protocol}"}, repeat=3)
    row, entry = results()["a"], entries()["x"]
    assert "repeat" not in row and row["timings"]["total"] == sorted(row["runs"])[1]
    assert len(entry["runs"]) == 3 and entry["seconds"] == sorted(entry["runs"])[1]
    assert entry["startup_seconds"] > 0


@pytest.mark.parametrize(
    ("ours", "theirs", "kept"),
    [("holds", "unknown", "unknown"), ("holds", "fails", "fails"), ("unknown", "fails", "unknown")],
)
def test_a_median_hides_no_bad_run(ours, theirs, kept):
    row = {"verdict": ours}
    job = jobs.Job(
        symcheck.Case(1, "check"),
        0,
        {},
        None,
        runs=3,
        tools=tools_of({"x": "true {protocol}"}, {}, True),
        row=row,
    )
    lines = (job.line_with({"verdict": verdict}) for verdict in ("holds", theirs, "holds"))
    assert json.loads(repeated(job, lines.__next__))["deciders"]["x"]["verdict"] == kept


@only_in_ci
def test_a_peers_wrong_machines_are_a_disagreement(batch):
    manifest(CASE | {"protocol": "p->q:a. q->p:b. p->q:c. 0"})
    peer = f"{sys.executable} {Path(__file__).with_name('stand_in.py')} nuscr"
    ran = batch(f"--decider=good={peer} none", "--peer=nuscr", f"--decider=bad={peer} lossy", "--peer=nuscr")
    assert ran.code == 1 and "disagreements: 1\n  a: bad: its machines fail" in ran.out


@only_in_ci
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_batch_that_is_killed_leaves_no_tool_and_loses_no_result(cli, tmp_path, number):
    manifest(CASE, GOOD | {"command": "project"})
    os.mkdir("tmp")
    quick = tool("quick", "echo ran >> log")
    slow = tool("slow", "test -e pid && exit 0; (setsid sleep 600 & echo $! > pid); sleep 600")
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp")}
    with subprocess.Popen(
        [*SYMCHECK, *BATCH, quick, slow], env=environment, start_new_session=True, preexec_fn=heed_ctrl_c
    ) as process:
        wait_until(lambda: lines_in(Path("pid")))
        daemon = psutil.Process(int(Path("pid").read_text()))
        os.killpg(process.pid, number)
    wait_until(lambda: is_gone(daemon) and not os.listdir("tmp"))
    assert [row["id"] for row in symcheck.read_results("out.jsonl")].count("a") == 1
    assert cli(*BATCH, "--resume", quick, slow).code == 0 and lines_in(Path("out.jsonl")) == 2
    assert list(entries()) == ["quick", "slow"] and lines_in(Path("log")) == 1
