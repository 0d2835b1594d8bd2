"""The course of a search: cast the system, search it, have the answer confirmed, and explain it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from symcheck.driver.options import Options
from symcheck.driver.timing import timed
from symcheck.model.errors import Note, Undecided, why_undecided
from symcheck.model.limits import Deadline, Limits
from symcheck.model.meter import OverBudget
from symcheck.model.network import NETWORKS
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol
from symcheck.model.records import collector_paused
from symcheck.model.result import CHECKER, SEARCH, Event, Result, Violation
from symcheck.search.checker.passes import confirm_pass
from symcheck.search.elaboration.actors import Elaboration
from symcheck.search.engine.exact import Failure
from symcheck.search.engine.graph import CutOff
from symcheck.search.engine.portfolio import Portfolio, Proof
from symcheck.search.explain import hazards, receives
from symcheck.search.explain.fairness import fairness_notes
from symcheck.search.explain.order import out_of_order
from symcheck.search.explain.shortening import Counterexample, confirmed, shortened
from symcheck.search.explain.violations import violation_of
from symcheck.search.model.system import Message, System

Casting = Callable[[Limits, Deadline, int], Elaboration]
"""The last argument bounds the steps of an expansion."""
InOrder = Callable[[Elaboration, Deadline], Result | None]
"""A pass by other means, if there is one."""

# Most systems come to few of their registers' values, and a small expansion is quick.
_EXPANSIONS = 2_000, 100_000
# In steps of the budget: before a pass is sought by other means, and for help beyond the search's own work.
_BRIEF = 200_000


def run(
    command: str, protocol: Protocol, casting: Casting, options: Options, in_order: InOrder | None = None
) -> Result:
    course = _Driver(command, protocol, options, in_order)
    try:
        with collector_paused():
            result = course.answer(casting)
    except (Undecided, MemoryError) as error:
        growth = course.growth()
        result = replace(course.result, reason=why_undecided(error) + (f"; {growth}" if growth else ""))
    return replace(result, notes=tuple(dict.fromkeys([*course.notes, *result.notes])), timings=course.timings)


class _Driver:
    def __init__(self, command: str, protocol: Protocol, options: Options, in_order: InOrder | None) -> None:
        self.options = options
        self.in_order = in_order
        self.deadline = Deadline(options.timeout)
        self.result = Result(
            command,
            "exact",
            "unknown",
            protocol,
            network=options.network,
            reorder=True,
            capacity=options.capacity,
        )
        self.notes: list[Note] = []
        self.timings: dict[str, float] = {}
        self._search: Portfolio | None = None

    def answer(self, casting: Casting) -> Result:
        small, large = _EXPANSIONS
        with suppress(CutOff):
            return self._answer(casting(self.options.limits, self.deadline, small))
        return self._answer(casting(self.options.limits, self.deadline, large))

    def growth(self) -> str | None:
        return self._search.growth() if self._search else None

    def _answer(self, cast: Elaboration) -> Result:
        machines, supertype = tuple(cast.given), None
        if self.result.command == "subtype":
            machines, supertype = machines[:1], machines[1]
        self.result = replace(
            self.result, machines=machines, supertype=supertype, with_data=cast.with_data, engines=(SEARCH,)
        )
        self.notes = list(cast.notes)
        PROGRESS.begin("searching the system")
        actors = [
            actor._replace(is_given=number < len(cast.given)) for number, actor in enumerate(cast.actors)
        ]
        system = System(actors, NETWORKS[self.options.network], self.options.capacity, cast.protocol)
        search = self._search = Portfolio(system, self.deadline)
        answer = None
        if self.in_order:
            with suppress(OverBudget), timed(self.timings, SEARCH):
                answer = search.run(min(self.options.budget, _BRIEF + 100 * system.size))
            passed = None if answer else self.in_order(cast, self.deadline)
            if passed:
                self.timings |= passed.timings
                return replace(
                    self.result,
                    verdict="holds",
                    engines=passed.engines,
                    cross_checked=passed.cross_checked,
                    notes=(Note("no step is out of order: the machines pass `system` as they are"),),
                )
        with timed(self.timings, SEARCH):
            answer = answer or search.run(self.options.budget)
        self._search = None
        if isinstance(answer, Proof):
            return self._passed(cast, search, answer)
        return self._failed(cast, search, answer)

    def _passed(self, cast: Elaboration, search: Portfolio, proof: Proof) -> Result:
        with timed(self.timings, CHECKER):
            confirm_pass(search.system, proof.certificate, self.deadline)
        # A fold's positions may stand for no real one, so most notes are read from an exact graph.
        exact = search.exact.graph if proof.certificate.folding else proof.graph
        with timed(self.timings, "explanation"):
            try:
                if cast.protocol:
                    self.notes += out_of_order(exact)
                if self.result.command == "subtype":
                    self.notes += fairness_notes(proof, _BRIEF + 4 * search.work, _state_names(cast))
                self.notes += hazards.put_off(proof.graph, _state_names(cast))
                self.notes += hazards.restless_finals(exact, _state_names(cast))
            except Undecided as error:
                self.notes.append(Note(f"there may be more to note: {error}"))
        return replace(self.result, verdict="holds", engines=(SEARCH, CHECKER), cross_checked=True)

    def _failed(self, cast: Elaboration, search: Portfolio, failure: Failure) -> Result:
        with timed(self.timings, CHECKER):
            stuck = confirmed(search.system, failure, self.deadline)
        with timed(self.timings, "explanation"):
            violation = self._explained(cast, search, stuck)
        if any(event.action.label == cast.stand_in for event in violation.trace or ()):
            text = f"{cast.stand_in} stands for any message that only a wildcard of the supertype takes"
            self.notes.append(Note(text))
        return replace(
            self.result,
            verdict="fails",
            violations=(violation,),
            engines=(SEARCH, CHECKER),
            cross_checked=True,
        )

    def _explained(self, cast: Elaboration, search: Portfolio, stuck: Counterexample) -> Violation:
        """Running out of time here leaves the verdict, with a longer trace or no help."""
        if self.options.explain == 0:
            violation = violation_of(stuck, _state_names(cast), self.deadline)
            return Violation(*violation.fault, violation.message, violation.location)
        stuck, remark = shortened(stuck, self.deadline)
        self.notes += filter(None, [remark])
        violation = violation_of(stuck, _state_names(cast), self.deadline)
        if cast.with_data:
            values = (cast.values.get(_message_of(event), ()) for event in violation.trace or ())
            return replace(violation, values=tuple(values))
        editable = range(len(self.result.machines))
        edits = receives.ReceiveFinder(editable, _BRIEF + 4 * search.work, self.deadline).receives_to_add(
            stuck
        )
        if not edits:
            return violation
        # The machine needs a wildcard in place of the stand-in, and an edit cannot hold one.
        needs_a_wildcard = any(edit.new and edit.new.action.label == cast.stand_in for edit in edits)
        remedy = () if needs_a_wildcard else tuple(edits)
        return replace(violation, fix=receives.wording(edits, cast.stand_in), remedy=remedy)


def _state_names(cast: Elaboration) -> Callable[[int, str], str]:
    return lambda actor, state: cast.written_states.get((actor, state), state)


def _message_of(event: Event) -> Message:
    role, (peer, _, label) = event
    return Message(role, peer, label) if event.action.is_send else Message(peer, role, label)
