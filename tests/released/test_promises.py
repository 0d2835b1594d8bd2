"""Programs and files made for a release keep working. Each folder here was written by its release."""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest
import record
from known import only_in_ci

import symcheck


@pytest.fixture(
    params=sorted(Path(__file__).parent.glob("*/promises.json")), ids=lambda path: path.parent.name
)
def release(request):
    return json.loads(request.param.read_text()) | {"folder": request.param.parent}


def test_every_name_and_flag_is_still_there(release):
    assert set(release["names"]) - set(record.names()) == set()
    assert len(release["flags"]) > 100 and set(release["flags"]) - set(record.flags()) == set()
    assert release["tuples"].items() <= record.tuples().items()


def test_every_call_still_binds_as_it_did(release):
    current = record.signatures()
    for name, before in release["signatures"].items():
        now = {parameter[0]: parameter for parameter in current[name]}
        positional = [parameter[0] for parameter in before if parameter[1].startswith("POSITIONAL")]
        assert list(now)[: len(positional)] == positional, name
        for key, kind, default in before:
            _, kind_now, default_now = now.pop(key)
            assert kind_now == kind and default in (default_now, "required"), (name, key)
        assert all(default != "required" or kind.startswith("VAR") for _, kind, default in now.values()), name


def test_every_option_is_still_a_keyword():
    options = {"engine": "z3", "rules": "paper", "grounding": "full", "solver": None, "decorations": True}
    options |= {"timeout": 60, "explain": None, "budget": 5, "limits": symcheck.Limits(1, 2, 3, 4)}
    assert symcheck.check(symcheck.parse_protocol("p->q:m. 0"), **options)


def test_exit_codes_violations_and_json_keys_are_as_they_were(release):
    for line, before in release["answers"].items():
        now = record.answer(line)
        keys = set(now.pop("keys"))
        # A key that may be null, as `fix` is where there is no help, may get a value.
        keys |= {key.rpartition(": ")[0] + ": NoneType" for key in keys if key.endswith(".fix: str")}
        keys.add(".notes[]: str")  # No promise is made of which answers have a note.
        assert set(before.pop("keys")) - keys == set(), line
        assert before.items() <= now.items(), line


def test_a_conversion_gives_the_protocol_that_it_gave(release):
    for line, before in release.get("conversions", {}).items():
        assert record.converted(line) == before, line


@only_in_ci
def test_a_seed_still_gives_its_cases(release):
    assert {words: record.seeded(words) for words in release["seeds"]} == release["seeds"]


def test_every_written_file_opens_whole(release):
    assert {
        name: record.contents(release["folder"] / "files" / name) for name in release["files"]
    } == release["files"]


def test_every_log_is_followed_as_it_was(release):
    for name, before in release.get("logs", {}).items():
        assert record.followed(release["folder"] / "logs" / name) == before, name


def test_a_stored_digest_tells_a_changed_file(cli, tmp_path):
    shutil.copytree(Path(__file__).parent / "0.2.0/batch", tmp_path, dirs_exist_ok=True)
    with open("votes-2-0-0.protocol.scr", "a") as protocol:
        protocol.write("// changed\n")
    Path("results.jsonl").touch()
    ran = cli("batch", "manifest.jsonl", "--out", "results.jsonl", "--resume", "--jobs=1")
    assert "running 1 case again, 1 of them because the input has changed" in ran.err


def test_half_a_batch_is_resumed(release, cli, tmp_path):
    shutil.copytree(release["folder"] / "batch", tmp_path, dirs_exist_ok=True)
    Path("results.jsonl").touch()
    before, header = (
        list(symcheck.read_results("results.jsonl")),
        Path("results.csv").read_bytes().split(b"\r")[0],
    )
    ran = cli(
        "batch", "manifest.jsonl", "--out", "results.jsonl", "--resume", "--jobs=1", "--csv", "results.csv"
    )
    after = list(symcheck.read_results("results.jsonl"))
    assert ran.code == 0
    assert Counter(row["id"] for row in after) == Counter(
        case.id for case in symcheck.read_manifest("manifest.jsonl")
    )
    # Only an id that the release could not decode is run again.
    assert [row for row in before if row not in after] == [row for row in before if "\udcf6" in row["id"]]
    assert all(
        row.keys() - {"repeat"} <= after[-1].keys()
        for row in before
        if row["verdict"] == after[-1]["verdict"]
    )
    assert header in Path("results.csv").read_bytes()
