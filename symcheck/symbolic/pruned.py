"""Pruned grounding, a *certifying algorithm*: a walk proposes an answer, and the solver proves it right.

For each role, `walks/` lists the pairs that are reached and what they violate. This file turns those claims
into *verification conditions*, which `proofs/` writes as formulas. See `encodings/proofs.md`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Set

from symcheck.model.machine import Action, Machine
from symcheck.model.meter import Meter
from symcheck.model.question import Condition, Fault, Question
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability.messages import Race, awaited, races_after, races_from, wanted
from symcheck.symbolic.decorations.conditions import OF_COMMAND, PRINTED_SUBTYPE, sends
from symcheck.symbolic.decorations.regions import Region, Regions, of_states
from symcheck.symbolic.proofs.choices import prove_uncontested, show_mixed
from symcheck.symbolic.proofs.formulas import ALL_VIOLATED, NOTHING_ELSE, Formulas
from symcheck.symbolic.proofs.machine import Judged, Pairs, prove_initial, prove_pairs, show_violation
from symcheck.symbolic.proofs.sets import Cover
from symcheck.symbolic.proofs.subtype import Allowed, States, ask_for_forbidden_sends, prove_triples
from symcheck.symbolic.proofs.ways import Walked, WordClaim, prove_ways
from symcheck.symbolic.walks import decorations, listing
from symcheck.symbolic.walks.sets import Sets

# Classes cost about one walk over the role's view, so they are tried only once the sets have cost several.
_WALKS_BEFORE_CLASSES = 4

AreImpossible = Callable[[list[Race]], bool]
"""Says whether none of the races can happen. It may say no where it cannot tell."""


class VerificationConditions:
    """What the walks for one question have claimed, and the formulas that the solver must answer for it."""

    def __init__(self, question: Question, solver: Solver) -> None:
        self.question = question
        self.solver = solver
        self.deadline = solver.deadline
        self.faults: list[Fault] = []
        self.races: list[tuple[Fault, Race, WordClaim | None]] = []
        """Faults that hold if their race can happen, each with the way to its pair unless that is proved."""
        self.proof = Formulas(solver, NOTHING_ELSE)
        self.shown = Formulas(solver, ALL_VIOLATED)
        self.ways: list[WordClaim] = []
        """The claims that the pairs behind the faults are reached."""

    def add_role(self, role: str, regions: Regions, are_impossible: AreImpossible) -> None:
        question, supertype = self.question, self.question.supertype
        if question.command == "check":
            self._add_protocol(role, regions, are_impossible)
        elif supertype and question.rules == "paper":
            self._add_printed_subtype(question.machine(role), supertype, regions)
        else:
            self._add_machine(question.machine(role), regions)
            if supertype:
                self._add_subtype(question.machine(role), supertype, regions)

    def close(self) -> None:
        """Hand the solver what it has not yet been given."""
        self.proof.flush()
        self.shown.flush()
        prove_ways(self.solver, self.ways)

    def exact_decorations(self, machine: Machine, regions: Regions) -> decorations.VisitsByState[str]:
        """The machine's decorations, with the claims that they are closed and that each pair is reached."""
        d = decorations.decorate(machine, regions, self.deadline)
        prove_initial(self.proof, machine, regions, d)
        prove_pairs(self.proof, Judged(machine, regions, (), {}), d, within=d)
        walked = Walked(machine.role, regions, (machine,))
        for state, decoration in d.items():
            for region, visit in decoration.items():
                self.ways.append(WordClaim(walked, visit, (state,), [region]))
        return d

    def contested(self, machine: Machine, states: Collection[str]) -> Collection[str]:
        """The states among these that may have a race. The others are proved to have none."""
        contested = listing.contested(machine, states)
        others = (state for state in states if state not in contested)
        prove_uncontested(self.proof, machine, others, self.question.network)
        return contested

    def _add_protocol(self, role: str, regions: Regions, are_impossible: AreImpossible) -> None:
        """The conditions of `check`. Where the sets are many, their classes may prove that all is well."""
        sets = Sets(role, regions)
        one_walk = sum(len(region.offers) + 1 for region in regions.values())
        before_classes = Meter(_WALKS_BEFORE_CLASSES * one_walk)
        for steps in sets.walk(self.deadline):
            before_classes.charge(steps)
            if before_classes.is_spent:
                classes = Sets(role, regions)
                classes.fill_with_classes()
                check = _SetsCheck(self, classes)
                if check.lists_no_fault and are_impossible([race for _, race in check.races()]):
                    check.judge()
                    return
                before_classes = Meter()  # The classes are tried only once.
        check = _SetsCheck(self, sets)
        check.judge()
        fault = Fault(Condition.RECEIVE_VALIDITY, role, None)
        self.races += [(fault, race, way) for way, race in check.races()]

    def _add_machine(self, machine: Machine, regions: Regions) -> None:
        """The conditions on one machine: the paper's C1 for `verify`, and its C2' for `refine`."""
        question, role = self.question, machine.role
        d = decorations.decorate(machine, regions, self.deadline)
        walked = Walked(role, regions, (machine,))
        prove_initial(self.proof, machine, regions, d)
        for state, region in self._judge(machine, regions, d, OF_COMMAND[question.command], within=d):
            self.ways.append(WordClaim(walked, d[state][region], (state,), [region]))
        for state in self.contested(machine, d):
            has, fault = machine.outgoing[state], Fault(Condition.RECEIVE_VALIDITY, role, state)
            receives = awaited(question, role, has)
            for region, visit in d[state].items():
                self.deadline.check()
                way = WordClaim(walked, visit, (state,), [region])
                for race in races_from(role, region.offers, has, receives, question.rules):
                    self.races.append((fault, race, way))

    def _add_subtype(self, machine: Machine, supertype: Machine, regions: Regions) -> None:
        triples = decorations.triples(machine, supertype, regions, self.deadline)
        prove_triples(self.proof, machine, supertype, regions, triples)
        walked = Walked(machine.role, regions, (machine, supertype))
        for pair in self._judge_sends(machine, supertype.outgoing, triples):
            region, visit = next(iter(triples[pair].items()))
            self.ways.append(WordClaim(walked, visit, pair, [region]))

    def _add_printed_subtype(self, machine: Machine, supertype: Machine, regions: Regions) -> None:
        """The paper's C2, which pairs s with t first, and then takes all of d(t)."""
        role = machine.role
        d = self.exact_decorations(supertype, regions)
        partners = self.exact_decorations(supertype, of_states(machine))
        paired = [(machine.states[region.subterm], t) for t in d for region in partners.get(t, ())]
        allowed: dict[str, dict[Action, str]] = {
            t: {x: step.target for x, step in supertype.outgoing[t].items() if step.target in d} for t in d
        }
        pairs: dict[str, dict[Region, None]] = {}
        for s, t in paired:
            self.deadline.check()
            pairs.setdefault(s, {}).update(dict.fromkeys(d[t]))
            has, fault = machine.outgoing[s], Fault(Condition.RECEIVE_VALIDITY, role, s)
            receives = wanted(role, has, self.question.network)
            starts = [(x, region) for x, target in allowed[t].items() if x in has for region in d[target]]
            for x, region in starts:
                for race in races_after(role, x, region.subterm, receives, "paper"):
                    self.races.append((fault, race, None))
        self._judge(machine, regions, pairs, PRINTED_SUBTYPE, within=None)
        self._judge_sends(machine, allowed, paired)

    def _judge(
        self, machine: Machine, regions: Regions, pairs: Pairs, required: Set[Condition], within: Pairs | None
    ) -> list[tuple[str, Region]]:
        """Record and prove the violations of these pairs. Returns the pair behind each."""
        listed = listing.violations(machine, pairs, required, self.deadline)
        prove_pairs(self.proof, Judged(machine, regions, required, listed), pairs, within)
        at_fault = []
        for state, shown_by in listed.items():
            for condition, region in shown_by.items():
                self.faults.append(Fault(condition, machine.role, state))
                show_violation(self.shown, machine, regions, condition, state, region)
                at_fault.append((state, region))
        return at_fault

    def _judge_sends(self, machine: Machine, allowed: Allowed, pairs: Collection[States]) -> list[States]:
        """Record and prove the violations of send subtype validity. Returns the states behind each."""
        listed = listing.forbidden_sends(machine, allowed, pairs)
        others = (pair for pair in pairs if pair[0] not in listed)
        ask_for_forbidden_sends(self.proof, machine, allowed, others)
        for state, pair in listed.items():
            self.faults.append(Fault(Condition.SEND_SUBTYPE_VALIDITY, machine.role, state))
            ask_for_forbidden_sends(self.shown, machine, allowed, [pair])
        return list(listed.values())


class _SetsCheck:
    """The conditions of `check`, as conditions on the machine whose states are the `Sets`."""

    def __init__(self, conditions: VerificationConditions, sets: Sets) -> None:
        self.conditions = conditions
        self.sets = sets
        self.machine = machine = sets.machine()
        self.walked = Walked(sets.role, sets.regions, ())
        required = [Condition.SEND_VALIDITY]
        self.wrong_sends = listing.violations(machine, sets.closed, required, conditions.deadline)
        self.mixed = listing.mixed(machine, sets.closed)
        self.lists_no_fault = not self.wrong_sends and not self.mixed

    def judge(self) -> None:
        """Record and prove the violations, but for races. One set is enough to show each."""
        conditions, sets, machine = self.conditions, self.sets, self.machine
        Cover(sets.role, sets.regions, sets.closed, sets.lone).prove(conditions.proof, sets.covered.values())

        # A set's state must have all that the set offers, or the conditions on it would say too little.
        required = [Condition.TRANSITION_EXHAUSTIVITY]
        if self.wrong_sends:
            state = next(iter(self.wrong_sends))
            region = self.wrong_sends[state][Condition.SEND_VALIDITY]
            show_violation(conditions.shown, machine, sets.regions, Condition.SEND_VALIDITY, state, region)
            self._record(Condition.SEND_VALIDITY, state)
        else:
            required.append(Condition.SEND_VALIDITY)
        judged = Judged(machine, sets.regions, required, {})
        prove_pairs(conditions.proof, judged, sets.closed, within=sets.closed | sets.covered)

        if conditions.question.rules != "exact":
            return
        if self.mixed:
            show_mixed(conditions.shown, machine, self.mixed[0])
            self._record(Condition.NO_MIXED_CHOICE, self.mixed[0])
        else:
            prove_uncontested(conditions.proof, machine, sets.closed, network=None)

    def races(self) -> Iterator[tuple[WordClaim, Race]]:
        question, role = self.conditions.question, self.sets.role
        for state in self.conditions.contested(self.machine, self.sets.closed):
            has, way = self.machine.outgoing[state], self._way_to(state)
            receives = awaited(question, role, has)
            due = has.keys() - sends(has)
            for region in self.sets.closed[state]:
                self.conditions.deadline.check()
                for race in races_from(role, region.offers, due, receives, question.rules):
                    yield way, race

    def _record(self, condition: Condition, state: str) -> None:
        self.conditions.faults.append(Fault(condition, self.sets.role, None))
        self.conditions.ways.append(self._way_to(state))

    def _way_to(self, state: str) -> WordClaim:
        members = self.sets.closed[state]
        return WordClaim(self.walked, next(iter(members.values())), (), members)
