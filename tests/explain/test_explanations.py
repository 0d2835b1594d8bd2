"""Cores and traces."""

import json
import os
import subprocess
from dataclasses import replace

import pytest
from explained import assert_explained
from hypothesis import given, settings
from hypothesis import strategies as st
from known import (
    CHECKS,
    HARD,
    ROOT,
    SAMPLED,
    SYMCHECK,
    by_id,
    case_of,
    generated,
    how_many,
    named,
    only_in_ci,
    sample,
)
from strategies import graphs, with_machine, with_supertype

import symcheck
from symcheck import Action, Event, InternalError, Transition
from symcheck.execution.replay import replay
from symcheck.model.limits import Deadline
from symcheck.solvers.z3_backend import Z3Session


@pytest.mark.parametrize(
    "row", [r for r in SAMPLED if "fails" in (r["verdict"], r["paper_verdict"])], ids=by_id
)
def test_every_known_failure_has_a_minimal_core_and_a_trace_that_replays(row):
    exact, paper = (case_of(row).run(rules=rules, explain=None) for rules in ("exact", "paper"))
    assert [exact.verdict, paper.verdict] == [row["verdict"], row["paper_verdict"]]
    for result in (exact, paper):
        if not result.holds:
            assert_explained(result)
    real = {violation.fault for violation in exact.violations}
    assert all((violation.trace is not None) == (violation.fault in real) for violation in paper.violations)


@pytest.mark.parametrize("row", sample([row for row in HARD if row["verdict"] == "fails"], 3), ids=by_id)
def test_a_race_through_a_formula_has_a_minimal_core(row):
    assert_explained(case_of(row).run(engine="z3"))


def test_generated_failures_have_minimal_cores():
    failed = set()

    @settings(max_examples=how_many(35))
    @given(
        graphs(),
        with_machine(12),
        with_supertype(),
        st.sampled_from(["exact", "paper"]),
        st.sampled_from(["both", "fixpoint"]),
    )
    def explain(protocol, drawn, with_super, rules, engine):
        options = {"rules": rules, "engine": engine, "explain": None}
        for result in (
            symcheck.check(protocol, **options),
            symcheck.verify(*drawn, [drawn[1].role], **options),
            symcheck.refine(*with_super, **options),
        ):
            if not result.holds:
                assert_explained(result)
                failed.add(result.command)

    explain()
    assert failed == {"check", "verify", "refine"}


def test_the_race_of_figure_1_has_exactly_this_core_and_an_overtaking_trace():
    (violation,) = named("fig1-racing-sender").run().violations
    assert [str(item.element) for item in violation.core] == ["s0 -> s1 : r?m", "q->p:m", "r->p:m"]
    assert [str(event) for event in violation.trace] == ["q: p!m", "r: p!m", "p: r?m"]
    assert violation.ending == "illegal-step"


@pytest.mark.parametrize("engine", ["both", "fixpoint"])
def test_a_shortest_derivation_is_shrunk_where_it_uses_more_than_it_needs(engine):
    # The shortest way to s2 takes a and then b; but taking a three times needs no b.
    protocol = symcheck.parse_protocol("mu t. (q->p:a. t + q->p:b. t)")
    steps = (
        "s0 -> s1 : q?a\n s1 -> s2 : q?b\n s1 -> s1 : q?a\n s0 -> s0 : q?b\n s2 -> s2 : _?_\n s2 -> s2 : q!x"
    )
    result = symcheck.refine(
        protocol, symcheck.parse_machines(f"machine p\n initial s0\n {steps}"), engine=engine
    )
    assert_explained(result)
    protocol = symcheck.parse_protocol("mu t. (p->q:a. r->s:a. t + p->q:b. r->s:b. t + p->q:c. r->s:c. t)")
    assert_explained(symcheck.check(protocol, engine=engine))


def long_machine_with_a_wrong_send(position):
    protocol, machines, _ = generated("chain", 15_000).read()
    machine = machines[0]
    assert len(machine.states) == 10_001
    wrong = Transition(machine.states[position], Action("b", "!", "stray"), machine.initial)
    return protocol, machine.with_transitions([*machine.transitions, wrong])


def test_a_fault_near_the_start_of_a_long_machine_has_a_small_core():
    (violation,) = symcheck.refine(*long_machine_with_a_wrong_send(2)).violations
    assert len(violation.core) == 6


@only_in_ci
def test_a_long_core_does_not_cost_a_solver_call_for_each_item(monkeypatch):
    calls, solve = [], Z3Session.solve
    monkeypatch.setattr(Z3Session, "solve", lambda *args, **kwargs: calls.append(1) or solve(*args, **kwargs))
    result = symcheck.refine(*long_machine_with_a_wrong_send(-2))
    assert len(result.violations[0].core) > 20_000 and len(calls) < 10
    assert len(symcheck.to_text(result).splitlines()) < 70


@only_in_ci
def test_cores_do_not_depend_on_the_hash_seed(tmp_path):
    lines = [json.dumps(row) for row in [*sample(CHECKS[::3], 3), HARD[4]] if row["verdict"] == "fails"]
    (tmp_path / "cases.jsonl").write_text("\n".join(lines))
    seen = []
    for seed in ("1", "2"):
        command = [*SYMCHECK, "batch", "cases.jsonl", "--out", f"{seed}.jsonl", "--jobs", "1"]
        environment = os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": str(ROOT)}
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
        seen.append(
            {row["id"]: row["violations"] for row in symcheck.read_results(tmp_path / f"{seed}.jsonl")}
        )
    assert seen[0] == seen[1] and len(seen[0]) == len(lines)


def test_twenty_violations_are_explained_and_the_rest_are_listed():
    protocol, machines, _ = generated("chain", 45).read()
    machine = machines[0]
    stray = [Transition(state, Action("b", "!", "stray"), state) for state in machine.states]
    machine = machine.with_transitions([*machine.transitions, *stray])
    assert [v.explained for v in symcheck.refine(protocol, machine).violations] == [True] * 20 + [False] * 11
    assert all(v.core for v in symcheck.refine(protocol, machine, explain=None).violations)


def event(text):
    role, action = text.split(": ")
    return Event(role, Action(action[0], action[1], action[2:]))


@pytest.mark.parametrize(
    ("trace", "change", "complaint"),
    [
        (["q: p!m", "p: r?m"], {}, "not first in its queue"),
        (["q: p!m", "r: p!m"], {}, "another role's"),
        (["q: p!x", "r: p!m", "p: r?m"], {}, "leaves the protocol before its end"),
        (["q: p!m", "p: q?m"], {}, "the last step is allowed"),
        (["q: p!m", "p: q?m"], {"ending": "missing-step"}, "takes the last step"),
        (["q: p!m", "p: q!m"], {}, "cannot take the last step"),
        (["q: p!m", "p: q!m"], {"ending": "missing-step"}, "the last step is forbidden"),
        (["q: p!m", "r: p!m", "p: r?m"], {"state": "s1"}, "ends in another state"),
        (["q: p!m"], {"ending": "not-final"}, "not complete"),
        (["q: p!m", "p: q?m", "r: p!m", "p: r?m"], {"ending": "not-final", "state": "s2"}, "ends well"),
    ],
)
def test_replay_rejects_a_trace_that_does_not_show_its_violation(trace, change, complaint):
    result = named("fig1-racing-sender").run()
    violation = replace(result.violations[0], **change)
    with pytest.raises(InternalError, match=complaint):
        replay(
            result.protocol,
            result.machines,
            violation.fault,
            tuple(map(event, trace)),
            violation.ending,
            Deadline(),
        )
