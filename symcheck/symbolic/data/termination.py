"""Termination of silent loops: the subterms that every run can leave behind, however it came there.

No choice is a dead end, so from such a subterm some silent way leads to another that is not one. If the first
cannot reach a send, then nor can the second. So send validity need not be asked at the first. A loop is shown
to end by lexicographic ranking functions, here called measures, or else backwards over its listed values.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice

from symcheck.model.meter import Meter, OverBudget
from symcheck.model.protocol import Interaction
from symcheck.solvers.arithmetic import COST_OF_A_QUERY, all_of, literal, negated, substituted
from symcheck.symbolic.components import components
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.listing import ListedState, Listing, Valuation
from symcheck.symbolic.data.rules import Fact, Rule
from symcheck.symbolic.data.sides import Side, VariableNames, grouped

KnownFormulas = Mapping[int, str]
"""What holds whenever a run is at a subterm."""

# The search for measures recurses on what is left of a loop, so it is cut off at each level and in all.
_MOST_MEASURES_FOR_A_LOOP, _MOST_MEASURES_IN_ALL = 12, 40
# What the two queries about one step cost, in steps of the budget.
_COST_OF_A_WITNESS = 2 * COST_OF_A_QUERY


class Termination:
    def __init__(
        self, side: Side[Interaction], role: str, elimination: Elimination, known: Callable[[], KnownFormulas]
    ) -> None:
        self.side, self.role, self.elimination = side, role, elimination
        self._find_known = known
        self._known: KnownFormulas = {}
        self._passing: dict[int, bool] = {}
        self._tries = Meter(_MOST_MEASURES_IN_ALL)

    def is_passing(self, subterm: int) -> bool:
        """Whether the subterm is silent, and every run can go on from it and never come back."""
        if subterm not in self._passing and self.is_silent(subterm):
            edges = self._silent_from(subterm)
            self._passing |= {edge.source: True for edge in edges}
            for loop in _loops(edges):
                self._passing |= dict.fromkeys({edge.source for edge in loop}, self._can_be_left(loop))
        return self._passing.get(subterm, False)

    def is_silent(self, subterm: int) -> bool:
        choice = self.side.leaving(subterm)
        return bool(choice) and not any(edge.seen_by(self.role) for edge in choice)

    def _silent_from(self, start: int) -> list[Interaction]:
        """The interactions of the silent subterms from there on that have not been looked at."""
        edges, seen = list(self.side.leaving(start)), {start}
        for edge in edges:
            if edge.target not in seen and edge.target not in self._passing and self.is_silent(edge.target):
                seen.add(edge.target)
                edges += self.side.leaving(edge.target)
        return edges

    def _can_be_left(self, loop: list[Interaction]) -> bool:
        """Whether the loop has a measure. That is first asked with no invariant, since one is costly."""
        self._tries = Meter(_MOST_MEASURES_IN_ALL)
        if self._ends(self._without_detours(loop)):
            return True
        if self._known:
            return False
        self._known, self._tries = self._find_known(), Meter(_MOST_MEASURES_IN_ALL)
        return self._ends(self._without_detours(loop))

    def _without_detours(self, loop: list[Interaction]) -> list[Interaction]:
        """A run need never take a branch if, whenever it can, it can take one that is nearer to a way out."""
        inside = {edge.source for edge in loop}
        leaving = [edge for subterm in inside for edge in self.side.leaving(subterm)]
        distance = {edge.target: 0 for edge in leaving if edge.target not in inside}
        for steps in range(1, len(inside) + 1):
            distance = {e.source: steps for e in leaving if distance.get(e.target) == steps - 1} | distance

        def is_a_detour(edge: Interaction) -> bool:
            far, choice = distance.get(edge.target, 0), self.side.leaving(edge.source)
            nearer = [other for other in choice if distance.get(other.target, far) < far]
            enabled = self.elimination.some((self._values(other), self._guard(other)) for other in nearer)
            return bool(nearer) and self._never(edge, negated(enabled.text))

        return [edge for edge in loop if not is_a_detour(edge)]

    def _ends(self, edges: list[Interaction]) -> bool:
        return all(self._has_a_measure(loop) for loop in _loops(edges))

    def _has_a_measure(self, loop: list[Interaction]) -> bool:
        """Whether the loop has a ranking function: a term that never grows, shrinks, and is bounded below."""
        for measure in islice(self.side.measures(loop, ()), _MOST_MEASURES_FOR_A_LOOP):
            self._tries.charge(1)
            if self._tries.is_spent:
                return False
            after = {edge: substituted(self.side.updates(edge, self._values(edge)), measure) for edge in loop}
            changing = [edge for edge in loop if after[edge] != measure]
            if not all(self._never(edge, f"(> {after[edge]} {measure})") for edge in changing):
                continue
            shrinking = {edge for edge in changing if self._never(edge, f"(>= {after[edge]} {measure})")}
            bounding = {edge for edge in loop if shrinking and self._never(edge, f"(< {measure} 0)")}
            rests = dict.fromkeys(tuple(e for e in loop if e not in gone) for gone in (shrinking, bounding))
            if bounding and all(self._ends(list(rest)) for rest in rests):
                return True
        return False

    def _never(self, edge: Interaction, claim: str) -> bool:
        """Whether the claim is false wherever the edge is taken."""
        known = self._known.get(edge.source, "true")
        return self.elimination.proves_impossible(known, self._guard(edge), claim)

    def _values(self, edge: Interaction) -> VariableNames:
        return self.elimination.vocabulary.payload(edge, "u")

    def _guard(self, edge: Interaction) -> str:
        return self.side.guard(edge, self._values(edge))


def _loops(edges: list[Interaction]) -> list[list[Interaction]]:
    """The edges of each strongly connected component that has any."""
    graph: dict[int, list[int]] = {}
    for edge in edges:
        graph.setdefault(edge.source, []).append(edge.target)
    number: dict[int, int] = {}
    for start in graph:
        for component in components(start, graph, number) if start not in number else ():
            number |= dict.fromkeys(component, len(number))
    inside = (edge for edge in edges if number[edge.source] == number.get(edge.target))
    return list(grouped(inside, lambda edge: number[edge.source]).values())


def points_that_leave(
    listing: Listing, loops: Termination, elimination: Elimination
) -> dict[Fact, list[Valuation]]:
    """The listed points from which a silent way leads to a fact that is not silent. Raises `OverBudget`."""
    entering: dict[ListedState, list[tuple[ListedState, Rule]]] = {}
    found: dict[Fact, list[Valuation]] = {f: [] for f in listing.points if loops.is_silent(f.place[0])}
    for fact in found:
        for state in (ListedState(fact, point) for point in listing.points[fact]):
            for rule in listing.leaving.get(fact, ()):
                assert isinstance(rule.target, Fact)
                for point in listing.after(state, rule):
                    entering.setdefault(ListedState(rule.target, point), []).append((state, rule))
    order = [state for state in entering if state.fact not in found]
    seen = set(order)
    for later in order:
        for state, rule in entering.get(later, ()):
            if state.fact and state not in seen and _can_always_step(state, rule, later, elimination):
                seen.add(state)
                order.append(state)
                found[state.fact].append(state.point)
    return found


def _can_always_step(state: ListedState, rule: Rule, later: ListedState, elimination: Elimination) -> bool:
    """Whether one message leads to the later state, whatever the variables are that were left out."""
    solver = elimination.solver
    solver.spend(_COST_OF_A_WITNESS)
    step = all_of([rule.constraint, substituted(rule.after, later.formula)])
    with suppress(OverBudget):
        if (values := solver.example(all_of([state.formula, step]), rule.values, brief=True)) is not None:
            witnessed = substituted({name: literal(value) for name, value in values.items()}, step)
            return elimination.proves_impossible(state.formula, negated(witnessed))
    return False
