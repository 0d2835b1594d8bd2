"""What a condition uses negated must be a formula with no quantifier, and each such step leaves a lemma."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from symcheck.solvers.arithmetic import Arithmetic, all_of, any_of, negated, quantified
from symcheck.solvers.z3_backend import OutOfEffort
from symcheck.symbolic.data.sides import Names, Vocabulary


class Formula(NamedTuple):
    text: str
    exact: bool
    """If not, it is too small: it implies what it stands for."""


class Elimination:
    def __init__(self, solver: Arithmetic, vocabulary: Vocabulary) -> None:
        self.solver = solver
        self.vocabulary = vocabulary
        self.lemmas: dict[str, None] = {}
        """Unsatisfiable, unless a formula says more than it stands for."""
        self._known: dict[str, Formula] = {}

    def some(self, options: Iterable[tuple[Names, str]]) -> Formula:
        """That one of the bodies holds, for some values of its variables."""
        parts = [self._exists(names, body) for names, body in options]
        return Formula(any_of(part.text for part in parts), all(part.exact for part in parts))

    def _exists(self, names: Names, body: str) -> Formula:
        if not any(name in body for name in names):
            return Formula(body, True)
        if (claim := quantified("exists", names, self.vocabulary, body)) not in self._known:
            text = self.solver.without_quantifiers(claim)
            self._known[claim] = Formula(text or "false", text is not None)
            self.lemmas[all_of([text or "false", negated(claim)])] = None
        return self._known[claim]

    def simplest(self, text: str) -> str:
        """Formulas nest, and would otherwise double at every choice."""
        if text in ("true", "false"):
            return text
        simple = "true" if not self.adds("true", text) else self.solver.without_quantifiers(text) or text
        if simple != text:
            self.lemmas[all_of([simple, negated(text)])] = None
        return simple

    def adds(self, new: str, old: str) -> bool:
        try:
            return self.solver.example(all_of([new, negated(old)])) is not None
        except OutOfEffort:
            return True
