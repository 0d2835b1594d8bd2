"""`crosscheck`: finding, shrinking and saving disagreements, and what counts as no answer."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from known import SYMCHECK, WHOLE, named

import symcheck
from symcheck.campaign.crosschecking.command import Command, split

CASES = [named(name) for name in ("fig1-racing-sender", "fig2-a1-merged", "differs-3-merged-supertype")]


def python(script):
    return shlex.join([sys.executable, "-c", script]) + " {command} {protocol} {machines} {super}"


def test_the_printed_conditions_differ_in_three_ways_each_shrunk_to_its_essence():
    # The seed 25 has all three differences among its first 25 cases, though one shrinks less far there.
    seed, count = (0, 200) if WHOLE else (25, 25)
    cases = symcheck.generate("mixed", 6, seed=seed, count=count)
    comparison = symcheck.crosscheck(cases, lambda case: case.run(rules="paper", explain=0).verdict)
    smallest = {}
    for difference in comparison.differences:
        shrunk = difference.shrunk
        kind = "check" if shrunk.command == "check" else "super" if shrunk.super else "machine"
        size = len(difference.result.protocol.interactions)
        smallest[kind] = min(smallest.get(kind, size), size)
        assert (difference.ours.verdict, difference.theirs.verdict) == (
            ("fails", "holds") if kind == "check" else ("holds", "fails")
        )
    assert smallest == {"check": 3, "machine": 2 if WHOLE else 3, "super": 2}
    assert comparison.agreed > count * 3 / 4 and not comparison.apart


def test_a_decider_that_agrees_is_exit_0():
    comparison = symcheck.crosscheck(CASES, lambda case: case.run(engine="fixpoint"))
    assert (comparison.agreed, comparison.exit_code) == (3, 0)


def test_violating_states_are_compared_if_the_decider_names_them():
    def wrong_state(case):
        data = symcheck.to_json(case.run())
        return data | {"violations": [violation | {"state": "elsewhere"} for violation in data["violations"]]}

    (difference,) = symcheck.crosscheck(CASES, wrong_state).differences
    assert (str(difference.ours), str(difference.theirs)) == ("fails (p in s0)", "fails (p in elsewhere)")


def test_a_disagreement_is_saved_with_our_trace_and_commands_that_reproduce_it(cli):
    case = named("fig5-not-an-implementation").to_json() | {"id": "../a b; $(touch x)"}
    Path("m.jsonl").write_text(json.dumps(case))
    for expected in (["a_b_touch_x_"], ["a_b_touch_x_", "a_b_touch_x_-2"]):
        ran = cli("crosscheck", "m.jsonl", "--decider", python("pass"), "--out", "found")
        assert ran.code == 1 and sorted(p.name.lstrip("_") for p in Path("found").iterdir()) == expected
    folder = min(Path("found").iterdir())
    assert len(symcheck.read_protocol(folder / "protocol.gt").interactions) == 1
    assert (folder / "original/protocol.gt").read_text() == case["protocol"]
    readme = (folder / "README.txt").read_text()
    ours, theirs = map(shlex.split, readme.split("To reproduce it:\n")[1].splitlines()[:2])
    assert "trace" in readme and cli(*ours[1:]).code == 1 and subprocess.run(theirs).returncode == 0


def test_symcheck_itself_can_be_the_decider(cli):
    Path("m.jsonl").write_text("\n".join(json.dumps(case.to_json()) for case in CASES))
    template = f"{shlex.join(SYMCHECK)} {{command}} {{protocol}} {{machines}} {{super}} --json"
    ran = cli("crosscheck", "m.jsonl", "--decider", template, "--out", "found")
    assert ran.code == 0 and "agree on 3 of 3" in ran.out


@pytest.mark.parametrize(
    ("decider", "cause"),
    [
        (python("raise SystemExit(7)"), "decider: exit 7"),
        (python("import time; time.sleep(600)"), "decider: time-out"),
        (lambda case: 1 / 0, "decider: raised ZeroDivisionError"),
        (lambda case: None, "decider: no answer"),
    ],
)
def test_other_outcomes_are_counted_apart_and_are_no_agreement(decider, cause):
    comparison = symcheck.crosscheck(CASES[:1], decider, timeout=2)
    assert (comparison.apart, comparison.exit_code) == ({cause: 1}, 3)


def test_placeholders_are_filled_word_by_word_and_absent_parts_are_left_out():
    command = Command(
        split("true {command} --in={protocol} {machines} --super {super} --role {role} '{other} x'"), None
    )
    words = command.arguments(CASES[0], {"protocol": "a b;{super}.gt", "machines": "$(m)"})
    assert words == ["true", "refine", "--in=a b;{super}.gt", "$(m)", "{other} x"]


@pytest.mark.parametrize("template", ["no-such-decider {protocol}", "true", "true '{protocol}"])
def test_a_decider_that_cannot_work_is_refused_at_once(cli, template):
    assert cli("crosscheck", "--decider", template, "--out", "found").code == 2
