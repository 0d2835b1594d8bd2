"""One table of cases with known answers, run against every engine and back end."""

import pytest
from known import CHECKS, HARD, SAMPLED, SYSTEMS, by_id, case_of, faults, generated, sample

import symcheck

BACK_ENDS = {
    "fixpoint": {"engine": "fixpoint"},
    "z3-full": {"engine": "z3", "grounding": "full"},
    "z3-pruned": {"engine": "z3", "grounding": "pruned"},
    "cvc5": {"engine": "z3", "solver": "cvc5", "grounding": "pruned"},
}


STRIDES = {"fixpoint": 1, "z3-pruned": 4, "z3-full": 12, "cvc5": 60}


@pytest.mark.parametrize(
    ("row", "back_end"),
    [
        pytest.param(row, name, id=f"{by_id(row)}-{name}")
        for name in BACK_ENDS
        for row in CHECKS[:20] + sample(CHECKS[20:], STRIDES[name])
    ],
)
def test_each_engine_alone_finds_the_known_violations(row, back_end):
    case, options = case_of(row), BACK_ENDS[back_end]
    result = case.run(explain=0, **options)
    assert (result.verdict, faults(result)) == (row["verdict"], sorted(row["violations"]))
    assert not result.cross_checked
    if back_end == "fixpoint" or row in SAMPLED or row["paper_verdict"] != row["verdict"]:
        assert case.run(explain=0, rules="paper", **options).verdict == row["paper_verdict"]


@pytest.mark.parametrize("row", CHECKS[:10], ids=by_id)
def test_another_solver_takes_the_full_grid_too(row):
    result = case_of(row).run(solver="cvc5", grounding="full", decorations=True)
    assert (result.verdict, result.cross_checked, result.engines) == (
        row["verdict"],
        True,
        ("cvc5", "fixpoint"),
    )


@pytest.mark.parametrize("engine", ["fixpoint", "z3", "both"])
@pytest.mark.parametrize("row", SYSTEMS, ids=by_id)
def test_each_engine_alone_decides_the_known_systems(row, engine):
    result = case_of(row).run(engine=engine)
    assert (result.verdict, result.cross_checked) == (row["verdict"], engine == "both")
    assert [violation.trace is not None for violation in result.violations] == [True] * (not result.holds)


@pytest.mark.parametrize("row", sample(HARD, 10), ids=by_id)
def test_hard_availability_is_decided_with_default_options(row):
    result = case_of(row).run()
    assert (result.verdict, faults(result)) == (row["verdict"], row["violations"])
    within_budget = max(abs(literal) for clause in row["cnf"] for literal in clause) <= 8
    assert result.cross_checked == within_budget
    assert any("not cross-checked" in note.message for note in result.notes) != within_budget


def test_one_state_is_enough_for_q_in_the_exponential_family():
    protocol, machines, _ = generated("exponential", 200).read()
    assert [len(machine.states) for machine in machines if machine.role == "q"] == [1]
    result = symcheck.verify(protocol, machines)
    assert result.holds and result.cross_checked


def test_a_long_protocol_needs_no_recursion():
    assert generated("chain", 20_000).run().holds
