"""Scribble's and nuScr's local protocols, read as machines."""

import pytest
from format_samples import machine_refusal, protocol_refusal

from symcheck.formats import parse_machines, parse_protocol, read_machines
from symcheck.model.limits import Limits

ROLES = ("A", "B", "C")
BODY = "rec L { choice at A { more() from A; more() to C; continue L; } or { stop() from A; } }"
RELAY = parse_machines(
    "machine B\n initial s0\n final s2\n s0 -> s1 : A?more\n s1 -> s0 : C!more\n s0 -> s2 : A?stop"
)
GLOBAL = "global protocol P(role A, role B) { m() from A to B; }"


def steps(text, **options):
    (machine,) = parse_machines(text, **options)
    return [str(transition) for transition in machine.transitions], sorted(machine.finals)


@pytest.mark.parametrize(
    "header",
    [
        "local protocol P(role A, self B, role C)",
        "local protocol P at B(role A, role B, role C)",
        "local protocol P at B(role A, role C)",
        "local protocol P at B projects M.P(role A, role B, role C)",
        "module M_P_B; local protocol M_P_B.P_B(role A, self B, role C) projects M.P",
        "local protocol P(role A, role B, role C)",
        "protocol P at B(role A, role B, role C)",
        "B@P(role A, role B, role C)",
        f"{GLOBAL} local protocol P(role A, self B, role C)",
    ],
)
def test_the_header_gives_the_role(header):
    assert parse_machines(f"{header} {{ {BODY} }}", roles=ROLES) == RELAY


def test_a_bare_body_takes_its_role_from_outside():
    assert parse_machines(BODY, role="B") == RELAY
    assert (
        parse_machines(BODY, file="B@P.txt", roles=ROLES) == parse_machines(BODY, file="B@P.nuscr") == RELAY
    )
    assert "--role" in machine_refusal(BODY, roles=ROLES).hint
    assert steps("(end)\n", role="B") == ([], ["s0"])


def test_statements_follow_a_choice_unless_a_branch_ends():
    text = "choice at A { x from A; } or { y from A; (end) } z to C;"
    assert steps(text, role="B") == (["s0 -> s1 : A?x", "s0 -> s2 : A?y", "s1 -> s2 : C!z"], ["s2"])


def test_branches_that_open_alike_merge_into_a_state_that_may_end_or_go_on():
    text = "choice at A { x from A; } or { x from A; y from C; }"
    assert steps(text, role="B") == (["s0 -> s1 : A?x", "s1 -> s2 : C?y"], ["s1", "s2"])
    assert "open with A?x" in parse_machines(text, role="B")[0].notes[0].message


def test_a_choice_at_the_wrong_role_gets_a_note():
    (machine,) = parse_machines("choice at A { x to A; } or { y to A; }", role="B")
    assert "so B makes it" in machine.notes[0].message


def test_printed_modules_are_one_machine():
    text = """Projection modules for M.P@C:
    module M_R_X; local protocol M_R_X.R_X(self X, role Y) projects M.R { EMPTY_OP(int) to Y; }
    module M_P_C; import M_R_X.R_X; import M_R_Y.R_Y;
    data <java> java.lang.Integer from lib/rt.jar as int;
    local protocol M_P_C.P_C(role A, role B, self C) projects M.P {
      do M_R_X.R_X(self, B); do M_R_Y.R_Y(A, self); }
    module M_R_Y; aux local protocol M_R_Y.R_Y(role X, self Y) projects M.R { z() from X; }"""
    for kept in (text, text + text, text.partition("\n")[2]):
        assert steps(kept, roles=ROLES) == (["s0 -> s1 : B!(int)", "s1 -> s2 : A?z"], ["s2"])


def test_namesakes_call_one_another_with_their_roles_swapped():
    text = """local protocol P at A(role A, role B) { hit to B; do P(B, A); }
    local protocol P at B(role A, role B) { hit from A; do P(B as A, A as B); }"""
    first, second = parse_machines(text, roles=ROLES)
    assert [str(step.action) for step in first.transitions] == ["B!hit", "B?hit"]
    assert [str(step.action) for step in second.transitions] == ["A?hit", "A!hit"]


def test_the_global_protocol_picks_among_local_ones():
    text = "local protocol P_A(self A, role B) { p to B; } local protocol Q_A(self A, role B) { q to B; }"
    assert steps(text, protocol_name="Q")[0] == ["s0 -> s1 : B!q"]
    assert "second machine for A" in machine_refusal(text).message


def test_a_call_reaches_an_imported_file(tmp_path):
    (tmp_path / "Lib.scr").write_text("module Lib; local protocol Q(self X, role Y) { m() to Y; }")
    (tmp_path / "a.scr").write_text("import Lib; local protocol P(self A, role B) { do Lib.Q(A, B); }")
    assert str(read_machines(tmp_path / "a.scr")[0].transitions[0].action) == "B!m"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("connect to A;", "connections"),
        ("m() accept A;", "connections"),
        ("m() request A;", "connections"),
        ("disconnect A;", "connections"),
        ("(silent) x(int);", "refinements"),
        ("accept B@Q(A, B) from A;", "nested"),
        ("[@B: x < 3] m() to A;", "timed"),
        ("m() to B;", "to itself"),
        ("m() from A to C;", "no action of B"),
        ("m() to D;", "not declared"),
        ("m();", "`to` or `from`"),
        ("m() to A; do P(B, A, C);", "gives that part to A"),
        ("m() to A; do P(A, B, C); m() to C;", "non-tail"),
    ],
)
def test_a_refusal_names_its_cause(body, cause):
    assert cause in machine_refusal(f"local protocol P(role A, self B, role C) {{ {body} }}").message


@pytest.mark.parametrize("file", ["x.scr", "x.txt"])
def test_each_kind_is_told_from_the_other(file):
    local = f"local protocol P(role A, self B, role C) {{ {BODY} }}"
    for text in (local, BODY, f"Projection modules for M.P@B:\n{local}"):
        assert "swapped" in protocol_refusal(text, file=file).hint
    assert "swapped" in machine_refusal(GLOBAL, file=file).hint
    assert parse_protocol(local + GLOBAL, file=file) == parse_protocol(GLOBAL)


def test_depth_is_free_and_merging_is_bounded():
    assert len(steps("rec L { m to A; " * 3000 + "}" * 3000, role="B")[0]) == 3000
    either = "choice at A { a from A; } or { b from A; }"
    text = f"rec L {{ choice at A {{ {either} continue L; }} or {{ a from A; {either * 30} }} }}"
    assert "limit" in machine_refusal(text, role="B", limits=Limits(size=500)).message
