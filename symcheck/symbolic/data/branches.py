"""The branches of a protocol that no run takes. Testing finds those that are taken; Spacer gets the rest."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from symcheck.model.meter import OverBudget
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Condition, Fault
from symcheck.symbolic.data.boundary_testing import BoundaryTesting
from symcheck.symbolic.data.program import Program
from symcheck.symbolic.data.rules import Rule, towards

# Shares of the budget. They are small, since the answer is only a note and changes no verdict.
_SHARE_TO_RUN, _SHARE_FOR_A_BRANCH, _SHARE_FOR_ALL = 0.0005, 0.002, 0.01
_IS_TAKEN = Fault(Condition.DEAD_END, "", None)


def never_taken(protocol: Protocol, program: Program) -> Iterator[Interaction]:
    """The branches for which that is quick to prove. `program` is about the protocol alone."""
    solver, possible = program.solver, set(program.rules)
    steps = {rule: edge for rule in program.every_rule if (edge := _step_of(rule))}
    guarded = (rule for rule in steps if rule.constraint != "true")
    branches = {rule: steps[rule] for rule in guarded if len(protocol.edges[steps[rule].source]) > 1}
    listed = set(steps.values())
    reached = {edge.source for edge in listed}
    yield from (e for g in sorted(reached) for e in protocol.edges[g] if e not in listed)
    yield from (edge for rule, edge in branches.items() if rule not in possible)
    if not (doubtful := [rule for rule in branches if rule in possible]):
        return
    ways = [rule for rule in program.rules if rule.source is None or rule in steps]
    testing = BoundaryTesting(ways, solver)
    with suppress(OverBudget), solver.apart(_SHARE_TO_RUN):
        testing.next(lambda fault: False)
    with solver.apart(_SHARE_FOR_ALL):
        for rule in (rule for rule in doubtful if rule not in testing.taken):
            goal = Rule(_IS_TAKEN, rule.constraint, used=rule.used, source=rule.source)
            with suppress(OverBudget), solver.within(_SHARE_FOR_A_BRANCH):
                solver.spend(len(ways))
                rules = towards([*ways, goal], _IS_TAKEN.__eq__)
                if solver.invariant(program.clauses(rules), brief=True) is not None:
                    yield branches[rule]


def _step_of(rule: Rule) -> Interaction | None:
    """The interaction, if the rule is a plain step of a run."""
    if len(rule.used) != 1 or (item := rule.used[0][0]).use != "way":
        return None
    return item.element if isinstance(item.element, Interaction) else None
