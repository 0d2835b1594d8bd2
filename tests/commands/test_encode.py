"""`encode`, and the worked files under encodings/, answered by a solver other than Z3."""

import json
import shlex

import cvc5
import pytest
from known import CHECKS, EXAMPLES, HARD, ROOT, by_id, case_of

import symcheck

WORKED = dict(line.split(": ") for line in (ROOT / "encodings/worked/commands.txt").read_text().splitlines())


def cvc5_answer(name, text):
    if name.endswith(".cnf"):
        header, *clauses = (line.split() for line in text.splitlines() if not line.startswith("c "))
        assert len(clauses) == int(header[3])
        terms = (" ".join(f"(not v{n[1:]})" if n[0] == "-" else f"v{n}" for n in c[:-1]) for c in clauses)
        text = "(set-logic QF_UF)" + "".join(f"(declare-const v{n + 1} Bool)" for n in range(int(header[2])))
        text += "".join(f"(assert (or false false {term}))" for term in terms) + "(check-sat)"
    parser = cvc5.InputParser(solver := cvc5.Solver())
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, name)
    printed = ""
    while not (command := parser.nextCommand()).isNull():
        printed += command.invoke(solver, parser.getSymbolManager())
    return printed.strip()


def verdict_of(files):
    """As README.txt says to read the answers."""
    verdict = "holds"
    for query in json.loads(files["queries.json"])["queries"]:
        assert query["file"] in files["README.txt"]
        if cvc5_answer(query["file"], files[query["file"]]) != query["passes_if"]:
            assert query["kind"] == "condition"
            verdict = "fails"
    return verdict


@pytest.mark.parametrize("row", CHECKS[:20] + CHECKS[20::10], ids=by_id)
@pytest.mark.parametrize(("to", "grounding"), [("smtlib", "full"), ("dimacs", "pruned")])
def test_the_answers_to_the_queries_give_the_verdict(row, to, grounding):
    for rules, expected in (("exact", row["verdict"]), ("paper", row["paper_verdict"])):
        files = symcheck.encode(row["command"], *case_of(row).read(), to=to, grounding=grounding, rules=rules)
        assert verdict_of(files) == expected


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
