"""`batch`: its results and summaries, and that one bad case or one interruption costs nothing else."""

import csv
import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from batches import ENDLESS, GOOD, lines_in, manifest, results, workers_of
from known import EXAMPLES, ROOT, SMALL, SYMCHECK, how_many, is_gone, only_in_ci, wait_until

import symcheck


def test_known_cases_are_answered_with_timings_sizes_a_table_and_a_plot(cli):
    ran = cli("batch", manifest(*SMALL[:40]), "--out", "out.jsonl", "--csv", "out.csv", "--plot", "out.svg")
    found = results()
    assert ran.code == 0 and found.keys() == {row["id"] for row in SMALL[:40]}
    assert all(found[row["id"]]["verdict"] == row["verdict"] for row in SMALL[:40])
    sizes = {"roles": 3, "interactions": 2, "states": 3, "transitions": 3}
    assert found["fig1-racing-sender"]["sizes"] == sizes
    assert {"total", "z3", "fixpoint"} <= found["fig1-racing-sender"]["timings"].keys()
    assert all(word in ran.out for word in ("40 cases", "slowest", "z3", "fixpoint", "expected verdicts: 0"))
    assert len(list(csv.DictReader(Path("out.csv").read_text().splitlines()))) == 40
    assert "<svg" in Path("out.svg").read_text()


def test_a_mismatch_is_named_and_is_exit_1(cli):
    ran = cli("batch", manifest(GOOD | {"verdict": "fails"}), "--out", "out.jsonl", "--jobs", 1)
    assert ran.code == 1 and "good: expected fails, got holds" in ran.out


def test_project_repair_and_files_beside_the_manifest(cli, tmp_path):
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    for name in ("fig1.gt", "fig1.csm"):
        (folder / name).write_bytes((EXAMPLES / "paper" / name).read_bytes())
    files = {"protocol_file": "fig1.gt", "machines_file": "fig1.csm", "role": "p"}
    rows = [{"id": c, "command": c, "smallest": True, **files} for c in ("project", "repair", "verify")]
    assert cli("batch", manifest(*rows, name=folder / "m.jsonl"), "--out", "out.jsonl", "--jobs", 1).code == 0
    found = results()
    assert found["verify"]["verdict"] == "fails"
    assert [edit["kind"] for edit in found["repair"]["edits"]] == ["remove"]
    assert len(symcheck.parse_machines(found["project"]["machines"])[0].states) == 2


def test_a_malformed_case_costs_only_itself(cli):
    bad = ["{not json", "[1]", "[" * 100_000]
    bad += [{"id": "a", "command": "dance"}, {"id": "b", "command": "check"}]
    bad += [{"id": 7, "command": "check", "protocol": 5}, {"id": "d", "command": "check", "protocol": "p->"}]
    bad += [{"id": "e", "command": "check", "protocol_file": "gone.gt"}]
    bad += [{"id": "f", "command": ["check"], "verdict": []}]
    ran = cli("batch", manifest(*bad, "", GOOD), "--out", "out.jsonl", "--jobs", 1)
    assert Counter(row["verdict"] for row in results().values()) == {"refused": len(bad), "holds": 1}
    assert ran.code == 0 and "cases.jsonl:1:2: this line is not JSON" in ran.out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_manifest_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    line = json.dumps(GOOD | {"id": "größe"}, ensure_ascii=False)
    (tmp_path / "m.jsonl").write_bytes(f"{line}{newline}{newline}{line}".encode(encoding))
    expected = symcheck.Case("größe", "check", "p->q:m. 0", verdict="holds")
    assert list(symcheck.read_manifest(tmp_path / "m.jsonl")) == [expected] * 2


@only_in_ci
def test_a_case_that_overruns_costs_only_itself(cli):
    os.mkfifo("never.gt")
    stuck = {"id": "stuck", "command": "check", "protocol_file": "never.gt", "verdict": "holds"}
    ran = cli("batch", manifest(ENDLESS, stuck, GOOD), "--out=out.jsonl", "--engine=fixpoint", "--timeout=1")
    verdicts = {name: row["verdict"] for name, row in results().items()}
    assert verdicts == {"endless": "unknown", "stuck": "unknown", "good": "holds"}
    assert ran.code == 3


def test_a_case_that_needs_too_much_memory_costs_only_itself(cli):
    large = GOOD | {"protocol": "p->q:m. " * 400_000 + "0"} | {"id": "large"}
    cli("batch", manifest(large, GOOD), "--out", "out.jsonl", "--memory", 150, "--jobs", 1)
    assert "memory limit of 150 MB" in results()["large"]["reason"]
    assert results()["good"]["verdict"] == "holds"


def test_a_worker_that_is_killed_costs_only_its_case(tmp_path):
    out = tmp_path / "out.jsonl"
    words = manifest(ENDLESS, GOOD, name=tmp_path / "m.jsonl"), "--out", out, "--jobs=1", "--engine=fixpoint"
    with subprocess.Popen([*SYMCHECK, "batch", *words], cwd=ROOT) as process:
        try:
            wait_until(lambda: any(worker.cpu_times().user > 1.5 for worker in workers_of(process)))
            workers_of(process)[0].kill()
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert "died" in results(out)["endless"]["reason"] and results(out)["good"]["verdict"] == "holds"


@only_in_ci
def test_after_kill_9_resume_answers_every_case_exactly_once(cli, tmp_path):
    rows = SMALL[: how_many(120)] * 2
    out, words = tmp_path / "out.jsonl", ["batch", manifest(*rows, name=tmp_path / "m.jsonl"), "--out"]
    with subprocess.Popen([*SYMCHECK, *words, out], cwd=ROOT) as process:
        wait_until(lambda: lines_in(out) >= 10)
        orphans = workers_of(process)
        process.kill()
    wait_until(lambda: all(map(is_gone, orphans)))
    assert lines_in(out) < len(rows)
    out.write_bytes(out.read_bytes()[:-40])
    assert cli(*words, out, "--resume").code == 0
    answered = Counter(json.loads(line)["id"] for line in out.read_text().splitlines())
    assert answered == Counter(row["id"] for row in rows)
    done = out.read_bytes()
    out.write_bytes(done[:-1])
    assert cli(*words, out, "--resume").code == 0 and out.read_bytes() == done


@pytest.mark.parametrize("words", [[], ["--resume"], ["--resume", "--overwrite"], ["--csv", "out.jsonl"]])
@pytest.mark.parametrize("content", ["precious", "precious\n", '{"id": "a", "command": "check"}\n'])
def test_an_existing_file_is_never_changed_unasked(cli, words, content):
    Path("out.jsonl").write_text(content)
    assert cli("batch", manifest(GOOD), "--out", "out.jsonl", *words).code == 2
    assert cli("batch", "missing.jsonl", "--out", "out.jsonl", "--overwrite").code == 2
    assert Path("out.jsonl").read_text() == content


def test_overwrite_starts_again_and_ids_stay_text_in_the_table(cli):
    Path("out.jsonl").write_text("old\n")
    names = ["=1+1", 'a,"b"\nc', "größe"]
    cases = manifest(*(GOOD | {"id": name} for name in names))
    cli("batch", cases, "--out", "out.jsonl", "--overwrite", "--csv", "t.csv", "--jobs=1")
    with open("t.csv", encoding="utf-8-sig", newline="") as table:
        assert [row["id"] for row in csv.DictReader(table)] == ["'=1+1", *names[1:]]
    assert list(results()) == names


def test_without_dask_the_error_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("batch", manifest(GOOD), "--out", "out.jsonl", "--scheduler", "tcp://127.0.0.1:1")
    assert ran.code == 2 and "extra `dask`" in ran.err


def test_resume_refuses_the_result_of_a_changed_case_and_mentions_strays(cli):
    words = "batch", "cases.jsonl", "--out", "out.jsonl", "--resume", "--jobs=1"
    manifest(GOOD)
    assert cli(*words).code == 0 and cli(*words, "--rules", "paper").code == 2
    manifest(GOOD | {"protocol": "p->q:other. 0"})
    assert "of another case" in cli(*words).err
    manifest(GOOD | {"id": "new"})
    assert "1 of them for cases that this manifest lacks" in cli(*words).err


def test_what_would_fail_every_case_is_refused_before_any_result_is_touched(cli):
    Path("out.jsonl").write_text("old")
    words = "--out", "out.jsonl", "--overwrite"
    assert cli("batch", EXAMPLES / "checkout/checkout.gt", *words).code == 2
    assert cli("batch", manifest(GOOD), *words, "--solver", "nonesuch").code == 2
    assert Path("out.jsonl").read_text() == "old"


def test_strict_makes_a_malformed_case_count(cli):
    assert cli("batch", manifest("{", GOOD), "--out", "out.jsonl", "--strict", "--jobs=1").code == 3
