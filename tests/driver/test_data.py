"""Protocols and machines with data."""

import csv
import json
from dataclasses import replace

import pytest
import z3
from known import CORPUS, DEPTH, EXAMPLES, WITH_DATA, by_id, case_of, faults, generated, only_in_ci, sample

import symcheck
from symcheck import Action, InputError, Interaction, Machine, Protocol, Transition
from symcheck.execution.data.expansion import Expansion
from symcheck.solvers.arithmetic import Arithmetic
from symcheck.symbolic.data.bounded_model_checking import BoundedModelChecking

AUCTION, SELLER, GREEDY, RELAY = (
    EXAMPLES / "auction" / name for name in ("auction.gt", "seller.csm", "greedy-seller.csm", "relay.gt")
)
ECHO = "registers n = 0; p->q:v(x: int) [0 <= x and x <= 3] {n := x}. q->p:w(y: int) [y == n]. 0"
parse = symcheck.parse_protocol


def machine(role, *lines):
    return symcheck.parse_machines("\n".join([f"machine {role}", "initial s", "final e", *lines]))


@pytest.mark.parametrize("row", sample(WITH_DATA, 3), ids=by_id)
def test_known_cases_on_their_expansions(row):
    result = case_of(row).run(engine="fixpoint")
    assert (result.verdict, faults(result)) == (row["verdict"], sorted(row["violations"]))
    assert not (result.certified or result.cross_checked)


@pytest.mark.parametrize("row", sample(WITH_DATA, 29), ids=by_id)
def test_z3_alone_decides_them_and_tries_no_values(row, monkeypatch):
    monkeypatch.setattr(Expansion, "__init__", None)
    result = case_of(row).run(engine="z3")
    assert (result.verdict, faults(result)) == (row["verdict"], sorted(row["violations"]))
    assert result.certified == result.holds and not result.cross_checked


@pytest.mark.parametrize("network", ["p2p", "mailbox", "senderbox", "bag"])
def test_the_engines_agree_on_generated_cases(network):
    results = [
        case.run()
        for case in symcheck.generate("guarded", 5, seed=len(network), count=8 * DEPTH, network=network)
    ]
    assert all(result.cross_checked for result in results)
    assert {result.verdict for result in results} == {"holds", "fails"}


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the corpus is not beside the checkout")
def test_the_public_protocols_get_their_published_verdicts():
    with (CORPUS / "data.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    cells = [
        (row, network) for row in rows for network in ("p2p", "mailbox", "senderbox", "bag") if row[network]
    ]
    for row, network in sample(cells, 27):
        if row[network] != "refused":
            assert (
                symcheck.check(symcheck.read_protocol(CORPUS / row["file"]), network=network).verdict
                == row[network]
            )


@pytest.mark.parametrize("solver", [None, "cvc5"])
def test_the_seller_is_certified(cli, solver):
    words = ["verify", AUCTION, SELLER, "--role", "seller", *(["--solver", solver] if solver else [])]
    assert f"certified: {solver or 'z3'} confirmed" in cli(*words).out
    data = cli(*words, "--json").json
    assert (data["verdict"], data["certified"], data["cross_checked"]) == ("holds", True, False)


def test_a_greedy_seller_charges_the_least_value_that_is_too_high(cli, tmp_path):
    ran = cli("verify", AUCTION, GREEDY, "--role", "seller", "--html", "page.html")
    assert ran.code == 1 and "this is false for best = 0, y = 1" in ran.out and "replayed" in ran.out
    assert "charge(1)" in (tmp_path / "page.html").read_text()
    (violation,) = cli("verify", AUCTION, GREEDY, "--role", "seller", "--json").json["violations"]
    assert violation["trace"][-1] == {"role": "seller", "action": "bank!charge(1)", "values": [1]}
    assert [item.get("label") or item["action"] for item in violation["core"]] == [
        "buyer?stop",
        "bank!charge",
        "stop",
    ]


def test_a_role_is_told_which_value_it_cannot_know():
    (violation,) = symcheck.check(symcheck.read_protocol(RELAY)).violations
    assert violation.message.startswith("courier cannot know that x was 6 rather than 5")


@pytest.mark.parametrize("engine", ["z3", "fixpoint"])
def test_a_core_leaves_out_a_short_cut_that_a_loop_can_replace(engine):
    protocol = parse("registers n = 0; mu t. (p->q:a [n < 3] {n := n + 1}. t + p->q:b [n == 1] {n := 3}. t)")
    (violation,) = symcheck.check(protocol, engine=engine).violations
    assert violation.condition == "dead-end" and [item.element.label for item in violation.core] == ["a"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "(p->q:v(x: int) [x > 0]. 0 + p->q:v(x: int) [x > 5]. q->p:a. 0)",
            [["ambiguous-message", "p", None]],
        ),
        ("(p->q:v(x: int) [x > 0]. 0 + p->q:v(x: int) [x <= 0]. q->p:a. 0)", []),
        (
            "registers n = 0; (p->q:a [true] {n := 1}. 0 + p->q:a [n == 0]. 0)",
            [["ambiguous-message", "p", None]],
        ),
        (
            "registers b = false; p->q:v(x: bool) {b := x}. r->q:w(y: bool) [y == b]. 0",
            [["send-validity", "r", None]],
        ),
        (
            "registers n = 0; p->q:v(x: int) {n := x}. q->p:w(y: int) [2 * y == n]. 0",
            [["dead-end", "q", None]],
        ),
        ("registers n = -7; p->q:a [n / 2 == -4 and n % 2 == 1]. 0", []),
        ("registers n = 0; mu t. p->q:a [n < 30] {n := n + 1}. t", [["dead-end", "p", None]]),
        ("registers n = 0; p->q:v(x: int, s: str, b: bool) [b] {n := x}. q->p:w(y: int) [y == n * n]. 0", []),
    ],
)
def test_small_protocols(text, expected):
    assert faults(result := symcheck.check(parse(text))) == expected and result.verdict != "unknown"


@pytest.mark.parametrize(
    ("loop", "way_out", "verdict"),
    [
        ("[n > 0] {n := n - 1}", "n <= 0", "holds"),
        ("[i < n] {i := i + 2}", "i >= n", "holds"),
        ("[n != 0] {n := n - 1}", "n == 0", "fails"),
        ("[n > 0] {n := n + 1}", "n <= 0", "fails"),
    ],
)
def test_a_send_may_wait_for_a_silent_loop_that_counts_to_its_end(loop, way_out, verdict):
    text = f"mu t. (q->p:a {loop}. p->q:ok. t + q->p:b [{way_out}]. r->p:c. 0)"
    assert (
        symcheck.check(parse(f"registers n = 0, i = 0; p->q:v(x: int) {{n := x}}. {text}")).verdict == verdict
    )


def test_an_ambiguous_machine_is_asked_nothing_else():
    given = machine("q", "s -> t : p?v(x: int) [x >= 1]", "s -> e : p?v(x: int) [x <= 1]")
    for engine in ("z3", "fixpoint"):
        assert faults(symcheck.refine(parse(ECHO), given, engine=engine)) == [["ambiguous-message", "q", "s"]]


def test_verify_asks_for_every_value_and_refine_for_some():
    given = machine("p", "s -> t : q!v(x: int) [x == 2]", "t -> e : q?w")
    assert faults(symcheck.verify(parse(ECHO), given, "p")) == [["transition-exhaustivity", "p", "s"]]
    assert symcheck.refine(parse(ECHO), given)
    above = machine("p", "s -> t : q!v(x: int) [1 <= x and x <= 2]", "t -> e : q?w")
    assert symcheck.refine(parse(ECHO), given, above).cross_checked and symcheck.refine(
        parse(ECHO), given, above
    )
    (violation,) = symcheck.refine(parse(ECHO), above, given).violations
    assert (violation.condition, str(violation.trace[-1])) == ("send-subtype-validity", "p: q!v(1)")


def test_a_wildcard_takes_the_values_that_no_guard_does():
    given = machine(
        "q",
        "s -> t : p?v(x: int) [x == 1]",
        "s -> u : p?_",
        "t -> e : p!w(y: int) [y == 1]",
        "u -> e : p!w(y: int) [y == 0]",
    )
    assert symcheck.verify(parse(ECHO.replace("<= 3", "<= 1")), given, "q")
    assert not symcheck.verify(parse(ECHO), given, "q")


def test_a_machine_with_guards_meets_a_protocol_with_none():
    given = machine("q", "s -> e : p?v(x: int) [x > 0]")
    assert faults(symcheck.refine(parse("p->q:v(int). 0"), given)) == [["receive-exhaustivity", "q", "s"]]
    with pytest.raises(InputError, match="has the values"):
        symcheck.refine(parse("p->q:v(bool). 0"), given)


def test_a_message_that_the_protocol_lacks_has_one_payload():
    given = machine("p", "s -> e : q!zz(x: int) [x > 0]", "s -> e : q!zz(x: bool) [x]")
    with pytest.raises(InputError, match="different values"):
        symcheck.refine(parse(ECHO), given)


def test_data_can_be_built_in_code():
    bid = Interaction(0, "p", "q", "v", 0, "int", data=symcheck.parse_data("(x: int) [x > n] {n := x}"))
    listener = Machine("q", "s", transitions=[Transition("s", Action("p", "?", "v"), "s")])
    assert symcheck.verify(Protocol([bid], registers={"n": 0}), listener, "q").certified
    with pytest.raises(InputError, match="the name n is not bound"):
        Protocol([bid])


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (
            "registers n = 0; p->q:v(x: int) [x > 1] {n := x * x}. q->p:w(y: int) [y * y == n]. 0",
            "not linear",
        ),
        (
            "registers n = 0; p->q:v(x: int) [x >= 0] {n := x}."
            " mu t. (q->p:a [n % 1000 > 0] {n := n + 7}. t + q->p:b [n > 5 and n % 1000 == 0]. r->p:c. 0"
            " + q->p:d [n <= 5 and n % 1000 == 0] {n := 6}. t)",
            "a silent loop",
        ),
    ],
)
@only_in_ci
def test_what_cannot_be_settled_is_unknown(text, why):
    result = symcheck.check(parse(text), budget=500_000)
    assert result.verdict == "unknown" and why in result.reason


def test_a_spent_budget_is_never_holds():
    assert symcheck.check(symcheck.read_protocol(AUCTION), budget=0).verdict == "unknown"
    assert symcheck.check(symcheck.read_protocol(AUCTION), engine="fixpoint").verdict == "unknown"
    result = symcheck.check(parse(ECHO), budget=0)
    assert result.holds and result.engines == ("fixpoint",) and not (result.cross_checked or result.certified)


def test_a_wrong_expansion_is_exit_4(cli, tmp_path, monkeypatch):
    (tmp_path / "p.gt").write_text(ECHO.replace("q->p:w", "r->p:w"))
    assert cli("check", "p.gt").code == 1
    monkeypatch.setattr("symcheck.execution.data.solutions._outwards", lambda ranges: iter([0]))
    ran = cli("check", "p.gt")
    assert ran.code == 4 and "the engines disagree" in ran.err


def test_a_trace_with_a_wrong_value_is_exit_4(cli, monkeypatch):
    derivation = BoundedModelChecking._derivation

    def with_zeros(self, goals):
        found = derivation(self, goals)
        return found._replace(evidence=tuple(m._replace(values=(0,) * len(m.values)) for m in found.evidence))

    monkeypatch.setattr(BoundedModelChecking, "_derivation", with_zeros)
    ran = cli("verify", AUCTION, GREEDY, "--role", "seller")
    assert ran.code == 4 and "does not replay" in ran.err


@pytest.mark.parametrize("solver", [[], ["--solver", "cvc5"]])
@pytest.mark.parametrize(("method", "answer"), [("invariant", {}), ("without_quantifiers", "true")])
def test_a_wrong_proof_is_exit_4(cli, tmp_path, monkeypatch, solver, method, answer):
    (tmp_path / "p.gt").write_text("registers n = 0; p->q:v(x: int) {n := x}. q->p:w(y: int) [y + y == n]. 0")
    monkeypatch.setattr(Arithmetic, method, lambda *arguments: answer)
    ran = cli("check", "p.gt", *solver)
    assert ran.code == 4 and "the proof for" in ran.err


@pytest.mark.parametrize(("machines", "holds"), [(SELLER, True), (GREEDY, False)])
def test_the_encoded_queries_give_the_verdict(machines, holds):
    files = symcheck.encode(
        "verify", symcheck.read_protocol(AUCTION), symcheck.read_machines(machines), roles="seller"
    )
    answers = {}
    for query in json.loads(files["queries.json"])["queries"]:
        context = z3.Context()
        answers[query["file"]] = z3.Z3_eval_smtlib2_string(context.ref(), files[query["file"]]).strip()
        assert query["kind"] == "condition" or answers[query["file"]] == "unsat"
    assert all(answer == "sat" for name, answer in answers.items() if "clauses" in name) == holds
    assert any("verify-invariant" in name for name in answers) == holds


def test_the_other_commands_work_on_a_small_expansion():
    protocol = parse(ECHO)
    machines = symcheck.parse_machines(symcheck.format_machines(symcheck.project(protocol).machines))
    assert symcheck.verify(protocol, machines).certified and symcheck.system(protocol, machines)
    smallest = symcheck.project(protocol, "p", smallest=True).machines
    assert len(smallest[0].states) == 2 and symcheck.verify(protocol, smallest, "p")
    forgetful = machine(
        "q", "registers k = 0", "s -> t : p?v(x: int) {k := x % 3}", "t -> e : p!w(y: int) [y == k]"
    )
    failed = symcheck.system(protocol, [machines[0], *forgetful])
    assert faults(failed) == [["send-validity", "q", "t"]] and "w(0)" in symcheck.to_html(failed)
    assert symcheck.verify(protocol, symcheck.repair(protocol, forgetful).machines, "q")
    mend = symcheck.repair(parse(ECHO.replace("q->p:w", "r->p:w"))).mend
    assert (
        mend.additions and symcheck.check(parse(mend.text)).cross_checked and symcheck.check(parse(mend.text))
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["project", AUCTION], "`project` with data needs a finite and small expansion"),
        (["repair", AUCTION, GREEDY], "`repair` with data"),
        (["repair", RELAY], "`repair` with data"),
        (["check", AUCTION, "--rules", "paper"], "no registers"),
        (["convert", AUCTION, "--to", "nuscr"], "registers and guards cannot be written"),
        (["encode", "check", AUCTION, "--to", "dimacs", "--out", "q"], "DIMACS cannot hold"),
    ],
)
def test_what_data_cannot_have_is_refused_by_name(cli, words, cause):
    ran = cli(*words)
    assert ran.code == 2 and cause in ran.err


def test_a_batch_runs_the_auction_on_a_mailbox(tmp_path):
    summary = symcheck.batch([generated("auction", 3, network="mailbox")], tmp_path / "r.jsonl", jobs=1)
    assert summary.verdicts == {"holds": 1} and not summary.mismatches


def test_crosscheck_shrinks_a_case_against_a_decider_that_drops_the_guards():
    def bare(case):
        edges = (replace(edge, data=None) for edge in case.read().protocol.interactions)
        return symcheck.check(Protocol(edges), engine="fixpoint").holds

    (difference,) = symcheck.crosscheck([symcheck.Case("c", "check", RELAY.read_text())], bare).differences
    shrunk = difference.shrunk.read().protocol
    assert shrunk.has_data and len(shrunk.interactions) == 2
