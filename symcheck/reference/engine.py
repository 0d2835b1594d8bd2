"""The reference engine's entry points: it applies each condition where the definitions say."""

from __future__ import annotations

from collections.abc import Iterable

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, Decorations, Fault, Findings, Question
from symcheck.model.result import CoreItem
from symcheck.reference import conditions, implementability
from symcheck.reference.availability import Availability, Start
from symcheck.reference.budget import Budget, OverBudget
from symcheck.reference.conditions import Conditions, Decorated
from symcheck.reference.decorations import Outgoing, decorate, decorated_states, pairs, triples
from symcheck.reference.view import View, sends


class ReferenceEngine:
    """`budget` bounds the comparisons of blocked sets."""

    def __init__(self, deadline: Deadline, budget: int | None = None) -> None:
        self.deadline = deadline
        self.budget = Budget(budget)

    def decide(self, question: Question) -> Findings:
        findings = Findings()
        if question.command == "check":
            for role in question.protocol.roles:
                if not implementability.cannot_fail(question.protocol, role):
                    _Role(self, question, role, findings).check_protocol()
        for machine in question.machines:
            _Role(self, question, machine.role, findings).check_machine(machine)
        findings.undecided -= findings.faults.keys()
        return findings

    def decorations(self, question: Question) -> Decorations:
        table: Decorations = {}
        for machine in question.machines:
            view = View(question.protocol, machine.role)
            d = decorate(view, machine.initial, machine.outgoing, self.deadline)
            table[machine.role] = {state: frozenset(d.get(state, ())) for state in machine.states}
        return table

    def derives(self, question: Question, fault: Fault, core: Iterable[CoreItem]) -> bool:
        """Whether `fault` follows when only the items of `core` count as present."""
        findings = Findings()
        role = _Role(self, question, fault.role, findings, list(core))
        if question.command == "check":
            role.check_protocol()
        else:
            role.check_machine(question.machine(fault.role))
        if fault in findings.undecided and fault not in findings.faults:
            raise OverBudget
        return fault in findings.faults


class _Role:
    """The work for one role. With a `core`, nothing outside it counts as present."""

    def __init__(
        self,
        engine: ReferenceEngine,
        question: Question,
        role: str,
        findings: Findings,
        core: list[CoreItem] | None = None,
    ) -> None:
        self.question = question
        self.role = role
        self.findings = findings
        self.deadline = engine.deadline
        self.core = core
        self.view = View(question.protocol, role, self._present_edges())
        self.availability = Availability(self.view, engine.budget, engine.deadline)

    def check_protocol(self) -> None:
        for left, right in implementability.confusable(self.view, self.deadline):
            if implementability.send_validity(self.view, left, right):
                self._violated(Condition.SEND_VALIDITY, None)
            if self.question.rules == "exact" and implementability.no_mixed_choice(left, right):
                self._violated(Condition.NO_MIXED_CHOICE, None)
            self._receive_validity(None, implementability.race_starts(self.view, left), right.offers)

    def check_machine(self, machine: Machine) -> None:
        question, supertype = self.question, self.question.supertype
        present = self._present_transitions(machine, of_supertype=False)
        if supertype and question.rules == "paper":
            self._check_printed_subtype(machine, present, supertype)
            return
        required = conditions.VERIFY if question.command == "verify" else conditions.REFINE
        for state, subterms in decorate(self.view, machine.initial, present, self.deadline).items():
            s = Decorated(self.view, machine, state, subterms, self.view.offers(subterms), present[state])
            self._apply(required, s)
            if len(s.has) > 1:
                self._receive_validity(state, conditions.race_starts(s, question.rules), s.present)
        if supertype:
            above = self._present_transitions(supertype, of_supertype=True)
            initial = machine.initial, supertype.initial
            for state, t, _ in triples(self.view, initial, present, above, self.deadline):
                if any(send not in supertype.outgoing[t] for send in sends(present[state])):
                    self._violated(Condition.SEND_SUBTYPE_VALIDITY, state)

    def _check_printed_subtype(self, machine: Machine, present: Outgoing, supertype: Machine) -> None:
        """The paper's C2, which pairs s with t first, and then takes all of d(t)."""
        above = self._present_transitions(supertype, of_supertype=True)
        d = decorate(self.view, supertype.initial, above, self.deadline)
        decorated = decorated_states(self.question.protocol, supertype, self.deadline)
        for state, t in pairs((machine.initial, supertype.initial), present, above, self.deadline):
            if t not in d:
                continue
            s = Decorated(self.view, machine, state, d[t], self.view.offers(d[t]), present[state])
            self._apply(conditions.PRINTED_SUBTYPE, s)
            allowed = {x for x, step in supertype.outgoing[t].items() if step.target in decorated}
            if not allowed.issuperset(sends(s.present)):
                self._violated(Condition.SEND_SUBTYPE_VALIDITY, state)
            starts = [
                conditions.start_after(self.role, x, subterm, "paper")
                for x, step in above[t].items()
                if x in s.has
                for subterm in d.get(step.target, ())
            ]
            self._receive_validity(state, starts, s.present)

    def _apply(self, required: Conditions, s: Decorated) -> None:
        self.deadline.check()
        for condition, violated in required.items():
            if violated(s):
                self._violated(condition, s.state)

    def _receive_validity(self, state: str | None, starts: list[Start], actions: Iterable[Action]) -> None:
        fault = Fault(Condition.RECEIVE_VALIDITY, self.role, state)
        try:
            if (
                starts
                and fault not in self.findings.faults
                and (path := self.availability.race(starts, actions))
            ):
                self.findings.faults[fault] = path
        except OverBudget:
            self.findings.undecided.add(fault)

    def _violated(self, condition: Condition, state: str | None) -> None:
        self.findings.faults[Fault(condition, self.role, state)] = ()

    def _present_edges(self) -> list[list[Interaction]] | None:
        if self.core is None:
            return None
        edges: list[list[Interaction]] = [[] for _ in self.question.protocol.subterms]
        for item in self.core:
            if isinstance(item.element, Interaction):
                edges[item.element.source].append(item.element)
        return edges

    def _present_transitions(self, machine: Machine, of_supertype: bool) -> Outgoing:
        if self.core is None:
            return machine.outgoing
        outgoing: dict[str, dict[Action, Transition]] = {state: {} for state in machine.states}
        for item in self.core:
            if isinstance(item.element, Transition) and item.of_supertype == of_supertype:
                outgoing[item.element.source][item.element.action] = item.element
        return outgoing
