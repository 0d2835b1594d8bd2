"""The conditions on a protocol. They are those on a machine whose states are sets of confusable regions."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from symcheck.model.machine import Machine
from symcheck.model.question import Condition, Fault
from symcheck.symbolic.availability.messages import Race, awaited, races_from
from symcheck.symbolic.decorations.conditions import sends
from symcheck.symbolic.decorations.regions import Regions
from symcheck.symbolic.proofs.choices import prove_unmixed, show_mixed
from symcheck.symbolic.proofs.machine import Judged, prove_pairs, show_violation
from symcheck.symbolic.proofs.sets import Cover
from symcheck.symbolic.proofs.ways import Ground, WordClaim
from symcheck.symbolic.pruned.verification_conditions import VerificationConditions
from symcheck.symbolic.walks import listing
from symcheck.symbolic.walks.sets import Sets

# In walks over the role's view.
_WALKS_BEFORE_CLASSES = 4

AreImpossible = Callable[[list[Race]], bool]
"""Whether none of the races can happen. It may say no where it cannot tell."""


def check_protocol(
    ledger: VerificationConditions, role: str, regions: Regions, are_impossible: AreImpossible
) -> None:
    sets = Sets(role, regions)
    allowance: float = _WALKS_BEFORE_CLASSES * sum(len(region.offers) + 1 for region in regions.values())
    for work in sets.walk(ledger.deadline):
        allowance -= work
        if allowance < 0:
            classes = Sets(role, regions)
            classes.fill_with_classes()
            check = _Check(ledger, classes)
            if check.lists_no_fault() and are_impossible([race for _, race in check.races()]):
                check.judge()
                return
            allowance = float("inf")
    check = _Check(ledger, sets)
    check.judge()
    fault = Fault(Condition.RECEIVE_VALIDITY, role, None)
    ledger.races += [(fault, race, way) for way, race in check.races()]


class _Check:
    def __init__(self, ledger: VerificationConditions, sets: Sets) -> None:
        self.ledger = ledger
        self.sets = sets
        self.machine: Machine = sets.machine()
        self.ground = Ground(sets.role, sets.regions, ())
        self.wrong_sends = listing.violations(
            self.machine, sets.closed, [Condition.SEND_VALIDITY], ledger.deadline
        )
        self.mixed = listing.mixed(self.machine, sets.closed)

    def lists_no_fault(self) -> bool:
        return not self.wrong_sends and not self.mixed

    def judge(self) -> None:
        """Record and prove the violations, but for races. One set is enough to show each."""
        ledger, sets, machine = self.ledger, self.sets, self.machine
        Cover(sets.role, sets.regions, sets.closed, sets.lone).prove(ledger.proof, sets.covered.values())

        # A set's state must have all that the set offers, or the conditions on it would say too little.
        required = [Condition.TRANSITION_EXHAUSTIVITY]
        if self.wrong_sends:
            state = next(iter(self.wrong_sends))
            region = self.wrong_sends[state][Condition.SEND_VALIDITY]
            show_violation(ledger.shown, machine, sets.regions, Condition.SEND_VALIDITY, state, region)
            self._record(Condition.SEND_VALIDITY, state)
        else:
            required.append(Condition.SEND_VALIDITY)
        judged = Judged(machine, sets.regions, required, {})
        prove_pairs(ledger.proof, judged, sets.closed, within=sets.closed | sets.covered)

        if ledger.question.rules != "exact":
            return
        if self.mixed:
            show_mixed(ledger.shown, machine, self.mixed[0])
            self._record(Condition.NO_MIXED_CHOICE, self.mixed[0])
        else:
            prove_unmixed(ledger.proof, machine, sets.closed)

    def races(self) -> Iterator[tuple[WordClaim, Race]]:
        question, role = self.ledger.question, self.sets.role
        for state in self.ledger.contested(self.machine, self.sets.closed):
            has, way = self.machine.outgoing[state], self._way_to(state)
            receives = awaited(question, role, has)
            due = has.keys() - sends(has)
            for region in self.sets.closed[state]:
                self.ledger.deadline.check()
                for race in races_from(role, region.offers, due, receives, question.rules):
                    yield way, race

    def _record(self, condition: Condition, state: str) -> None:
        self.ledger.faults.append(Fault(condition, self.sets.role, None))
        self.ledger.ways.append(self._way_to(state))

    def _way_to(self, state: str) -> WordClaim:
        members = self.sets.closed[state]
        return WordClaim(self.ground, next(iter(members.values())), (), members)
