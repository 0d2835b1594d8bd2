"""`repair` of a protocol."""

import csv
import json
from contextlib import suppress
from pathlib import Path

import pytest
from known import ROOT, SMALL, by_id

import symcheck
from symcheck.mend.messages.search import Mender
from symcheck.model.errors import Undecided

CORPUS = ROOT.parent / "shared/corpus"
EARLY = ROOT / "tests/cases/faults/early-abort.scr"


def assert_mended(protocol, **options):
    """It holds, it is the old text with pieces put in, and no piece can be taken out again."""
    made = symcheck.repair(protocol, **options)
    mend, origin = made.mend, protocol.origin
    assert made.holds and made.cross_checked and mend.additions and not made.notes[len(protocol.notes) :]
    rest = iter(mend.text)
    assert all(character in rest for character in mend.original)
    assert not {addition.label for addition in mend.additions} & {
        edge.label for edge in protocol.interactions
    }
    added = {
        edge.location
        for edge in mend.protocol.interactions
        if edge.label in {a.label for a in mend.additions}
    }
    for where in added:
        text = where.source.text[: where.start] + where.source.text[where.end + 1 :]
        with suppress(symcheck.InputError):
            less = symcheck.parse_protocol(text, file=origin.source.name, name=protocol.name)
            assert not symcheck.check(less, engine="fixpoint", explain=0, **options)
    return mend


@pytest.mark.parametrize(
    "row", [r for r in SMALL if (r["command"], r["verdict"]) == ("check", "fails")], ids=by_id
)
def test_every_known_failure_is_mended(row):
    assert_mended(symcheck.parse_protocol(row["protocol"]))


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the corpus is not beside the checkout")
def test_every_failing_corpus_protocol_is_mended():
    rows = csv.DictReader((CORPUS / "protocols.tsv").read_text().splitlines(), delimiter="\t")
    for row in (row for row in rows if row["expected"] == "fails"):
        assert_mended(symcheck.read_protocol(CORPUS / row["file"], name=row["protocol"] or None))


def test_an_early_abort_needs_two_messages_and_the_diff_goes_to_standard_error(cli):
    ran = cli("repair", EARLY)
    added = [line for line in ran.err.splitlines() if line.startswith("+ ")]
    assert ran.code == 0 and len(added) == 2 and "with 2 added messages" in ran.err
    assert [line for line in ran.out.splitlines() if "chose_" not in line] == EARLY.read_text().splitlines()


def test_comments_layout_and_line_ends_are_kept(cli):
    text = "# top\r\n( p->q:a.  # first\r\n  r->q:x. 0\r\n+ p->q:b. 0 )\r\n"
    Path("g.gt").write_bytes(text.encode())
    assert cli("repair", "g.gt", "--out", "m.gt").code == 0
    assert Path("m.gt").read_bytes().decode() == text.replace("first", "first\r\n  q->r:chose_a.")


def test_a_statement_that_runs_with_its_roles_swapped_is_mended_once():
    mend = assert_mended(symcheck.parse_protocol("""global protocol P(role a, role b, role c) {
      choice at a { x() from a to b; y() from c to b; do P(b, c, a); } or { z() from a to b; }
    }"""))  # fmt: skip
    assert (
        mend.text.count("chose_")
        == len(mend.additions)
        < sum("chose_" in e.label for e in mend.protocol.interactions)
    )


def test_a_call_that_lacks_the_role_is_written_anew():
    made = symcheck.repair(symcheck.parse_protocol("""global protocol P(role a, role b, role c) {
      choice at a { do Q(a, b); m() from c to a; } or { do R(a, b); } }
      aux global protocol Q(role a, role b) { x() from a to b; }
      aux global protocol R(role a, role b) { y() from a to b; }"""))  # fmt: skip
    assert made.holds and symcheck.check(symcheck.parse_protocol(made.mend.text))
    assert "written anew" in made.notes[0].message


@pytest.mark.parametrize("to", ["json", "dot"])
def test_a_graph_keeps_its_lines(to):
    text = symcheck.format_protocol(symcheck.read_protocol(EARLY), to)
    made = symcheck.repair(symcheck.parse_protocol(text))
    assert (
        made.holds and not made.notes and len(set(made.mend.text.splitlines()) - set(text.splitlines())) == 4
    )


def test_a_protocol_that_holds_or_has_no_text_is_mended_too():
    assert symcheck.repair(symcheck.parse_protocol("p->q:m.  0")).mend.text == "p->q:m.  0"
    built = symcheck.Protocol(symcheck.read_protocol(EARLY).interactions)
    assert symcheck.check(symcheck.parse_protocol(symcheck.repair(built).mend.text))


def test_a_search_that_is_cut_short_gives_its_best_and_is_unknown(cli, monkeypatch):
    def cut(mender, search=Mender.ever_fewer):
        yield next(search(mender))
        raise Undecided("the time limit ran out")

    monkeypatch.setattr(Mender, "ever_fewer", cut)
    ran = cli("repair", EARLY)
    assert ran.code == 3 and "may be needless" in ran.err and symcheck.check(symcheck.parse_protocol(ran.out))


def test_a_wrong_mend_is_never_printed(cli, monkeypatch):
    monkeypatch.setattr(Mender, "ever_fewer", lambda _: iter([[]]))
    assert cli("repair", EARLY)[:2] == (4, "")


def test_a_batch_mends_a_case_with_no_machines(cli):
    Path("m.jsonl").write_text(json.dumps({"command": "repair", "protocol_file": str(EARLY)}))
    assert cli("batch", "m.jsonl", "--out", "out.jsonl", "--jobs=1").code == 0
    (row,) = symcheck.read_results("out.jsonl")
    assert len(row["added"]) == 2 and symcheck.check(symcheck.parse_protocol(row["protocol"]))


def test_a_role_that_an_endless_loop_leaves_in_doubt_is_told_within_the_loop():
    assert_mended(symcheck.parse_protocol("""global protocol P(role a, role b, role c) {
      choice at a { rec X { tick() from a to b; continue X; } } or { stop() from a to b; }
      bye() from c to b;
    }"""))  # fmt: skip
