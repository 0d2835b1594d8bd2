"""A batch ends whatever happens to its workers, and each result is its case's own."""

import json
import os
import random
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from batches import ENDLESS, GOOD, lines_in, manifest, results, workers_of
from known import SMALL, SYMCHECK, generated, how_many, is_gone, only_in_ci, sample, wait_until

import symcheck
from symcheck.campaign.batches import batch as batches
from symcheck.campaign.batches.jobs import Job
from symcheck.campaign.batches.worker import Worker


def job(row=GOOD, megabytes=None, **options):
    case = symcheck.Case(row["id"], row["command"], row["protocol"], row.get("machines"))
    return Job(case, 0, options, megabytes)


def verdict(worker, asked):
    (line,) = worker.answer([asked])
    return json.loads(line)["verdict"]


@pytest.fixture
def worker():
    yield (made := Worker())
    made.close()


@only_in_ci
def test_a_worker_that_dies_while_it_is_handed_a_case_costs_only_that_case(cli):
    huge = GOOD | {"id": "huge", "protocol": "p->q:m. 0 #" + "x" * 60_000_000}
    rows = [GOOD | {"id": n} for n in range(4)]
    cli("batch", manifest(*rows[:2], huge, *rows[2:]), "--out", "out.jsonl", "--jobs", 2, "--memory", 110)
    found = results()
    assert "memory limit of 110 MB" in found.pop("huge")["reason"]
    assert [row["verdict"] for row in found.values()] == ["holds"] * 4


def test_a_worker_that_dies_while_idle_costs_nothing(worker):
    assert verdict(worker, job()) == "holds"
    workers_of(psutil.Process())[0].kill()
    assert verdict(worker, job()) == "holds"


def test_workers_killed_at_random_moments_cost_at_most_a_case_each(tmp_path):
    rng, out, kills = random.Random(0), tmp_path / "out.jsonl", 0
    # Some are too long for a bundle or for a pipe's buffer, so that deaths also fall on a handover.
    rows = SMALL[: how_many(150)]
    rows = [row | {"protocol": row["protocol"] + " " * rng.choice((0, 0, 400_000))} for row in rows]
    words = manifest(*rows, name=tmp_path / "m.jsonl"), "--out", out, "--jobs=2"
    with subprocess.Popen([*SYMCHECK, "batch", *words], stderr=subprocess.PIPE) as process:
        try:
            while kills < how_many(8) and process.poll() is None:
                time.sleep(rng.random() * 0.5)
                with suppress(psutil.Error, IndexError):
                    rng.choice(workers_of(process)).kill()
                    kills += 1
            assert process.wait(120) in (0, 3) and process.stderr.read() == b""
        finally:
            process.kill()
    found = results(out)
    wrong = [found[row["id"]] for row in rows if found[row["id"]]["verdict"] != row["verdict"]]
    assert lines_in(out) == len(rows) and kills and len(wrong) <= kills
    assert all("died" in row["reason"] for row in wrong)


def test_memory_that_one_case_leaves_is_not_blamed_on_the_next(worker):
    assert verdict(worker, job(generated("chain", 15_000).to_json())) == "holds"
    (first,) = workers_of(psutil.Process())
    below_what_is_left = int(first.memory_info().rss / 1e6) - 5
    slow = job(ENDLESS, below_what_is_left, engine="fixpoint", timeout=0.4)
    assert json.loads(worker.answer([slow])[0])["reason"] == "the time limit ran out"


def solver_of(process, in_a_worker):
    """Stopped, and so as deaf to the end of its input as it is during a search."""

    def started():
        with suppress(psutil.Error):
            parents = workers_of(process) if in_a_worker else psutil.Process(process.pid).children()
            children = (child for parent in parents for child in parent.children())
            return [child for child in children if any("cvc5" in part.path for part in child.memory_maps())]

    wait_until(started)
    (solver,) = started()
    solver.suspend()
    return solver


@pytest.mark.parametrize("victim", sample(["batch", "worker", "check"], 2))
def test_a_solver_does_not_outlive_its_parent(tmp_path, victim):
    (tmp_path / "g.gt").write_text(ENDLESS["protocol"])
    (tmp_path / "p.csm").write_text(ENDLESS["machines"])
    row = {"command": "refine", "protocol_file": "g.gt", "machines_file": "p.csm"}
    manifest(row, name=tmp_path / "m.jsonl")
    words = ["refine", "g.gt", "p.csm"] if victim == "check" else ["batch", "m.jsonl", "--out", "out.jsonl"]
    with subprocess.Popen([*SYMCHECK, *words, "--solver=cvc5", "--engine=z3"], cwd=tmp_path) as process:
        try:
            solver = solver_of(process, victim != "check")
            workers_of(process)[0].kill() if victim == "worker" else process.terminate()
            wait_until(lambda: is_gone(solver), 20)
        finally:
            process.kill()


def test_a_solvers_memory_counts(worker):
    assert verdict(worker, job(solver="cvc5")) == "holds"
    (process,) = workers_of(psutil.Process())
    alone = int(process.memory_info().rss / 1e6) + 20
    line = worker.answer([job(generated("sat", 12).to_json(), alone, solver="cvc5")])[0]
    assert "memory limit" in json.loads(line)["reason"]


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    script = "import symcheck\nsymcheck.batch(symcheck.generate('ring', 2), 'out.jsonl')"
    (tmp_path / "s.py").write_text(script)
    ran = subprocess.run([sys.executable, "s.py"], cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "needs an `if __name__" in ran.stderr.splitlines()[-1]


def test_there_is_a_worker_for_each_core_that_may_be_used(cli, monkeypatch):
    counts, pool = [], batches.Pool
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3}, raising=False)
    monkeypatch.setattr(batches, "Pool", lambda count: counts.append(count) or pool(count))
    assert cli("batch", manifest(GOOD), "--out", "out.jsonl").code == 0 and counts == [1]
