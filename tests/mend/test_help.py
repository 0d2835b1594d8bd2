"""Help is given only if it works, and one cause is one diagnostic."""

import re
from collections import Counter
from random import Random

import pytest
from known import CHECKS, ROOT, case_of, faults, generated
from strategies import changed

import symcheck
from symcheck.model.additions import with_additions
from symcheck.model.result import edited

FAULTS = ROOT / "tests/cases/faults"


def misspelt(machine, rng):
    victim = rng.choice(machine.transitions)
    wrong = symcheck.Transition(
        victim.source, victim.action._replace(label=victim.action.label + "x"), victim.target
    )
    return machine.with_transitions(wrong if t is victim else t for t in machine.transitions)


def test_each_kind_of_help_for_a_machine_makes_its_violation_go():
    kinds = Counter()
    for seed in range(120):
        rng, (protocol, machines, _) = (
            Random(seed),
            generated("random", 12, seed=seed, variant="plain").read(),
        )
        machine = rng.choice(machines)
        machine = (
            changed(machine, protocol, rng, rng.choice((1, 1, 2))) if seed % 6 else misspelt(machine, rng)
        )
        before = symcheck.verify(protocol, machine, machine.role, engine="fixpoint")
        for violation in before.violations:
            kinds[violation.fix.split()[0]] += 1
            after = symcheck.verify(
                protocol, edited(machine, violation.remedy), machine.role, engine="z3", explain=0
            )
            assert (violation.fault in {v.fault for v in after.violations}) == (not violation.remedy)
            assert all(fault in faults(before) for fault in faults(after))
            assert violation.remedy or "`symcheck repair`" in violation.fix
    assert (
        kinds.keys() >= {"insert", "drop", "relabel", "redirect", "mark"} and kinds["no"] < kinds.total() / 4
    )


def test_help_for_a_protocol_clears_its_role_and_harms_no_other():
    helped = 0
    for row in [row for row in CHECKS if row["command"] == "check" and row["verdict"] == "fails"][::2]:
        result = case_of(row).run(engine="fixpoint")
        for violation in result.violations:
            assert violation.remedy
            after = symcheck.check(with_additions(result.protocol, violation.remedy), engine="z3", explain=0)
            assert all(fault[1] != violation.role and fault in faults(result) for fault in faults(after))
            assert all(f"`{addition}.`" in violation.fix for addition in violation.remedy)
            helped += 1
    assert helped > 30


def test_help_for_a_system_makes_it_hold():
    protocol, (machine, *others), _ = generated("ring", 3).read()
    broken = machine.with_transitions(machine.transitions[:-1])
    (violation,) = symcheck.system(protocol, [broken, *others]).violations
    assert edited(broken, violation.remedy) == machine


def test_an_early_abort_is_one_diagnostic_for_each_role_with_shared_lines_unmarked(cli):
    ran, data = (
        cli("check", FAULTS / "early-abort.scr", "--html=r.html"),
        cli("check", FAULTS / "early-abort.scr", "--json").json,
    )
    assert re.findall(r"error\[.*?\]: (\w+)", ran.out) == ["P2", "P3"] and len(data["violations"]) == 4
    assert "prepare()" not in ran.out and "4 violations, from 2 causes" in ran.out
    assert re.search(r"P1->C:yes +\|  P1->C:no\n +P2->C:yes +C!yes +\|  C->P1:abort", ran.out)
    assert {item["use"] for v in data["violations"] for item in v["core"] if item["label"] == "prepare"} == {
        "way"
    }
    with open("r.html") as page:
        assert page.read().count("<h2>") == 2


def test_a_stuck_state_is_redirected_and_not_marked_final():
    protocol, machines = (
        symcheck.read_protocol(FAULTS / "mill.gt"),
        symcheck.read_machines(FAULTS / "mill.csm"),
    )
    (violation,) = symcheck.verify(protocol, machines, "mill").violations
    assert violation.fix == "redirect farm?closed in waiting: make it lead to stopped, not to waiting"
    assert violation.remedy == symcheck.repair(protocol, machines).edits


@pytest.mark.parametrize("size", [2, 40])
def test_a_repair_corrects_a_misspelt_label_where_that_costs_no_more(size):
    protocol = symcheck.parse_protocol("".join(f"p->q:m{n}. " for n in range(size)) + "p->q:hello. 0")
    steps = "".join(f"s{n} -> s{n + 1} : q!m{n}\n" for n in range(size))
    text = f"machine p\ninitial s0\nfinal a b meant y z\n{steps}s{size} -> meant : q!helo\n"
    edits = symcheck.repair(protocol, symcheck.parse_machines(text)).edits
    assert [str(edit.new) for edit in edits if edit.new] == [f"s{size} -> meant : q!hello"]
