"""The conditions on a machine and its supertype."""

from __future__ import annotations

from collections.abc import Collection

from symcheck.model.machine import Action, Machine
from symcheck.model.question import Condition, Fault
from symcheck.symbolic.availability.messages import races_after, wanted
from symcheck.symbolic.decorations.conditions import PRINTED_SUBTYPE
from symcheck.symbolic.decorations.regions import Region, Regions, of_states
from symcheck.symbolic.proofs.subtype import (
    Allowed,
    States,
    prove_sends_allowed,
    prove_triples,
    show_forbidden_send,
)
from symcheck.symbolic.proofs.ways import Ground, WordClaim
from symcheck.symbolic.pruned.machine import exact_decorations, judge
from symcheck.symbolic.pruned.verification_conditions import VerificationConditions
from symcheck.symbolic.walks import decorations, listing


def check_subtype(
    ledger: VerificationConditions, machine: Machine, supertype: Machine, regions: Regions
) -> None:
    triples = decorations.triples(machine, supertype, regions, ledger.deadline)
    prove_triples(ledger.proof, machine, supertype, regions, triples)
    ground = Ground(machine.role, regions, (machine, supertype))
    for pair in _judge_sends(ledger, machine, supertype.outgoing, triples):
        region, visit = next(iter(triples[pair].items()))
        ledger.ways.append(WordClaim(ground, visit, pair, [region]))


def check_printed_subtype(
    ledger: VerificationConditions, machine: Machine, supertype: Machine, regions: Regions
) -> None:
    """The paper's C2, which pairs s with t first, and then takes all of d(t)."""
    role = machine.role
    d = exact_decorations(ledger, supertype, regions)
    partners = exact_decorations(ledger, supertype, of_states(machine))
    paired = [(machine.states[region.subterm], t) for t in d for region in partners.get(t, ())]
    allowed: dict[str, dict[Action, str]] = {
        t: {x: step.target for x, step in supertype.outgoing[t].items() if step.target in d} for t in d
    }
    pairs: dict[str, dict[Region, None]] = {}
    for s, t in paired:
        ledger.deadline.check()
        pairs.setdefault(s, {}).update(dict.fromkeys(d[t]))
        has, fault = machine.outgoing[s], Fault(Condition.RECEIVE_VALIDITY, role, s)
        receives = wanted(role, has, ledger.question.network)
        starts = [(x, region) for x, target in allowed[t].items() if x in has for region in d[target]]
        for x, region in starts:
            for race in races_after(role, x, region.subterm, receives, "paper"):
                ledger.races.append((fault, race, None))
    judge(ledger, machine, regions, pairs, PRINTED_SUBTYPE, within=None)
    _judge_sends(ledger, machine, allowed, paired)


def _judge_sends(
    ledger: VerificationConditions, machine: Machine, allowed: Allowed, pairs: Collection[States]
) -> list[States]:
    """Record and prove the violations of send subtype validity. Gives the states behind each."""
    listed = listing.forbidden_sends(machine, allowed, pairs)
    others = (pair for pair in pairs if pair[0] not in listed)
    prove_sends_allowed(ledger.proof, machine, allowed, others)
    for state, pair in listed.items():
        ledger.faults.append(Fault(Condition.SEND_SUBTYPE_VALIDITY, machine.role, state))
        show_forbidden_send(ledger.shown, machine, allowed, pair)
    return list(listed.values())
