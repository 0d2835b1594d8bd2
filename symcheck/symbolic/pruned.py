"""Pruned grounding: a walk proposes pairs and violations, and the solver proves that it is right."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator

from symcheck.model.machine import Action, Machine
from symcheck.model.question import Condition, Fault, Question
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability.messages import Race, awaited, races_after, races_from, wanted
from symcheck.symbolic.decorations.conditions import OF_COMMAND, PRINTED_SUBTYPE, sends
from symcheck.symbolic.decorations.regions import Region, Regions, of_states
from symcheck.symbolic.proofs import choices
from symcheck.symbolic.proofs import machine as about_machine
from symcheck.symbolic.proofs import subtype as about_subtype
from symcheck.symbolic.proofs.formulas import ALL_VIOLATED, NOTHING_ELSE, Formulas
from symcheck.symbolic.proofs.machine import Judged, Pairs
from symcheck.symbolic.proofs.sets import Cover
from symcheck.symbolic.proofs.subtype import Allowed, States
from symcheck.symbolic.proofs.ways import Ground, Way, prove_ways
from symcheck.symbolic.walks import decorations as walks
from symcheck.symbolic.walks import listing
from symcheck.symbolic.walks.decorations import Decorated
from symcheck.symbolic.walks.sets import Sets

# In walks over the role's view.
_WALKS_BEFORE_CLASSES = 4

Guarded = tuple[Fault, Race, Way | None]
"""A race that is the fault if it can happen, with the way to its pair unless that is proved already."""


class Pruned:
    """The work on one question. `are_impossible` decides races, and may say no where it cannot tell."""

    def __init__(
        self, question: Question, solver: Solver, are_impossible: Callable[[list[Race]], bool]
    ) -> None:
        self.question = question
        self.solver = solver
        self.deadline = solver.deadline
        self.are_impossible = are_impossible
        self.faults: list[Fault] = []
        self.races: list[Guarded] = []
        self._proof = Formulas(solver, NOTHING_ELSE)
        self._shown = Formulas(solver, ALL_VIOLATED)
        self._ways: list[Way] = []

    def add_role(self, role: str, regions: Regions) -> None:
        supertype = self.question.supertype
        if self.question.command == "check":
            self._check_protocol(role, regions)
        elif supertype and self.question.rules == "paper":
            self._check_printed_subtype(self.question.machine(role), supertype, regions)
        else:
            self._check_machine(self.question.machine(role), regions)
            if supertype:
                self._check_subtype(self.question.machine(role), supertype, regions)

    def finish(self) -> None:
        """Hand over what is left of the proof of `faults`, and of there being no other but `races`."""
        self._proof.flush()
        self._shown.flush()
        prove_ways(self.solver, self._ways)

    def decorations(self, machine: Machine, regions: Regions) -> Decorated[str]:
        """Proved exact: they are closed, and each pair is reached."""
        d = walks.decorate(machine, regions, self.deadline)
        about_machine.prove_initial(self._proof, machine, regions, d)
        about_machine.prove_pairs(self._proof, Judged(machine, regions, (), {}), d, within=d)
        ground = Ground(machine.role, regions, (machine,))
        for state, decoration in d.items():
            self._ways += (Way(ground, visit, (state,), [region]) for region, visit in decoration.items())
        return d

    def _check_machine(self, machine: Machine, regions: Regions) -> None:
        """C1 for `verify`, and C2' for `refine`."""
        question, role = self.question, machine.role
        d = walks.decorate(machine, regions, self.deadline)
        ground = Ground(role, regions, (machine,))
        about_machine.prove_initial(self._proof, machine, regions, d)
        for state, region in self._judge(machine, regions, d, OF_COMMAND[question.command], within=d):
            self._ways.append(Way(ground, d[state][region], (state,), [region]))
        for state in self._contested(machine, d):
            has, fault = machine.outgoing[state], Fault(Condition.RECEIVE_VALIDITY, role, state)
            receives = awaited(question, role, has)
            for region, visit in d[state].items():
                self.deadline.check()
                way = Way(ground, visit, (state,), [region])
                races = races_from(role, region.offers, has, receives, question.rules)
                self.races += ((fault, race, way) for race in races)

    def _judge(
        self,
        machine: Machine,
        regions: Regions,
        pairs: Pairs,
        required: Collection[Condition],
        within: Pairs | None,
    ) -> list[tuple[str, Region]]:
        """Record and prove the violations of these pairs. Gives the pair behind each."""
        listed = listing.violations(machine, pairs, required, self.deadline)
        about_machine.prove_pairs(self._proof, Judged(machine, regions, required, listed), pairs, within)
        at_fault = []
        for state, shown_by in listed.items():
            for condition, region in shown_by.items():
                self.faults.append(Fault(condition, machine.role, state))
                about_machine.show_violation(self._shown, machine, regions, condition, state, region)
                at_fault.append((state, region))
        return at_fault

    def _contested(self, machine: Machine, states: Collection[str]) -> Collection[str]:
        contested = listing.contested(machine, states)
        others = (state for state in states if state not in contested)
        choices.prove_uncontested(self._proof, machine, others, self.question.network)
        return contested

    def _check_subtype(self, machine: Machine, supertype: Machine, regions: Regions) -> None:
        triples = walks.triples(machine, supertype, regions, self.deadline)
        about_subtype.prove_triples(self._proof, machine, supertype, regions, triples)
        ground = Ground(machine.role, regions, (machine, supertype))
        for pair in self._judge_sends(machine, supertype.outgoing.__getitem__, triples):
            region, visit = next(iter(triples[pair].items()))
            self._ways.append(Way(ground, visit, pair, [region]))

    def _judge_sends(self, machine: Machine, allowed: Allowed, pairs: Collection[States]) -> list[States]:
        """Record and prove the violations of send subtype validity. Gives the states behind each."""
        listed = listing.forbidden_sends(machine, allowed, pairs)
        others = (pair for pair in pairs if pair[0] not in listed)
        about_subtype.prove_sends_allowed(self._proof, machine, allowed, others)
        for state, pair in listed.items():
            self.faults.append(Fault(Condition.SEND_SUBTYPE_VALIDITY, machine.role, state))
            about_subtype.show_forbidden_send(self._shown, machine, allowed, pair)
        return list(listed.values())

    def _check_printed_subtype(self, machine: Machine, supertype: Machine, regions: Regions) -> None:
        """The paper's C2, which pairs s with t first, and then takes all of d(t)."""
        role, d = machine.role, self.decorations(supertype, regions)
        partners = self.decorations(supertype, of_states(machine))
        paired = [(machine.states[region.subterm], t) for t in d for region in partners.get(t, ())]
        allowed: dict[str, dict[Action, str]] = {
            t: {x: step.target for x, step in supertype.outgoing[t].items() if step.target in d} for t in d
        }
        pairs: dict[str, dict[Region, None]] = {}
        for s, t in paired:
            self.deadline.check()
            pairs.setdefault(s, {}).update(dict.fromkeys(d[t]))
            fault = Fault(Condition.RECEIVE_VALIDITY, role, s)
            receives = wanted(role, machine.outgoing[s], self.question.network)
            for x in machine.outgoing[s]:
                for region in d[allowed[t][x]] if x in allowed[t] else ():
                    races = races_after(role, x, region.subterm, receives, "paper")
                    self.races += ((fault, race, None) for race in races)
        self._judge(machine, regions, pairs, PRINTED_SUBTYPE, within=None)
        self._judge_sends(machine, allowed.__getitem__, paired)

    def _check_protocol(self, role: str, regions: Regions) -> None:
        """The conditions on two subterms are those on a machine whose states are the sets with both."""
        sets, is_safe = self._sets(role, regions)
        machine, ground = sets.machine(), Ground(role, regions, ())

        def record(condition: Condition, state: str) -> None:
            self.faults.append(Fault(condition, role, None))
            self._ways.append(_way_to_set(ground, sets, state))

        Cover(role, regions, sets.closed, sets.lone).prove(self._proof, sets.covered.values())

        # A set's state must have all that the set offers, or the conditions on it would say too little.
        required = [Condition.TRANSITION_EXHAUSTIVITY]
        listed = listing.violations(machine, sets.closed, [Condition.SEND_VALIDITY], self.deadline)
        if listed:
            state = next(iter(listed))
            ((condition, region),) = listed[state].items()
            about_machine.show_violation(self._shown, machine, regions, condition, state, region)
            record(condition, state)
        else:
            required.append(Condition.SEND_VALIDITY)
        judged = Judged(machine, regions, required, {})
        about_machine.prove_pairs(self._proof, judged, sets.closed, within=sets.closed | sets.covered)

        if self.question.rules == "exact":
            mixed = listing.mixed(machine, sets.closed)
            if mixed:
                choices.show_mixed(self._shown, machine, mixed[0])
                record(Condition.NO_MIXED_CHOICE, mixed[0])
            else:
                choices.prove_unmixed(self._proof, machine, sets.closed)

        contested = self._contested(machine, sets.closed)
        fault = Fault(Condition.RECEIVE_VALIDITY, role, None)
        for state in () if is_safe else contested:
            way = _way_to_set(ground, sets, state)
            self.races += ((fault, race, way) for race in self._races_of_set(machine, sets, state))

    def _sets(self, role: str, regions: Regions) -> tuple[Sets, bool]:
        """The walk's sets, or else classes whose races have been found impossible already: then also True."""
        sets = Sets(role, regions)
        allowance: float = _WALKS_BEFORE_CLASSES * sum(len(region.offers) + 1 for region in regions.values())
        for work in sets.walk(self.deadline):
            allowance -= work
            if allowance < 0:
                classes = Sets(role, regions)
                classes.fill_with_classes()
                if self._is_safe(classes):
                    return classes, True
                allowance = float("inf")
        return sets, False

    def _is_safe(self, sets: Sets) -> bool:
        machine = sets.machine()
        if listing.violations(machine, sets.closed, [Condition.SEND_VALIDITY], self.deadline):
            return False
        if listing.mixed(machine, sets.closed):
            return False
        contested = listing.contested(machine, sets.closed)
        return self.are_impossible(
            [r for state in contested for r in self._races_of_set(machine, sets, state)]
        )

    def _races_of_set(self, machine: Machine, sets: Sets, state: str) -> Iterator[Race]:
        has = machine.outgoing[state]
        receives = awaited(self.question, machine.role, has)
        due = has.keys() - sends(has)
        for region in sets.closed[state]:
            self.deadline.check()
            yield from races_from(machine.role, region.offers, due, receives, self.question.rules)


def _way_to_set(ground: Ground, sets: Sets, state: str) -> Way:
    members = sets.closed[state]
    return Way(ground, next(iter(members.values())), (), members)
