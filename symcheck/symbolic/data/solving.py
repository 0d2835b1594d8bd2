"""The ways to prove or refute one program's faults, the cheapest first."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial

from symcheck.model.errors import InternalError
from symcheck.model.meter import OverBudget
from symcheck.model.question import Fault
from symcheck.solvers.arithmetic import all_of, literal
from symcheck.symbolic.data.acceleration import leaps_over
from symcheck.symbolic.data.boundary_testing import BoundaryTesting
from symcheck.symbolic.data.bounded_model_checking import BoundedModelChecking
from symcheck.symbolic.data.derivations import Derivation
from symcheck.symbolic.data.listing import LONG, SHORT, Listing, Size
from symcheck.symbolic.data.peeling import by_depth, scales
from symcheck.symbolic.data.program import Invariant, Program
from symcheck.symbolic.data.rules import Fact, Rule, towards

Method = tuple[Callable[[], None], float]
"""With the most that it may take of the budget."""
_GLANCE = 0.015
# The verdict is known by then, and only the list of violations can grow.
_LESS_AFTER_A_FAULT = 0.3
# A list has a share of its own, so that one which does not help takes nothing from the ways after it.
_SHARE_FOR_A_LIST = {SHORT: 0.03, LONG: 0.2}
# Z3 takes too long to give a longer way its smallest values. Leaps and probing are for those.
_LONGEST_LISTED_WAY = 200


class Solving:
    """A fault is open until it is `found`, or is `doubtful`: derived only by a formula that is too small."""

    def __init__(self, program: Program, asked: Callable[[Fault], bool]) -> None:
        self.program, self.solver = program, program.solver
        self.found: dict[Fault, Derivation] = {}
        self.doubtful: set[Fault] = set()
        self.invariant: Invariant | None = None
        """It excludes the open faults."""
        self._asked = asked
        self._is_derivable = False
        """Whether Spacer has said that an open fault is."""

    def is_open(self, fault: Fault) -> bool:
        return self._asked(fault) and fault not in self.found and fault not in self.doubtful

    @property
    def rules(self) -> list[Rule]:
        return towards(self.program.rules, self.is_open)

    def decide(self) -> None:
        quick: list[Method] = [(self._glance, _GLANCE), (self._unroll, 0.02), (partial(self._list, SHORT), 1)]
        hulls: list[Method] = [(self._strengthen, 0.15), (self._glance, _GLANCE)]
        deep: list[Method] = [(self._leap, 0.1), (self._probe, 0.1), (self._peel, 0.2)]
        self._go(
            [*quick, *hulls, *deep, (partial(self._list, LONG), 1), (self._prove, 0.45), (self._unroll, 1)]
        )

    def prove(self) -> Invariant | None:
        """With no search for faults, and a small part of the budget."""
        listing: Method = (partial(self._list, SHORT, finds_faults=False), 1)
        self._go([(self._glance, _GLANCE), listing, (self._strengthen, 0.15), (self._prove, 0.1)])
        return self.invariant

    def _go(self, ways: list[Method]) -> None:
        for way, share in ways:
            while True:
                closed = len(self.found) + len(self.doubtful)
                self._try(way, share * _LESS_AFTER_A_FAULT if closed and share > 0.2 else share)
                if closed == len(self.found) + len(self.doubtful):
                    break
                self._is_derivable = False
                self._try(self._glance, _GLANCE)

    def _try(self, way: Callable[[], None], share: float) -> None:
        if self.invariant is None and not self.rules:
            self.invariant = {}
        if self.invariant is None:
            with suppress(OverBudget), self.solver.within(share):
                way()

    def _glance(self) -> None:
        self._prove(brief=True)

    def _prove(self, brief: bool = False) -> None:
        if not self._is_derivable:
            self.invariant = self.solver.invariant(self.program.clauses(self.rules), brief)
            self._is_derivable = self.invariant is None

    def _strengthen(self) -> None:
        if not self._is_derivable:
            self.program.strengthen(self.rules)
            if not self.rules:
                self.invariant = {}

    def _peel(self) -> None:
        program, rules = self.program, self.rules
        if not self._is_derivable and any(map(scales, rules)):
            self._assume(by_depth(rules, program.known, self.solver, program.vocabulary), rules)

    def _list(self, size: Size, finds_faults: bool = True) -> None:
        with self.solver.apart(_SHARE_FOR_A_LIST[size]):
            listing = Listing(self.rules, self.solver, self.program.vocabulary, size)
            for goal in listing.suspects if finds_faults else ():
                self._follow(listing.way_to(goal))
        invariants, rules = listing.invariants(), self.rules

        def may_apply(goal: Rule) -> bool:
            """What is known may have what the listing left out."""
            held = [self.program.known[goal.source], invariants[goal.source]] if goal.source else []
            return self.solver.example(all_of([*held, goal.constraint]), brief=True) is not None

        # A list would only slow the other ways, so it is kept only if they are not needed.
        if not any(may_apply(rule) for rule in rules if rule in listing.suspects):
            self._assume({rule.source: invariants[rule.source] for rule in rules if rule.source}, rules)

    def _follow(self, way: list[Rule]) -> None:
        """A fault that is in doubt stays open, since a later way may find it for sure."""
        if len(way) <= _LONGEST_LISTED_WAY and towards(way, self.is_open):
            found = BoundedModelChecking(way, self.solver).next(self.is_open)
            if found and is_sure(found, self.program):
                self.found[found.fault] = found

    def _assume(self, invariants: Mapping[Fact, str], rules: list[Rule]) -> None:
        self.program.assume(invariants, rules)
        if not self.rules:
            self.invariant = {}

    def _unroll(self) -> None:
        if not self._take_from(self._unrolling) and self._is_derivable:
            raise InternalError(f"Spacer finds a fault of {self.program.topic}, and unrolling finds none")

    def _leap(self) -> None:
        if self._leaping:
            self._take_from(self._leaping)

    def _probe(self) -> None:
        if found := self._probing.next(self.is_open):
            self._close(found)

    @cached_property
    def _unrolling(self) -> BoundedModelChecking:
        return BoundedModelChecking(self.rules, self.solver)

    @cached_property
    def _leaping(self) -> BoundedModelChecking | None:
        with self.solver.within(0.04):
            leaps = leaps_over(self.rules, self.program.known, self.solver, self.program.vocabulary)
        return BoundedModelChecking([*self.rules, *leaps], self.solver) if leaps else None

    @cached_property
    def _probing(self) -> BoundaryTesting:
        return BoundaryTesting(self.rules, self.solver)

    def _take_from(self, unrolling: BoundedModelChecking) -> bool:
        """The open faults at the least depth that has any. False if the rules run out first."""
        found = first = unrolling.next(self.is_open)
        while found:
            self._close(found)
            found = unrolling.next(self.is_open, deeper=False)
        return first is not None

    def _close(self, found: Derivation) -> None:
        if is_sure(found, self.program):
            self.found[found.fault] = found
        else:
            self.doubtful.add(found.fault)


def is_sure(found: Derivation, program: Program) -> bool:
    """Where a formula may be too small, the values that were found are asked about by themselves."""
    if (doubt := found.last.doubt) is None:
        return True
    start = Rule(doubt, after={name: literal(found.values[name]) for name in doubt.variables})
    with suppress(OverBudget), program.solver.apart(0.25):
        own = Program("a doubt", start, program.vocabulary, program.solver)
        return Solving(own, lambda fault: True).prove() is not None
    return False
