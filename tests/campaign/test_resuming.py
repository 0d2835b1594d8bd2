"""`--resume`, `--retry` and `--overwrite`, and manifests that do not say what they mean."""

import errno
import fcntl
import json
import os
import shutil
from pathlib import Path

import pytest
from batches import GOOD, manifest, results
from known import ROOT, WHOLE

import symcheck
from symcheck.campaign.batches import jobs, worker

WORDS = "batch", "cases.jsonl", "--out", "out.jsonl", "--jobs=1"
BAD = "(q->p:a. 0 + q->r:a. p->s:a. 0)"
FILE = {"id": "file", "command": "check", "protocol_file": "g.gt"}


@pytest.fixture(autouse=True)
def with_no_worker_process(monkeypatch):
    """Starting one is most of the time of each batch here, and none of these tests is about it."""
    if not WHOLE:
        monkeypatch.setattr(worker.Worker, "answer", lambda _, bundle: jobs.answer_all(bundle))


def verdicts():
    return sorted((row["id"], row["verdict"]) for row in symcheck.read_results("out.jsonl"))


def test_an_edited_file_is_run_again_and_a_touched_one_is_not(cli):
    Path("g.gt").write_text("p->q:m. 0")
    manifest(FILE, GOOD)
    cli(*WORDS)
    before = Path("out.jsonl").read_bytes()
    os.utime("g.gt", (2e9, 2e9))
    assert cli(*WORDS, "--resume").code == 0 and Path("out.jsonl").read_bytes() == before
    Path("g.gt").write_text(BAD)
    assert "because the input has changed" in cli(*WORDS, "--resume").err
    assert verdicts() == [("file", "fails"), ("good", "holds")]
    os.remove("g.gt")
    cli(*WORDS, "--resume")
    assert verdicts() == [("file", "refused"), ("good", "holds")]


def test_an_edited_import_is_run_again_and_is_never_overwritten(cli):
    main = "module Main; import Part; global protocol P(role p, role q, role r) { do Part.Q(p, q, r); }"
    part = "module Part; global protocol Q(role p, role q, role r) {"
    part += "choice at p { a() from p to q; %s } or { b() from p to q; } }"
    Path("Main.scr").write_text(main)
    Path("Part.scr").write_text(part % "")
    manifest(FILE | {"protocol_file": "Main.scr"}, {"id": "text", "command": "check", "protocol": main})
    cli(*WORDS)
    Path("Part.scr").write_text(part % "c() from r to q;")
    assert cli("batch", "cases.jsonl", "--out", "Part.scr", "--overwrite").code == 2
    cli(*WORDS, "--resume")
    assert verdicts() == [("file", "fails"), ("text", "fails")]


def test_a_released_result_is_run_again_if_its_file_is_newer(cli):
    shutil.copytree(ROOT / "tests/released/0.1.0/batch", ".", dirs_exist_ok=True)
    Path("random-5-0-0.protocol.gt").write_text(BAD)
    for path in Path().iterdir():
        os.utime(path, (1e9, 1e9 + 60 * (path.name == "random-5-0-0.protocol.gt")))
    ran = cli("batch", "manifest.jsonl", "--out", "results.jsonl", "--resume", "--jobs=1")
    assert results("results.jsonl")["random-5-0-0"]["verdict"] == "refused"
    assert "1 kept result from symcheck 0.1" in ran.err and "another --engine" in ran.err


def test_retry_runs_only_the_named_verdicts_again(cli):
    manifest(GOOD, GOOD | {"id": "long", "protocol": "p->q:a. p->q:b. 0"})
    cli(*WORDS, "--max-size=1")
    held = results()["good"]
    cli(*WORDS, "--retry", "unknown")
    assert verdicts() == [("good", "holds"), ("long", "refused")]
    cli(*WORDS, "--retry", "unknown,refused")
    assert verdicts() == [("good", "holds"), ("long", "holds")] and results()["good"] == held
    assert cli(*WORDS, "--retry", "holds").code == 2


def test_results_from_another_engine_are_kept_with_a_word(cli):
    manifest(GOOD)
    cli(*WORDS, "--engine", "fixpoint")
    assert "experiments" not in cli(*WORDS, "--engine", "fixpoint", "--resume").err
    ran = cli(*WORDS, "--solver", "cvc5", "--resume")
    assert "1 kept result came from --engine fixpoint (now both) and --solver z3 (now cvc5)" in ran.err
    assert results()["good"]["method"] == {"engine": "fixpoint", "solver": None, "grounding": "auto"}


def test_a_mended_line_takes_the_place_of_its_refusal(cli):
    manifest(GOOD | {"command": "chek"})
    cli(*WORDS)
    manifest(GOOD)
    assert cli(*WORDS, "--resume").code == 0 and verdicts() == [("good", "holds")]


@pytest.mark.parametrize("words", [["--out", "alias", "--overwrite"], ["--out", "o", "--csv", "alias"]])
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_no_output_takes_the_place_of_a_cases_input(cli, words, link):
    Path("g").write_text("p->q:m. 0")
    link("g", "alias")
    ran = cli("batch", manifest(*["{"] * 99, GOOD, FILE | {"protocol_file": "g"}), *words, "--jobs=1")
    assert (ran.code, Path("g").read_text()) == (2, "p->q:m. 0") and "input of the case file" in ran.err


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        ({"supertype": "x"}, '"supertype" is ignored; did you mean "super"'),
        ({"expected": "fails"}, '"expected" is ignored; did you mean "verdict"'),
        ({"Verdict": "fails"}, '"Verdict" is ignored; did you mean "verdict"'),
        ({"roles": ["p"]}, '"roles" is ignored; did you mean "role"'),
        ({"protocolName": "P"}, 'did you mean "protocol_name"'),
        ({"machine_file": "m"}, 'did you mean "machines_file"'),
        ({"timeout": 1}, '"timeout" is ignored'),
        ({"smallest": "true"}, '"smallest" is ignored unless'),
        ({"super": "x"}, '"super" means nothing to "check"'),
    ],
)
def test_a_key_that_is_a_near_miss_is_quoted(tmp_path, extra, warning):
    (case,) = symcheck.read_manifest(manifest(GOOD | extra, name=tmp_path / "m.jsonl"))
    (note,) = case.notes
    assert warning in note


def test_a_warning_is_printed_once_and_other_keys_get_none(cli):
    for path in ROOT.glob("tests/cases/*.jsonl"):
        assert not any(case.notes for case in symcheck.read_manifest(path))
    manifest(*[GOOD | {"expected": "fails", "comment": "x", "variant": 1}] * 3)
    warning = 'note: cases.jsonl:1:1: the key "expected" is ignored; did you mean "verdict"?\n'
    assert cli(*WORDS).err == warning
    assert "expected" in results()["good"]["notes"][0]


@pytest.mark.parametrize(
    ("name", "codec", "words"), [("größe €", "cp1252", []), ("размер", "cp1251", ["--encoding=cp1251"])]
)
def test_a_manifest_in_a_code_page_keeps_its_ids(cli, name, codec, words):
    row = GOOD | {"id": name, "protocol": f"p->q:{name[:5]}. 0"}
    Path("cases.jsonl").write_text(json.dumps(row, ensure_ascii=False), codec)
    ran = cli(*WORDS, *words)
    assert verdicts() == [(name, "holds")] and ("Windows-1252" in ran.err) == (not words)


def test_a_file_system_without_locks_gets_a_note_and_a_held_lock_a_refusal(cli, monkeypatch):
    manifest(GOOD)
    with open("out.jsonl", "w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "another batch" in cli(*WORDS).err

    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert "cannot be locked" in cli(*WORDS).err and verdicts() == [("good", "holds")]
