"""A portfolio: the methods that prove or refute one program's faults, tried in turn, the cheapest first.

Z3's Horn solver, Spacer, finds most proofs, and bounded model checking most faults. The other methods are for
loops that count. To *list* is to enumerate the values that reach each fact (`listing.py`). A *hull* is the
bounds and congruences that hold at a fact (`strengthening.py`). `encodings/data.md` has a table of them all.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

from symcheck.model.errors import InternalError
from symcheck.model.meter import OverBudget
from symcheck.model.question import Fault
from symcheck.solvers.arithmetic import literal
from symcheck.symbolic.data.acceleration import accelerations_over
from symcheck.symbolic.data.boundary_testing import BoundaryTesting
from symcheck.symbolic.data.bounded_model_checking import BoundedModelChecking
from symcheck.symbolic.data.derivations import Derivation
from symcheck.symbolic.data.listing import LONG, SHORT, Listing, Size
from symcheck.symbolic.data.program import Invariant, Program
from symcheck.symbolic.data.rules import FaultFilter, Rule, towards
from symcheck.symbolic.data.strengthening import by_depth, scales

Method = tuple[Callable[[], None], float]
"""A method, with the most that it may take of the budget."""

# Shares of the budget, all rough choices. No method is sure to end, so each must leave enough for the rest.
_QUICK_SPACER, _SHORT_SPACER, _LONG_SPACER = 0.015, 0.1, 0.45
_SHALLOW_SEARCH, _DEEP_SEARCH, _FINDING_ACCELERATIONS = 0.02, 0.1, 0.04
_FINDING_HULLS, _PEELING = 0.15, 0.2
_THE_REST = 1  # For the last method, and for `_list`, which has a share of its own below.
# After a fault the verdict is known, and only the list of violations can grow. So large shares are cut.
_LARGE_SHARE, _LESS_AFTER_A_FAULT = 0.2, 0.3
# These are on top of the budget, so that work which does not help takes nothing from the later methods.
_SHARE_FOR_A_LIST, _SHARE_FOR_A_DOUBT = {SHORT: 0.03, LONG: 0.2}, 0.25
# A listed path to a fault is followed only up to this many rules, since Z3 takes too long to minimise the
# values along a longer one. Such faults are left to the deep searches.
_LONGEST_LISTED_WAY = 200


class Solving:
    """The search for one program's faults. A fault is *open* until it is `found` or `doubtful`.

    A rule may negate a formula, such as "some guard can hold", that is only under-approximated. The rule may
    then apply where it should not, so a fault that it derives is doubtful unless `is_sure` confirms it.
    """

    def __init__(self, program: Program, asked: FaultFilter) -> None:
        self.program, self.solver = program, program.solver
        self.found: dict[Fault, Derivation] = {}
        self.doubtful: set[Fault] = set()
        self.invariant: Invariant | None = None
        """A proof that no open fault can be derived, once there is one."""
        self._asked = asked
        self._is_derivable = False
        """Whether Spacer has said that some open fault can be derived."""

    def is_open(self, fault: Fault) -> bool:
        return self._asked(fault) and fault not in self.found and fault not in self.doubtful

    @property
    def rules(self) -> list[Rule]:
        return towards(self.program.rules, self.is_open)

    def decide(self) -> None:
        short, long = partial(self._list, SHORT), partial(self._list, LONG)
        self._go([(self._quick_spacer, _QUICK_SPACER), (self._unroll, _SHALLOW_SEARCH), (short, _THE_REST)])
        self._go([(self._strengthen, _FINDING_HULLS), (self._quick_spacer, _QUICK_SPACER)])
        self._go([(self._unroll_accelerated, _DEEP_SEARCH), (self._test_boundaries, _DEEP_SEARCH)])
        self._go([(self._peel, _PEELING), (long, _THE_REST)])
        self._go([(self._spacer, _LONG_SPACER), (self._unroll, _THE_REST)])

    def prove(self) -> Invariant | None:
        """Look only for a proof, and with a small part of the budget."""
        short = partial(self._list, SHORT, finds_faults=False)
        self._go([(self._quick_spacer, _QUICK_SPACER), (short, _THE_REST)])
        self._go([(self._strengthen, _FINDING_HULLS), (self._spacer, _SHORT_SPACER)])
        return self.invariant

    def _go(self, methods: list[Method]) -> None:
        """Try each method, and again for as long as it closes a fault."""
        for method, share in methods:
            while True:
                closed = len(self.found) + len(self.doubtful)
                self._try(method, share * _LESS_AFTER_A_FAULT if closed and share > _LARGE_SHARE else share)
                if closed == len(self.found) + len(self.doubtful):
                    break
                self._is_derivable = False
                self._try(self._quick_spacer, _QUICK_SPACER)

    def _try(self, method: Callable[[], None], share: float) -> None:
        if self.invariant is None and not self.rules:
            self.invariant = {}
        if self.invariant is None:
            with suppress(OverBudget), self.solver.within(share):
                method()

    def _quick_spacer(self) -> None:
        self._spacer(brief=True)

    def _spacer(self, brief: bool = False) -> None:
        if not self._is_derivable:
            self.invariant = self.solver.invariant(self.program.clauses(self.rules), brief)
            self._is_derivable = self.invariant is None

    def _strengthen(self) -> None:
        if not self._is_derivable:
            self.program.strengthen(self.rules)

    def _peel(self) -> None:
        """Loop peeling: find a hull for each round apart, for a short loop that halves or doubles a value."""
        program, rules = self.program, self.rules
        if not self._is_derivable and any(map(scales, rules)):
            program.assume(by_depth(rules, program.known, self.solver, program.vocabulary), rules)

    def _list(self, size: Size, finds_faults: bool = True) -> None:
        """List the values that reach each fact, and take from them a fault or a proof."""
        with self.solver.apart(_SHARE_FOR_A_LIST[size]):
            listing = Listing(self.rules, self.solver, self.program.vocabulary, size)
            for goal in listing.suspects if finds_faults else ():
                self._follow(listing.way_to(goal))
        invariants, rules = listing.invariants(), self.rules

        def may_apply(goal: Rule) -> bool:
            """Whether a rule to a fault can apply, given both the listed values and what was known before."""
            held = [self.program.known[goal.source], invariants[goal.source]] if goal.source else []
            return self.solver.is_possible(*held, goal.constraint)

        # The listed values make a large invariant, which would slow the other methods. So it is kept only if
        # it rules out every fault, and those methods need not run.
        if not any(may_apply(rule) for rule in rules if rule in listing.suspects):
            at_sources = {rule.source: invariants[rule.source] for rule in rules if rule.source}
            self.program.assume(at_sources, rules)

    def _follow(self, way: list[Rule]) -> None:
        """Look for values along a listed path to a fault. A doubtful fault stays open for a later method."""
        if len(way) <= _LONGEST_LISTED_WAY and towards(way, self.is_open):
            found = BoundedModelChecking(way, self.solver).next(self.is_open)
            if found and is_sure(found, self.program):
                self.found[found.fault] = found

    def _unroll(self) -> None:
        if not self._take_from(self._unrolled) and self._is_derivable:
            raise InternalError(f"Spacer finds a fault of {self.program.topic}, and unrolling finds none")

    def _unroll_accelerated(self) -> None:
        if self._accelerated:
            self._take_from(self._accelerated)

    def _test_boundaries(self) -> None:
        if found := self._testing.next(self.is_open):
            self._close(found)

    @cached_property
    def _unrolled(self) -> BoundedModelChecking:
        return BoundedModelChecking(self.rules, self.solver)

    @cached_property
    def _accelerated(self) -> BoundedModelChecking | None:
        with self.solver.within(_FINDING_ACCELERATIONS):
            loops = accelerations_over(self.rules, self.program.known, self.solver, self.program.vocabulary)
        return BoundedModelChecking([*self.rules, *loops], self.solver) if loops else None

    @cached_property
    def _testing(self) -> BoundaryTesting:
        return BoundaryTesting(self.rules, self.solver)

    def _take_from(self, search: BoundedModelChecking) -> bool:
        """Close the open faults at the least depth that has any. False if the rules run out first."""
        found = first = search.next(self.is_open)
        while found:
            self._close(found)
            found = search.next(self.is_open, deeper=False)
        return first is not None

    def _close(self, found: Derivation) -> None:
        if is_sure(found, self.program):
            self.found[found.fault] = found
        else:
            self.doubtful.add(found.fault)


def is_sure(found: Derivation, program: Program) -> bool:
    """Whether the fault is real.

    If its rule negates an under-approximation, the exact formula must be proved false for the values found.
    """
    if (doubt := found.last.doubt) is None:
        return True
    start = Rule(doubt, after={name: literal(found.values[name]) for name in doubt.variables})
    with suppress(OverBudget), program.solver.apart(_SHARE_FOR_A_DOUBT):
        own = Program("a doubt", start, program.vocabulary, program.solver)
        return Solving(own, lambda fault: True).prove() is not None
    return False
