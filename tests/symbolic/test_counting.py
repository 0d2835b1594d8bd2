"""Loops that count, remainders, and faults that lie deep."""

import json

import pytest
import z3
from known import DEPTH, ROOT, faults, generated, how_many, only_in_ci, sample

import symcheck
from symcheck.solvers import portable
from symcheck.symbolic.data import acceleration, contraction, solving
from symcheck.symbolic.data.hulls import Lattice
from symcheck.symbolic.data.termination import Termination

parse = symcheck.parse_protocol
NUMBERED = "registers n = 0; mu t. s->r:data(q: int) [q == n] {n := n + 1}. t"


def answer_to(script):
    context = z3.Context()
    return z3.Z3_eval_smtlib2_string(context.ref(), script).strip()


def wrapping(modulus):
    return symcheck.parse_machines(
        "machine s\n registers next = 0\n initial a\n"
        f" a -> a : r!data(q: int) [q == next] {{next := (next + 1) % {modulus}}}"
    )


def loop(going, update, ending, length="x", tail="r->p:status(y: int) [y > 0]"):
    return parse(
        f"registers i = 0, n = 0; p->q:size(x: int) [x >= 0] {{n := {length}}}."
        f"mu t. (p->q:chunk [{going}] {{{update}}}. t + p->q:end [{ending}]. {tail}. 0)"
    )


@pytest.mark.parametrize(
    "parts",
    [
        ("i < n", "i := i + 7", "i >= n"),
        ("i != n", "i := i + 3", "i == n", "3 * x"),
        ("i < n", "i := min(i + 512, n)", "i == n"),
        ("n > 0", "n := n / 2", "n == 0"),
        ("i < n", "i := i + 4", "i >= n", "x", "r->p:rest(y: int) [y == i % 4]"),
    ],
    ids=lambda parts: parts[1],
)
def test_a_role_can_send_after_a_loop_that_counts(parts):
    result = symcheck.check(loop(*parts))
    assert result.holds and result.certified


@pytest.mark.parametrize(
    ("parts", "condition"),
    [
        (("i != n", "i := i + 2", "i == n"), "send-validity"),
        (("i < n", "i := i + 2", "i == n"), "dead-end"),
        (("i < n", "i := i + 1", "i >= n", "x", "r->p:total(y: int) [y == i]"), "send-validity"),
    ],
)
def test_a_loop_that_can_miss_its_end_fails(parts, condition):
    assert {fault[0] for fault in faults(symcheck.check(loop(*parts)))} == {condition}


@pytest.mark.parametrize("modulus", [10, 65521, 2**32])
@pytest.mark.parametrize("short", [0, 1])
def test_a_checksum_needs_every_remainder(modulus, short):
    guard = f"0 <= y and y < {modulus - short} and (n + y) % {modulus} == 0"
    result = symcheck.check(
        parse(f"registers n = 0; p->q:data(x: int) {{n := x}}. q->p:sum(y: int) [{guard}]. 0")
    )
    assert [fault[0] for fault in faults(result)] == ["dead-end"] * short and result.certified != short


@pytest.mark.parametrize(("most", "holds"), [(33, True), (32, False)])
def test_a_loop_that_halves_has_few_rounds(most, holds):
    protocol = parse(
        "registers i = 0, s = 0; p->q:size(x: int) [0 <= x and x <= 900000000] {i := 7 * x}."
        f"mu t. (p->q:half [i > 0 and s < {most}] {{i := i / 2, s := s + 1}}. t + p->q:end [i == 0]. 0)"
    )
    result = symcheck.check(protocol)
    assert result.verdict == ("holds" if holds else "fails") and result.certified == holds


def test_a_counter_that_wraps_misses_the_end_of_a_long_loop():
    steps = "s -> s : p?m [i != 900000] {i := (i + 3) % 4}\n s -> e : p?end [i == 900000]"
    machine = symcheck.parse_machines(f"machine q\n registers i = 0\n initial s\n final e\n {steps}")
    text = "registers i = 0; mu t. (p->q:m [i != 900000] {i := i + 3}. t + p->q:end [i == 900000]. 0)"
    assert faults(symcheck.refine(parse(text), machine)) == [["receive-exhaustivity", "q", "s"]]


def test_a_checksum_comes_to_the_one_value_that_is_reserved():
    tail = "q->p:sum(y: int) [y == s and y != 999]. 0"
    text = (
        "registers i = 0, s = 0; p->q:size(x: int) [x >= 0] {i := x}. mu t. (p->q:end [i == 0]. TAIL"
        "+ p->q:item(x: int) [i > 0 and 0 <= x and x <= 2] {i := i - 1, s := (s + x) % 1000}. t)"
    )
    assert faults(symcheck.check(parse(text.replace("TAIL", tail)))) == [["dead-end", "q", None]]


@only_in_ci
def test_a_wrap_is_found_with_its_whole_trace_and_shown_folded(cli, tmp_path):
    (tmp_path / "p.gt").write_text(NUMBERED)
    (tmp_path / "s.csm").write_text(symcheck.format_machines(wrapping(1000)))
    ran = cli("verify", "p.gt", "s.csm", "--role", "s")
    assert ran.code == 1 and "replayed" in ran.out and len(ran.out.splitlines()) < 80
    for violation in cli("verify", "p.gt", "s.csm", "--role", "s", "--json").json["violations"]:
        sent = [step["values"] for step in violation["trace"] if step["role"] == "s"]
        assert sent[:1000] == [[n] for n in range(1000)]


def test_a_trace_that_is_too_long_to_list_says_how_long_it_is():
    result = symcheck.refine(parse(NUMBERED), wrapping(2**32), role="s")
    (violation,) = result.violations
    assert violation.is_abridged and "4,294,967,296" in violation.message
    assert symcheck.to_json(result)["violations"][0]["trace"] is None
    assert "too many to list" in symcheck.to_html(result)


def test_a_deep_fault_is_reached_in_long_strides_where_the_values_allow():
    text = "registers n = 0; mu t. u->b:pay(x: int) [0 < x and x <= 100] {n := n + x}. b->u:ok [n < 32768]. t"
    (violation,) = symcheck.check(parse(text)).violations
    assert not violation.is_abridged and len(violation.trace) < 1500


def test_an_acceleration_that_skips_an_impossible_round_is_exit_4(cli, tmp_path, monkeypatch):
    (tmp_path / "p.gt").write_text(
        "registers i = 0; mu t. (p->q:m [i != 700 and i < 9000] {i := i + 1}. t + p->q:end [i == 700]. 0)"
    )
    assert cli("check", "p.gt", "--engine", "z3").code == 0
    monkeypatch.setattr(acceleration, "negated", lambda formula: "false")
    monkeypatch.setattr(solving.Solving, "_spacer", lambda *arguments, **brief: None)
    monkeypatch.setattr(solving.Solving, "_strengthen", lambda self: None)
    ran = cli("check", "p.gt", "--engine", "z3")
    assert ran.code == 4 and "replay" in ran.err


def test_a_loop_that_is_wrongly_said_to_end_is_exit_4(cli, tmp_path, monkeypatch):
    (tmp_path / "p.gt").write_text(
        "registers i = 0, n = 0; p->q:size(x: int) [0 <= x and x <= 9] {n := x}."
        "mu t. (p->q:pair [i != n] {i := (i + 2) % 10}. t + p->q:end [i == n]. r->p:go. 0)"
    )
    assert cli("check", "p.gt").code == 1
    monkeypatch.setattr(Termination, "is_passing", Termination.is_silent)
    ran = cli("check", "p.gt")
    assert ran.code == 4 and "the engines disagree" in ran.err


@pytest.mark.parametrize("size", sample([6, 40], 2))
def test_the_later_methods_agree_with_the_expansion(size, monkeypatch):
    """The quick try by Spacer would decide most small cases before the later methods have their turn."""
    monkeypatch.setattr(solving, "_QUICK_SPACER", 0)
    # The seed must give both verdicts within a sample of the cases, here and in the next test.
    results = [case.run() for case in symcheck.generate("counting", size, seed=3, count=how_many(24))]
    assert sum(result.cross_checked for result in results) >= len(results) // 4
    assert {result.verdict for result in results} == {"holds", "fails"}


@only_in_ci
def test_cases_that_are_too_large_to_expand_are_decided():
    results = [case.run() for case in symcheck.generate("counting", 10**6, seed=1, count=how_many(18))]
    assert {result.verdict for result in results} == {"holds", "fails"}


@pytest.mark.parametrize("network", ["p2p", "mailbox", "senderbox", "bag"])
def test_a_proof_on_contracted_silence_agrees_with_the_expansion(network, monkeypatch):
    monkeypatch.setattr(contraction, "_LEAST_SILENCE", 0)
    monkeypatch.setattr(contraction, "_TIMES_MORE_SILENCE", 0)
    cases = symcheck.generate("guarded", 7, seed=5, count=6 * DEPTH, network=network)
    assert all(case.run().cross_checked for case in cases)


def test_a_fault_behind_a_long_silence_has_every_step_in_its_trace():
    hops = "".join(f"r{n}->r{n + 1}:m(x: int) [x == v + 1] {{v := x}}. " for n in range(20))
    start = "registers v = 0; r20->r0:go. r0->s:pick(x: int) [x >= 0] {v := x}. "
    assert symcheck.check(parse(f"{start}{hops}r20->z:m(x: int) [x == v]. 0")).certified
    (violation,) = symcheck.check(parse(f"{start}{hops}z->r20:m(x: int) [x == v]. 0")).violations
    assert violation.role == "z" and {f"r{n}" for n in range(20)} <= {step.role for step in violation.trace}


def test_the_queries_of_a_contracted_proof_have_their_stated_answers():
    case = generated("auction", 8).read()
    files = symcheck.encode("verify", case.protocol, case.machines)
    for query in json.loads(files["queries.json"])["queries"]:
        if query["kind"] == "lemma":
            assert answer_to(files[query["file"]]) == "unsat"


def test_z3_confirms_what_cvc5_does_not_in_time(cli, monkeypatch):
    monkeypatch.setattr(portable, "_SECONDS_TO_REFUTE", 1e-6)
    monkeypatch.setattr(portable, "_SECONDS_FOR_A_FORMULA", 0)
    # The kernel looks at a process's time only every few milliseconds, so the work must outlast that.
    refutes = portable.Portable.refutes
    monkeypatch.setattr(
        portable.Portable, "refutes", lambda self, given, asked: refutes(self, given, asked * 999)
    )
    ran = cli("check", ROOT / "tests/cases/faults/align.gt", "--solver", "cvc5")
    assert ran.code == 0 and "z3 confirmed it instead" in ran.out and "certified: z3" in ran.out


def test_a_lattice_has_the_congruences_of_its_points_and_no_others():
    lattice = Lattice([1, 0])
    for point in ([5, 2], [1, 6]):
        lattice.include(point)
    claims = " ".join(lattice.claims(["a", "b"], period=24))
    inside = {(1 + 4 * k, 2 * k + 6 * m) for k in range(-9, 10) for m in range(-9, 10)}
    for a in range(-6, 7):
        for b in range(-6, 7):
            script = f"(define-const a Int (- {a + 9} 9))(define-const b Int (- {b + 9} 9))"
            assert (answer_to(f"{script}(simplify (and {claims}))") == "true") == ((a, b) in inside)
