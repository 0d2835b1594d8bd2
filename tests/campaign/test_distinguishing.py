"""The distinguishing cases, the mutants that chose them, and what `crosscheck` says with their help."""

import json
import shlex
import sys
from collections import Counter
from itertools import islice
from pathlib import Path

import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st
from known import CHECKS, EXAMPLES, WHOLE, case_of

import symcheck
from symcheck import testing
from symcheck.campaign.crosschecking.selection import Selection
from symcheck.campaign.generators.distinguishing import DIRECTED, LARGEST, distinguishing, path_of
from symcheck.campaign.mutants.answers import MutantAnswers
from symcheck.model.commands import QUESTIONS
from tools.choose_cases import PLANS, all_killed_by

EXAMPLE = EXAMPLES / "decider/projection.py"
UNBLOCKING = "a blocked role did not block its receiver"


def mutant(*mistakes):
    """A decider that is wrong wherever one of these mutants is."""

    def decide(case):
        answers = MutantAnswers(case)
        right = answers.of(None) is None
        return right != any((answers.of(mistake) is None) != right for mistake in mistakes)

    return decide


def stored(name):
    network, kind = name.split("-")
    return distinguishing([kind], network)


def test_the_decider_with_no_mistake_finds_the_known_violations():
    compared = 0
    for row in CHECKS:
        answers = MutantAnswers(case := case_of(row))
        if answers.are_known and not case.run(engine="fixpoint", explain=0).precondition:
            assert set(answers.faults) == set(map(tuple, row["violations"])), row["id"]
            compared += 1
    assert compared > 20


@pytest.mark.parametrize("name", PLANS)
def test_a_stored_case_has_no_verdict_meets_its_preconditions_and_is_decided(name):
    cases, verdicts = stored(name), set()
    assert len(cases) == PLANS[name].kept and '"verdict"' not in path_of(*name.split("-")).read_text()
    for case in cases if WHOLE else cases[:3]:
        result = case.run(explain=0, **({} if name.startswith("p2p") else {"engine": "fixpoint"}))
        assert not result.precondition and len(case.read().protocol.interactions) <= LARGEST
        assert result.verdict == ("fails" if MutantAnswers(case).of(None) else "holds"), case.id
        verdicts.add(result.verdict)
    assert verdicts == {"holds", "fails"} or not WHOLE


@pytest.mark.skipif(not WHOLE, reason="runs every mutant on every case")
@pytest.mark.parametrize(("command", "least"), [("check", 155), ("verify", 215), ("refine", 265)])
def test_most_mutants_are_killed_three_times(command, least):
    kills = Counter(mistake for case in stored(f"p2p-{command}") for mistake in all_killed_by(case))
    assert sum(count >= 3 for count in kills.values()) >= least


@pytest.mark.parametrize("command", QUESTIONS)
def test_the_default_is_the_chosen_cases_and_then_the_random_ones(command):
    cases, chosen = list(Selection([command]).cases()), stored(f"p2p-{command}")
    assert cases[: len(chosen)] == chosen and len(cases) == len(chosen) + 200 <= 600
    assert list(Selection([command], count=3).cases()) == cases[len(chosen) :][:3]


def test_a_peer_gets_directed_cases_and_a_decider_that_cannot_be_told_gets_only_systems_that_reorder():
    assert next(Selection(["check"], for_a_peer=True).cases()).id == f"p2p-{DIRECTED}-0"
    for case in stored(f"p2p-{DIRECTED}"):
        assert all(len({edge.receiver for edge in choice}) <= 1 for choice in case.read().protocol.edges)
    for in_order_too, kinds in ((True, {True, False}), (False, {True})):
        cases = islice(Selection(["system"], in_order_too=in_order_too).cases(), 50)
        assert {bool(case.reorder) for case in cases} == kinds


def test_the_chosen_cases_are_a_family(cli):
    rows = [
        json.loads(line) for line in cli("generate", "distinguishing", 40, "--variant=check").out.splitlines()
    ]
    assert [row["id"] for row in rows] == [case.id for case in stored("p2p-check")]
    assert cli("generate", "distinguishing", "5,6")[:2] == (2, "")
    small = list(symcheck.generate("distinguishing", 3, network="bag", count=9))
    assert {(case.command, case.network) for case in small} >= {("check", "bag"), ("refine", "bag")}
    assert max(len(case.read().protocol.interactions) for case in small) <= 3


def test_near_misses_are_fresh_and_the_seed_decides_them():
    one, again, other = (list(symcheck.generate("near-miss", 12, seed=seed, count=12)) for seed in (1, 1, 2))
    assert one == again and [case.protocol for case in one] != [case.protocol for case in other]
    assert not any(case.run(engine="fixpoint", explain=0).precondition for case in one)


def test_one_bug_is_one_folder_with_its_smallest_case_and_a_guess(tmp_path):
    cases = stored("p2p-check")[:60]
    comparison = symcheck.crosscheck(cases, mutant(UNBLOCKING), tmp_path, most_shrunk=2)
    (group,), (folder,) = comparison.groups, tmp_path.iterdir()
    sizes = [len(difference.result.protocol.interactions) for difference in group.differences]
    assert len(sizes) > 2 and sizes == sorted(sizes) and UNBLOCKING in group.guesses
    assert [difference.folder.parent for difference in group.differences] == [
        tmp_path,
        *[folder / "alike"] * (len(sizes) - 1),
    ]
    ids = [difference.original.id for difference in comparison.differences]
    assert ids == [case.id for case in cases if case.id in ids]


def test_two_bugs_are_two_groups_and_shrinking_slides_from_neither_to_the_other():
    mistakes = {"receive-validity were not checked", "send-validity were not checked"}
    comparison = symcheck.crosscheck(stored("p2p-check")[:14], lambda case: True, most_shrunk=2)
    for difference in comparison.differences:
        before = {violation.condition for violation in difference.original.run(explain=0).violations}
        assert {violation.condition for violation in difference.result.violations} <= before
    assert mistakes <= {guess for group in comparison.groups for guess in group.guesses}


def test_a_bug_that_is_no_mutant_gets_no_guess():
    def decide(case):
        return case.run(engine="fixpoint", explain=0).holds and not case.id.endswith("7")

    comparison = symcheck.crosscheck(stored("p2p-check")[:80], decide, most_shrunk=1)
    assert comparison.groups and not any(group.guesses for group in comparison.groups)


def test_a_run_says_what_it_covered_and_what_it_did_not(cli):
    race, calm = (f"(p->r:a. {s}q->r:b. 0 + p->q:z. q->r:b. 0)" for s in ("p->q:x. ", "r->q:x. "))
    rows = ({"id": n, "command": "check", "protocol": text} for n, text in enumerate([race, calm, calm]))
    Path("m.jsonl").write_text("\n".join(map(json.dumps, rows)))
    decider = shlex.join([sys.executable, "-S", str(EXAMPLE), "{protocol}"])
    ran = cli("crosscheck", "m.jsonl", "--decider", decider, "--to", "json")
    lines = [line.split() for line in ran.out.splitlines()]
    assert ran.code == 0 and ["receive-validity", "1", "2"] in lines
    assert "check: no case fails send-validity alone" in ran.out and "more than 5 interactions" in ran.out
    assert cli("crosscheck", "m.jsonl", "--decider", decider, "--for", 1).code == 2


def test_fresh_cases_follow_the_others_until_the_time_is_up():
    selection, right = Selection(["check"], count=2), mutant()
    fresh = list(islice(selection.fresh(), 4))
    assert [case.id.split("-")[0] for case in fresh] == ["near", "mixed"] * 2
    assert not set(fresh) & set(selection.cases())
    assert symcheck.crosscheck(selection.cases(), right, fresh=fresh, seconds=600).agreed == 6
    assert symcheck.crosscheck(selection.cases(), right, fresh=selection.fresh(), seconds=0).agreed == 2


def test_the_cases_are_pytest_parameters_and_a_wrong_answer_is_shown_shrunk():
    parameters = testing.cases("check", network="bag")
    assert len(parameters) == 340 and {one.values[0].network for one in parameters} == {"bag"}
    case = next(case for case in stored("p2p-check") if MutantAnswers(case).of(None))
    testing.assert_agrees(mutant(), case)
    with pytest.raises(AssertionError, match=r"(?s)shrunk: symcheck says fails.*trace"):
        testing.assert_agrees(lambda case: True, case)
    with pytest.raises(AssertionError, match="not compared: decider: raised ZeroDivisionError"):
        testing.assert_agrees(lambda case: 1 / 0, case)
    with pytest.raises(symcheck.InputError, match="chek"):
        testing.cases("chek")


@settings(max_examples=10)
@given(st.data())
def test_the_strategies_give_questions_that_can_be_asked(data):
    protocol = data.draw(testing.implementable_protocols())
    result = symcheck.refine(protocol, data.draw(testing.machines(protocol)), explain=0)
    assert result.verdict != "unknown" and not result.precondition


def test_the_strategy_for_protocols_finds_a_race():
    def races(protocol):
        found = symcheck.check(protocol, engine="fixpoint", explain=0).violations
        return {violation.condition for violation in found} == {"receive-validity"}

    assert races(find(testing.protocols(), races, settings=settings(phases=["generate"], max_examples=300)))
