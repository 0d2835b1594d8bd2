"""Formulas that prove that a pair with a violation is reached, by running the word that the walk gives.

The words form a trie. Horn clauses say where each word leads, and the solver refutes that a claim is false.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from symcheck.model.machine import Action, Machine
from symcheck.solvers.claim import Claim
from symcheck.solvers.cnf import Cnf, Variables
from symcheck.solvers.solver import Solver
from symcheck.symbolic.decorations.regions import Region, Regions
from symcheck.symbolic.walks.decorations import Visit

ALL_REACHED = Claim(
    "ways",
    "Can the last clause hold? If not, each word leads to the states and subterms that are claimed for it.",
    satisfiable=False,
    is_lemma=True,
)


@dataclass(frozen=True, eq=False)
class Walked:
    """The role, regions and machines that one walk went over."""

    role: str
    regions: Regions
    machines: tuple[Machine, ...]


class WordClaim(NamedTuple):
    """The claim that the visit's word leads to these states and regions."""

    walked: Walked
    visit: Visit
    states: tuple[str, ...]
    regions: Collection[Region]


def prove_ways(solver: Solver, ways: Iterable[WordClaim]) -> None:
    cnf = Cnf(horn=True)
    words: dict[Walked, _WordClauses] = {}
    claimed: dict[int, None] = {}
    for way in ways:
        solver.deadline.check()
        if way.walked not in words:
            words[way.walked] = _WordClauses(cnf, way.walked)
        word = words[way.walked].add(way.visit)
        claimed.update((word.inside[region], None) for region in way.regions)
        claimed.update((at[state], None) for at, state in zip(word.at, way.states, strict=True))
    for tree in words.values():
        tree.add_clauses()
    if words:
        cnf.add(*(-variable for variable in claimed))
        solver.prove(ALL_REACHED, cnf)


class _WordVariables:
    """in[n,G] and at[n,s] for the word with the number n."""

    def __init__(self, cnf: Cnf, walked: Walked, number: int) -> None:
        self.inside: Variables[Region] = Variables(cnf, "in", walked.role, number)
        self.at: list[Variables[str]] = [
            Variables(cnf, name, walked.role, number) for name in ("at", "super_at")[: len(walked.machines)]
        ]
        self.longer: dict[Action | None, list[_WordVariables]] = {}


class _WordClauses:
    """The Horn clauses that run the words of one walk. Words with a common beginning share it."""

    def __init__(self, cnf: Cnf, walked: Walked) -> None:
        self.cnf = cnf
        self.walked = walked
        self.words: dict[Visit, _WordVariables] = {}

    def add(self, last: Visit) -> _WordVariables:
        fresh: list[Visit] = []
        visit: Visit | None = last
        while visit is not None and visit not in self.words:
            fresh.append(visit)
            visit = visit.parent
        for visit in reversed(fresh):
            word = self.words[visit] = _WordVariables(self.cnf, self.walked, len(self.words))
            if visit.parent is None:
                self._add_start(word)
            else:
                self.words[visit.parent].longer.setdefault(visit.action, []).append(word)
        return self.words[last]

    def _add_start(self, word: _WordVariables) -> None:
        self.cnf.add(word.inside[self.walked.regions[0]])
        for at, machine in zip(word.at, self.walked.machines, strict=True):
            self.cnf.add(at[machine.initial])

    def add_clauses(self) -> None:
        """Add the steps of just those states and regions that the walk names for each word."""
        for visit, word in self.words.items():
            for region in visit.regions:
                self._add_row(word, region)
            for index, state in enumerate(visit.states):
                self._add_transitions(word, index, state)

    def _add_row(self, word: _WordVariables, region: Region) -> None:
        for after in region.silent:
            self.cnf.add(-word.inside[region], word.inside[after])
        for action, edges in region.offers.items():
            for longer in word.longer.get(action, ()):
                for edge in edges:
                    self.cnf.add(-word.inside[region], longer.inside[self.walked.regions[edge.target]])

    def _add_transitions(self, word: _WordVariables, index: int, state: str) -> None:
        has = self.walked.machines[index].outgoing[state]
        for action, words in word.longer.items():
            if action in has:
                for longer in words:
                    self.cnf.add(-word.at[index][state], longer.at[index][has[action].target])
