"""The conditions on one machine."""

from __future__ import annotations

from collections.abc import Collection

from symcheck.model.machine import Machine
from symcheck.model.question import Condition, Fault
from symcheck.symbolic.availability.messages import awaited, races_from
from symcheck.symbolic.decorations.conditions import OF_COMMAND
from symcheck.symbolic.decorations.regions import Region, Regions
from symcheck.symbolic.proofs.machine import Judged, Pairs, prove_initial, prove_pairs, show_violation
from symcheck.symbolic.proofs.ways import Ground, WordClaim
from symcheck.symbolic.pruned.verification_conditions import VerificationConditions
from symcheck.symbolic.walks import listing
from symcheck.symbolic.walks.decorations import VisitsByState, decorate


def check_machine(ledger: VerificationConditions, machine: Machine, regions: Regions) -> None:
    """C1 for `verify`, and C2' for `refine`."""
    question, role = ledger.question, machine.role
    d = decorate(machine, regions, ledger.deadline)
    ground = Ground(role, regions, (machine,))
    prove_initial(ledger.proof, machine, regions, d)
    for state, region in judge(ledger, machine, regions, d, OF_COMMAND[question.command], within=d):
        ledger.ways.append(WordClaim(ground, d[state][region], (state,), [region]))
    for state in ledger.contested(machine, d):
        has, fault = machine.outgoing[state], Fault(Condition.RECEIVE_VALIDITY, role, state)
        receives = awaited(question, role, has)
        for region, visit in d[state].items():
            ledger.deadline.check()
            way = WordClaim(ground, visit, (state,), [region])
            for race in races_from(role, region.offers, has, receives, question.rules):
                ledger.races.append((fault, race, way))


def judge(
    ledger: VerificationConditions,
    machine: Machine,
    regions: Regions,
    pairs: Pairs,
    required: Collection[Condition],
    within: Pairs | None,
) -> list[tuple[str, Region]]:
    """Record and prove the violations of these pairs. Gives the pair behind each."""
    listed = listing.violations(machine, pairs, required, ledger.deadline)
    prove_pairs(ledger.proof, Judged(machine, regions, required, listed), pairs, within)
    at_fault = []
    for state, shown_by in listed.items():
        for condition, region in shown_by.items():
            ledger.faults.append(Fault(condition, machine.role, state))
            show_violation(ledger.shown, machine, regions, condition, state, region)
            at_fault.append((state, region))
    return at_fault


def exact_decorations(
    ledger: VerificationConditions, machine: Machine, regions: Regions
) -> VisitsByState[str]:
    """They are proved closed, and each pair is proved reached."""
    d = decorate(machine, regions, ledger.deadline)
    prove_initial(ledger.proof, machine, regions, d)
    prove_pairs(ledger.proof, Judged(machine, regions, (), {}), d, within=d)
    ground = Ground(machine.role, regions, (machine,))
    for state, decoration in d.items():
        for region, visit in decoration.items():
            ledger.ways.append(WordClaim(ground, visit, (state,), [region]))
    return d
