"""The silent subterms that every run can leave behind, however it came there.

No choice is a dead end, so from such a subterm some silent way leads to another that is not one. If the first
cannot reach a send, then nor can the second. So send validity need not be asked at the first.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice

from symcheck.model.data import sorts_of
from symcheck.model.meter import OverBudget
from symcheck.model.protocol import Interaction
from symcheck.solvers.arithmetic import all_of, negated, substituted
from symcheck.symbolic.components import components
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.sides import Side, Variables

KnownFormulas = Mapping[int, str]
"""What holds whenever a run is at a subterm."""
_MOST_MEASURES = 12
_MOST_TRIES = 40


class Termination:
    def __init__(
        self, side: Side[Interaction], role: str, elimination: Elimination, known: Callable[[], KnownFormulas]
    ) -> None:
        self.side, self.role, self.elimination = side, role, elimination
        self._find_known = known
        self._known: KnownFormulas = {}
        self._passing: dict[int, bool] = {}
        self._tries = 0

    def is_passing(self, subterm: int) -> bool:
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
        """First with no invariant, since one is dear."""
        self._tries = 0
        if self._ends(self._without_detours(loop)):
            return True
        if self._known:
            return False
        self._known, self._tries = self._find_known(), 0
        return self._ends(self._without_detours(loop))

    def _without_detours(self, loop: list[Interaction]) -> list[Interaction]:
        """A run need never take a branch if, whenever it can, it can take one that is nearer to a way out."""
        inside = {edge.source for edge in loop}
        leaving = [edge for subterm in inside for edge in self.side.leaving(subterm)]
        distance = {edge.target: 0 for edge in leaving if edge.target not in inside}
        for steps in range(1, len(inside) + 1):
            distance = {e.source: steps for e in leaving if distance.get(e.target) == steps - 1} | distance

        def is_a_detour(edge: Interaction) -> bool:
            far = distance.get(edge.target, 0)
            nearer = [
                other for other in self.side.leaving(edge.source) if distance.get(other.target, far) < far
            ]
            enabled = self.elimination.some((self._values(other), self._guard(other)) for other in nearer)
            return bool(nearer) and self._never(edge, negated(enabled.text))

        return [edge for edge in loop if not is_a_detour(edge)]

    def _ends(self, edges: list[Interaction]) -> bool:
        return all(self._has_a_measure(loop) for loop in _loops(edges))

    def _has_a_measure(self, loop: list[Interaction]) -> bool:
        """One that never grows cannot both shrink again and again, and again and again be at least zero."""
        for measure in islice(self.side.measures(loop, ()), _MOST_MEASURES):
            self._tries += 1
            if self._tries > _MOST_TRIES:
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
        lemma = all_of([self._known.get(edge.source, "true"), self._guard(edge), claim])
        with suppress(OverBudget):
            if self.elimination.solver.example(lemma, brief=True) is None:
                self.elimination.lemmas[lemma] = None
                return True
        return False

    def _values(self, edge: Interaction) -> Variables:
        return self.elimination.vocabulary.message("u", sorts_of(edge.payload))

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
    loops: dict[int, list[Interaction]] = {}
    for edge in edges:
        if number[edge.source] == number.get(edge.target):
            loops.setdefault(number[edge.source], []).append(edge)
    return list(loops.values())
