"""`encode`, and the worked files under encodings/, answered by a solver other than Z3."""

import shlex

import pytest
from known import CHECKS, EXAMPLES, HARD, ON_NETWORKS, ROOT, SYSTEMS, by_id, case_of, sample
from solving import verdict_of

import symcheck

WORKED = dict(line.split(": ") for line in (ROOT / "encodings/worked/commands.txt").read_text().splitlines())


@pytest.mark.parametrize("row", sample(CHECKS[:20] + CHECKS[20::10], 3), ids=by_id)
@pytest.mark.parametrize(("to", "grounding"), [("smtlib", "full"), ("dimacs", "pruned")])
def test_the_answers_to_the_queries_give_the_verdict(row, to, grounding):
    for rules, expected in (("exact", row["verdict"]), ("paper", row["paper_verdict"])):
        files = symcheck.encode(row["command"], *case_of(row).read(), to=to, grounding=grounding, rules=rules)
        assert verdict_of(files) == expected


@pytest.mark.parametrize("row", sample(SYSTEMS[::4] + ON_NETWORKS[::6], 3), ids=by_id)
def test_the_proofs_give_the_verdict_for_systems_and_on_every_network(row):
    options = {"network": row.get("network", "p2p"), "grounding": "pruned"}
    assert verdict_of(symcheck.encode(row["command"], *case_of(row).read(), **options)) == row["verdict"]


@pytest.mark.parametrize("row", HARD[:6], ids=by_id)
def test_a_hard_race_is_left_to_the_other_solver(row):
    assert verdict_of(symcheck.encode("refine", *case_of(row).read())) == row["verdict"]


@pytest.mark.parametrize("name", WORKED)
def test_the_worked_files_are_current_and_give_symchecks_verdict(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(ROOT)
    words = shlex.split(WORKED[name])
    assert cli("encode", *words, "--out", tmp_path).code == 0
    stored = {path.name: path.read_text() for path in (ROOT / "encodings/worked" / name).iterdir()}
    assert stored == {path.name: path.read_text() for path in tmp_path.iterdir()}, "run `make encodings`"
    assert verdict_of(stored) == cli(*words[: words.index("--to")], "--json").json["verdict"]


def test_encode_replaces_its_own_files_and_no_others(cli, tmp_path):
    words = "encode", "check", EXAMPLES / "paper/g1.gt", "--out"
    (tmp_path / "q").mkdir()
    (tmp_path / "q/mine.smt2").write_text("mine")
    assert cli(*words, "q").code == cli(*words, "q", "--to", "dimacs").code == 0
    assert [path.name for path in (tmp_path / "q").glob("*.smt2")] == ["mine.smt2"]
    (tmp_path / "README.txt").write_text("mine")
    assert cli(*words, ".").code == 2 and (tmp_path / "README.txt").read_text() == "mine"
