"""The symbolic engine's entry points: ground the clauses, ask what they force, then ask for races."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symcheck.model.machine import Machine
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol
from symcheck.model.question import Decorations, Fault, Findings, Grounding, Question
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability import races
from symcheck.symbolic.availability.messages import Race
from symcheck.symbolic.decorations import conditions
from symcheck.symbolic.decorations.horn import Horn
from symcheck.symbolic.decorations.regions import (
    Regions,
    contracted,
    hears_first,
    singletons,
    solve_can_reach,
)
from symcheck.symbolic.decorations.skeletons import skeletons
from symcheck.symbolic.implementability import encode_arrival_order, encode_protocol, roles_at_risk

SMALL_GRID = 1_500
"""Up to this many cells, `auto` is `full`: the whole grid then costs a few milliseconds."""
# Small roles share a solver call; past this many clauses a new one starts, to bound Z3's memory.
_BATCH = 20_000


class SymbolicEngine:
    """Answers questions about one protocol."""

    def __init__(self, protocol: Protocol, solver: Solver, grounding: Grounding = "auto") -> None:
        self.protocol = protocol
        self.solver = solver
        self.grounding = grounding
        self._views: dict[tuple[str, bool], Regions] = {}

    def decide(self, question: Question) -> Findings:
        return self._findings(self.programs(question, shortcuts=True), self.is_full(question))

    def _findings(self, programs: Iterable[Horn], full: bool) -> Findings:
        findings = Findings()
        guarded: list[tuple[Fault, Race]] = []
        for horn in programs:
            forced = self.solver.forced(horn.cnf, [*horn.faults.values(), *horn.races])
            findings.faults.update((fault, ()) for fault, bad in horn.faults.items() if bad in forced)
            guarded += (race for guard, some in horn.races.items() if guard in forced for race in some)
        if not full:
            guarded = [(fault, race) for fault, race in guarded if not self._needs_an_answer_first(race)]
        findings.faults |= races.possible(self.protocol, guarded, self.solver, full)
        return findings

    def _needs_an_answer_first(self, race: Race) -> bool:
        """For a sender that races against itself, its own regions often settle it."""
        if not race.messages.network.by_label or len(race.messages.senders) > 1 or not race.start.behind:
            return False
        regions = self._views.get((race.start.behind[0].peer, False))
        return regions is not None and hears_first(regions, race.start.subterm, race.messages.receiver)

    def _is_safe(self, horn: Horn) -> bool:
        return not self._findings([horn], full=False).faults

    def decorations(self, question: Question) -> Decorations:
        table: Decorations = {}
        for machine in question.machines:
            regions = singletons(question.protocol, machine.role)
            d = self._least_decorations(machine, regions, self.is_full(question))
            table[machine.role] = {state: frozenset(d.get(state, ())) for state in machine.states}
        return table

    def programs(self, question: Question, shortcuts: bool = False) -> Iterator[Horn]:
        """The Horn clauses of a question, a few roles at a time. `shortcuts` rest on queries of their own."""
        full, supertype = self.is_full(question), question.supertype
        machines = {machine.role: machine for machine in question.machines}
        roles = roles_at_risk(question) if question.command == "check" else list(machines)
        horn = Horn(full, self.solver.deadline)
        for done, (role, regions) in enumerate(self.views(roles, full).items()):
            PROGRESS.count(done, len(roles), "roles")
            if question.command == "check":
                encode_protocol(horn, role, regions, question, self._is_safe if shortcuts else None)
                if not question.network.by_sender:
                    encode_arrival_order(horn, role, question)
            elif supertype and question.rules == "paper":
                decorated = self._least_decorations(supertype, regions, full).keys()
                conditions.encode_printed_subtype(horn, question, supertype, regions, decorated)
            else:
                conditions.encode_machine(horn, question, machines[role], regions)
                if supertype:
                    conditions.encode_subtype(horn, machines[role], supertype, regions)
            if len(horn.cnf.clauses) > _BATCH or role == roles[-1]:
                yield horn
                horn = Horn(full, self.solver.deadline)

    def is_full(self, question: Question) -> bool:
        if self.grounding != "auto":
            return self.grounding == "full"
        subterms = len(question.protocol.edges)
        if question.command == "check":
            rows = subterms * len(question.protocol.roles)
        else:
            rows = sum(len(machine.states) for machine in question.machines)
            rows *= len(question.supertype.states) if question.supertype else 1
        # The query for "can reach" has a row for each send.
        return max(rows, len(question.protocol.interactions)) * subterms <= SMALL_GRID

    def views(self, roles: list[str], full: bool) -> dict[str, Regions]:
        """Each role's regions, kept from a precondition for the check that follows it."""
        missing = [role for role in roles if (role, full) not in self._views]
        if full:
            fresh = {}
            for role in missing:
                self.solver.deadline.check()
                fresh[role] = singletons(self.protocol, role)
            solve_can_reach(fresh, self.solver)
        else:
            found = skeletons(self.protocol, missing, self.solver.deadline)
            fresh = {role: contracted(self.protocol, role, skeleton) for role, skeleton in found}
        self._views |= {(role, full): regions for role, regions in fresh.items()}
        return {role: self._views[role, full] for role in roles}

    def _least_decorations(self, machine: Machine, regions: Regions, full: bool) -> dict[str, set[int]]:
        horn = Horn(full, self.solver.deadline)
        variables = conditions.decorate(horn, machine, regions)
        forced = self.solver.forced(horn.cnf, variables.values())
        d: dict[str, set[int]] = {}
        for (state, region), variable in variables.items():
            if variable in forced:
                d.setdefault(state, set()).add(region.subterm)
        return d
