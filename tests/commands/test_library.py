import ast
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
from known import named

import symcheck
from symcheck.solvers.portable import Portable


def test_every_public_name_exists():
    assert all(getattr(symcheck, name) is not None for name in symcheck.__all__)
    assert not hasattr(symcheck, "nonesuch")


def test_only_a_result_that_holds_is_true_and_nothing_is_printed(capfd):
    good, bad = named("fig2-a1-merged"), named("fig1-racing-sender")
    assert [bool(result) for result in (good.run(), bad.run(), good.run(timeout=0))] == [True, False, False]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "options", [{"engine": "z4"}, {"timeout": -1}, {"timeout": float("nan")}, {"explain": -1}]
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(symcheck.InputError):
        named("fig2-a1-merged").run(**options)


def test_a_grid_too_large_to_ground_in_full_is_unknown():
    protocol = symcheck.parse_protocol("p->q:m. " * 2000 + "0")
    result = symcheck.check(protocol, grounding="full")
    assert result.verdict == "unknown" and "--grounding pruned" in result.reason


def test_wildcards_cover_what_a_state_does_not_list_and_the_specific_one_wins():
    protocol = symcheck.parse_protocol("q->p:a. q->p:b. r->p:c. p->q:d. 0")
    machines = symcheck.parse_machines(
        "machine p\n initial s\n s -> any : _?_\n s -> q : q?_\n s -> own : q?a"
    )
    (machine,) = symcheck.refine(protocol, machines, explain=0).machines
    assert {str(x): t.target for x, t in machine.outgoing["s"].items()} == {
        "q?a": "own",
        "q?b": "q",
        "r?c": "any",
    }


OVERLOADED = "global protocol P(role p, role q) { a(int) from p to q; a(str) from p to q; }"


def test_payloads_that_the_protocol_lacks_are_different_messages_where_payloads_decide():
    steps = "s -> t : p?a(int)\n t -> u : p?a(str)\n s -> t : p?a(bool)\n s -> u : p?a(float)"
    protocol, machines = (
        symcheck.parse_protocol(OVERLOADED),
        symcheck.parse_machines(f"machine q\n initial s\n {steps}"),
    )
    (mended,) = symcheck.repair(protocol, machines).machines
    assert mended.transitions == machines[0].transitions and mended.finals == {"u"}
    result = symcheck.refine(protocol, mended)
    assert result.holds and ["is none of them" in note.message for note in result.notes] == [True, True]


def test_a_repair_keeps_each_spelling_of_a_message():
    protocol = symcheck.parse_protocol("global protocol P(role p, role q) { a(int) from p to q; }")
    (machine,) = symcheck.parse_machines("machine q\n initial s\n s -> t : p?a(int)\n s -> t : p?a(str)")
    assert symcheck.repair(protocol, machine).machines[0].transitions == machine.transitions


def test_a_system_names_the_rules_and_the_engines_that_decided_it():
    result = named("fig5-refines-as-a-system").run(rules="paper", solver="cvc5")
    assert (result.verdict, result.rules, result.engines) == ("holds", "exact", ("cvc5", "fixpoint"))


def test_an_answer_in_hand_outlives_the_other_engines_memory(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("symcheck.symbolic.system.proof.search", exhausted)
    result = named("fig5-refines-as-a-system").run()
    assert result.holds and not result.cross_checked


def test_a_projection_is_cross_checked_only_if_both_engines_have_verified_it():
    small, large = (symcheck.parse_protocol("p->q:m. " * size + "0") for size in (5, 1000))
    assert symcheck.project(small).cross_checked and not symcheck.project(large).cross_checked


@pytest.mark.parametrize("wrong", ["checkout.gt", Path("checkout.gt"), "p->q:m. 0", None])
def test_a_path_or_text_in_place_of_a_protocol_or_machines_is_refused(wrong):
    protocol, machines, _ = named("fig1-racing-sender").read()
    with_machines = symcheck.verify, symcheck.refine, symcheck.system, symcheck.repair
    for function in (
        symcheck.check,
        symcheck.project,
        symcheck.format_protocol,
        partial(symcheck.encode, "check"),
    ):
        with pytest.raises(symcheck.InputError, match="read_protocol"):
            function(wrong)
    for function in with_machines:
        with pytest.raises(TypeError, match="read_protocol"):
            function(wrong, machines)
    for function in (symcheck.format_machines, *(partial(function, protocol) for function in with_machines)):
        mends = wrong is None and getattr(function, "func", None) is symcheck.repair
        for given in ([wrong],) if mends else (wrong, [wrong]):
            with pytest.raises(symcheck.InputError, match="read_machines"):
                function(given)


@pytest.mark.parametrize("smallest", [False, True])
def test_a_projection_keeps_payloads(smallest):
    protocol = symcheck.parse_protocol(
        "global protocol P(role p, role q) { a(int, str) from p to q; b() from q to p; }"
    )
    (machine,) = symcheck.project(protocol, "p", smallest=smallest).machines
    assert [t.payload for t in machine.transitions] == ["int, str", None]


def test_a_solver_that_is_installed_but_does_not_work_is_neither_used_nor_offered(monkeypatch):
    ask = Portable.ask
    broken = {"installed": ["btor", "cvc5"]}
    monkeypatch.setattr(Portable, "ask", lambda self, request: ask(self, request) if request else broken)
    for name, message in (("btor", "does not work"), ("nonesuch", "not installed")):
        with pytest.raises(symcheck.InputError, match=message) as refusal:
            named("fig2-a1-merged").run(solver=name)
        assert refusal.value.hint == "the solvers that work here are cvc5"


def test_type_checkers_are_told_of_every_public_name():
    tree = ast.parse(Path(symcheck.__file__).read_text())
    (block,) = (node for node in tree.body if isinstance(node, ast.If))
    typed = {alias.asname: node.module for node in block.body for alias in node.names}
    assert {"__version__", *typed} == set(symcheck.__all__)
    assert all(getattr(import_module(home), name) is getattr(symcheck, name) for name, home in typed.items())
