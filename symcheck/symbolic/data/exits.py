"""The listed values from which a silent way leads out of the silence, for a loop that has no measure.

Send validity need not be asked for those, by the argument of `termination.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from symcheck.model.meter import OverBudget
from symcheck.solvers.arithmetic import all_of, literal, negated, substituted
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.listing import Listed, Listing, Valuation
from symcheck.symbolic.data.rules import Fact, Rule

# In the budget's steps, for the two queries about one step.
_COST_OF_A_WITNESS = 1_200


def points_that_leave(
    listing: Listing, is_silent: Callable[[Fact], bool], elimination: Elimination
) -> dict[Fact, list[Valuation]]:
    """It goes backwards from the facts that are not silent. Raises `OverBudget`."""
    entering: dict[Listed, list[tuple[Listed, Rule]]] = {}
    found: dict[Fact, list[Valuation]] = {fact: [] for fact in listing.points if is_silent(fact)}
    for fact in found:
        for state in (Listed(fact, point) for point in listing.points[fact]):
            for rule in listing.leaving.get(fact, ()):
                assert isinstance(rule.target, Fact)
                for point in listing.after(state, rule):
                    entering.setdefault(Listed(rule.target, point), []).append((state, rule))
    order = [state for state in entering if state.fact not in found]
    seen = set(order)
    for later in order:
        for state, rule in entering.get(later, ()):
            if state.fact and state not in seen and _can_always_step(state, rule, later, elimination):
                seen.add(state)
                order.append(state)
                found[state.fact].append(state.point)
    return found


def _can_always_step(state: Listed, rule: Rule, later: Listed, elimination: Elimination) -> bool:
    """Whether one message leads to the later state, whatever the variables are that were left out."""
    solver = elimination.solver
    solver.spend(_COST_OF_A_WITNESS)
    step = all_of([rule.constraint, substituted(rule.after, later.formula)])
    with suppress(OverBudget):
        if (values := solver.example(all_of([state.formula, step]), rule.values, brief=True)) is not None:
            witnessed = substituted({name: literal(value) for name, value in values.items()}, step)
            lemma = all_of([state.formula, negated(witnessed)])
            if solver.example(lemma, brief=True) is None:
                elimination.lemmas[lemma] = None
                return True
    return False
