"""Help undoes the slip that was made, and covers nothing up."""

from collections import Counter
from itertools import count, cycle
from random import Random

import pytest
from known import EXAMPLES, ROOT, WITH_DATA, case_of, faults, generated, how_many, sample
from slipping import KINDS, behave_alike, slipped

import symcheck
from symcheck.mend.slips.shape import MachineShape
from symcheck.model.result import edited
from symcheck.report.diagnostics import diagnostics

FAULTS = ROOT / "tests/cases/faults"
FAMILIES = [("random", 6), ("random", 12), ("random", 40), ("workers", 3), ("ring", 4), ("votes", 3)]


def planted(number):
    """Protocols, each with a canonical machine and a failing copy with one slip; the kinds take turns."""
    seeds = count()
    for _, kind in zip(range(number), cycle(KINDS)):
        for seed in seeds:
            rng = Random(seed)
            protocol = generated(*rng.choice(FAMILIES), seed=seed).read().protocol
            machine = rng.choice(symcheck.project(protocol, engine="fixpoint").machines)
            try:
                wrong = machine.transitions and slipped(machine, kind, rng)
            except symcheck.InputError:
                continue
            if wrong and not symcheck.verify(protocol, wrong, wrong.role, engine="fixpoint", explain=0):
                yield kind, protocol, machine, wrong
                break


def connected(machine):
    return MachineShape.of(machine).connected(machine.initial)


def test_three_remedies_give_back_the_original_and_each_is_no_cover_up():
    restored, number = Counter(), how_many(360)
    for kind, protocol, original, machine in planted(number):
        for _ in range(3):
            before = symcheck.verify(protocol, machine, machine.role, engine="fixpoint")
            helped = next((violation for violation in before.violations if violation.remedy), None)
            if helped is None:
                break
            mended = edited(machine, list(helped.remedy))
            after = symcheck.verify(protocol, mended, machine.role, engine="fixpoint", explain=0)
            assert all(fault in faults(before) and fault[2] != helped.state for fault in faults(after))
            assert not any(mended.outgoing.get(state) for state in connected(machine) - connected(mended))
            machine = mended
        restored[kind] += behave_alike(machine, original)
    assert all(restored[kind] >= 0.9 * number / len(KINDS) for kind in KINDS), restored


def test_a_shortest_repair_undoes_the_slip_wherever_help_needs_no_more_edits():
    ties = 0
    for _, protocol, original, machine in planted(how_many(90)):
        remedy = symcheck.verify(protocol, machine, machine.role, engine="fixpoint").violations[0].remedy
        made = symcheck.repair(protocol, machine)
        if behave_alike(edited(machine, list(remedy)), original):
            assert len(made.edits) <= len(remedy)
            assert len(made.edits) < len(remedy) or behave_alike(made.machines[0], original)
            ties += len(made.edits) == len(remedy)
    assert ties >= how_many(90) / 4


@pytest.mark.parametrize(("name", "edits"), [("revoke", 3), ("closeok", 3), ("dap", 3)])
def test_a_repair_of_a_reported_bug_is_the_canonical_machine(name, edits):
    protocol = symcheck.read_protocol(FAULTS / f"{name}.gt")
    made = symcheck.repair(protocol, symcheck.read_machines(FAULTS / f"{name}-buggy.csm"))
    (machine,) = made.machines
    assert len(made.edits) == edits and behave_alike(
        machine, *symcheck.project(protocol, [machine.role]).machines
    )


def machine_of(steps, finals="z", registers=""):
    lines = "\n".join(step.strip() for step in steps.split(";"))
    (machine,) = symcheck.parse_machines(f"machine p\n{registers}\ninitial a\nfinal {finals}\n{lines}\n")
    return machine


@pytest.mark.parametrize(
    ("protocol", "steps", "help"),
    [
        (
            "p->q:x. p->q:y. 0",
            "a -> z : q!y",
            "insert q!x before q!y: add `a -> a_2 : q!x`; move q!y from a to a_2",
        ),
        (
            "p->q:x. q->p:y. 0",
            "a -> b : q!x; b -> c : q!x; c -> z : q?y",
            "drop q!x and the state b: make q!x lead straight to c",
        ),
        (
            "p->q:x. 0",
            "a -> b : q?hi; b -> z : q!x",
            "drop q?hi from a, and write a for b in the other transitions",
        ),
        ("p->q:x. 0", "a -> z : r!x", "relabel r!x in a: write q!x instead"),
        (
            "p->q:x. p->q:y. p->q:w. 0",
            "a -> b : q!w; b -> c : q!x; c -> z : q!y",
            "swap the order of the steps from a: put q!w after q!y",
        ),
        (
            "p->q:x. p->q:y. p->q:w. 0",
            "a -> b : q!y; b -> c : q!w; c -> z : q!x",
            "swap the order of the steps from a: put q!x before q!y",
        ),
        (
            "(q->p:x. p->q:x. 0 + q->p:y. p->q:y. 0)",
            "a -> b : q?y; a -> c : q?x; b -> z : q!x; c -> z : q!y",
            "swap the targets of q?",
        ),
        (
            "(q->p:x. 0 + q->p:e. p->q:f. 0)",
            "a -> z : q?x",
            "insert q?e and q!f in a: add `a -> a_2 : q?e` and `a_2 -> z : q!f`",
        ),
        (
            "(q->p:x. p->q:x. 0 + q->p:y. p->q:y. 0)",
            "a -> b : q?x; a -> b : q?y; b -> z : q!x; b -> z : q!y",
            "split b: ",
        ),
        (
            "p->q:x. p->q:y. q->p:u. p->q:v. 0",
            "a -> b : q!y; b -> c : q!x; c -> z : q!v",
            "swap q!y and q!x: write `a -> b : q!x` and `b -> c : q!y`; then insert q?u",
        ),
    ],
)
def test_help_names_the_slip_and_one_cause_is_one_diagnostic(protocol, steps, help):
    protocol, machine = symcheck.parse_protocol(protocol), machine_of(steps)
    result = symcheck.verify(protocol, machine, "p")
    (diagnostic,) = diagnostics(result)
    assert diagnostic.main.fix.startswith(help)
    assert behave_alike(
        edited(machine, list(diagnostic.main.remedy)), *symcheck.project(protocol, ["p"]).machines
    )


def test_a_receive_is_not_dropped_if_that_cuts_off_what_follows_it():
    protocol, machines = (
        symcheck.read_protocol(FAULTS / "gather.gt"),
        symcheck.read_machines(FAULTS / "gather-any.csm"),
    )
    (violation,) = symcheck.verify(protocol, machines, "hub", network="senderbox").violations
    assert not violation.remedy and "`symcheck repair --network senderbox`" in violation.fix


def test_every_send_that_the_supertype_lacks_is_dropped():
    protocol = symcheck.parse_protocol("(p->q:w. 0 + p->q:x. 0 + p->q:y. 0)")
    machine = machine_of("a -> z : q!w; a -> z : q!x; a -> z : q!y")
    (violation,) = symcheck.refine(protocol, machine, machine_of("a -> z : q!x")).violations
    assert violation.fix == "drop q!w and q!y from a"


COUNTING = (
    "registers n = 0; mu t. (q->p:item {n := n + 1}. t + q->p:ask. p->q:sum(s: int) [s == n]. q->p:ok. t)"
)


@pytest.mark.parametrize(
    ("steps", "help"),
    [
        (
            "a -> a : q?item; a -> b : q?ask; b -> c : q!sum(v: int) [v == k]; c -> a : q?ok",
            "correct the updates of q?item in a: write `a -> a : q?item {k := k + 1}`",
        ),
        (
            "a -> a : q?item {k := k + 1}; a -> b : q?ask; b -> c : q!sum(v: int) [v <= k]; c -> a : q?ok",
            "correct the guard of q!sum in b: write `b -> c : q!sum(v: int) [v == k]`",
        ),
        (
            "a -> a : q?item [k < 3] {k := k + 1}; a -> b : q?ask; "
            "b -> c : q!sum(v: int) [v == k]; c -> a : q?ok",
            "correct the guard of q?item in a: write `a -> a : q?item {k := k + 1}`",
        ),
        (
            "a -> a : q?item {k := k + 1}; a -> c : q?ask; c -> a : q?ok",
            "add `c_2 -> c : q!sum(s: int) [s == k]`",
        ),
    ],
)
def test_a_machine_with_unbounded_data_gets_help(steps, help):
    protocol, machine = symcheck.parse_protocol(COUNTING), machine_of(steps, "a", "registers k = 0")
    (diagnostic,) = diagnostics(symcheck.verify(protocol, machine, "p"))
    assert help in diagnostic.main.fix
    assert symcheck.verify(protocol, edited(machine, list(diagnostic.main.remedy)), "p")


def test_help_with_data_leaves_no_new_violation():
    helped = 0
    for row in sample([r for r in WITH_DATA if r["verdict"] == "fails" and r["command"] == "verify"], 3):
        before = case_of(row).run(engine="fixpoint")
        for violation in (v for v in before.violations if v.remedy and v.state):
            (machine,) = (m for m in before.machines if m.role == violation.role)
            mended = edited(machine, list(violation.remedy))
            after = symcheck.verify(before.protocol, mended, machine.role, network=before.network, explain=0)
            assert all(fault in faults(before) and fault[2] != violation.state for fault in faults(after))
            helped += 1
    assert helped > 5


def test_a_remedy_in_json_has_its_guard(cli):
    auction = EXAMPLES / "auction"
    ran = cli("verify", auction / "auction.gt", auction / "greedy-seller.csm", "--role=seller", "--json")
    removal, addition = ran.json["violations"][0]["remedy"]
    assert (removal["old"]["guard"], addition["new"]["guard"]) == ("y >= top", "y == top")
