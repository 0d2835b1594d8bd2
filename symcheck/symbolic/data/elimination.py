"""What the conditions use negated, and so must be a formula: that a step is enabled, and "can reach"."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from symcheck.model.data import sorts_of
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.solvers.arithmetic import Arithmetic, all_of, any_of, negated, quantified, substituted
from symcheck.solvers.z3_backend import OutOfEffort
from symcheck.symbolic.data.sides import Names, Side, Vocabulary

_MOST_ROUNDS = 12
_LONGEST_FORMULA = 20_000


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
        self._reaching: dict[tuple[str, Action, int], Formula] = {}

    def some(self, options: Iterable[tuple[Names, str]]) -> Formula:
        """That one of the bodies holds, for some values of its variables."""
        parts = [self._exists(names, body) for names, body in options]
        return Formula(any_of(part.text for part in parts), all(part.exact for part in parts))

    def can_reach(
        self, side: Side[Interaction], role: str, send: Action, values: Names, subterm: int
    ) -> Formula:
        """Over the side's registers and the send's values. It goes backwards until nothing is added."""
        if (role, send, subterm) in self._reaching:
            return self._reaching[role, send, subterm]
        order = list(self._silently_after(side, role, send, subterm))
        rank = {node: index for index, node in enumerate(order)}
        has_loop = any(
            not e.seen_by(role) and rank.get(e.target, -1) >= rank[g] for g in order for e in side.leaving(g)
        )
        found = dict.fromkeys(order, Formula("false", True))

        def options(node: int) -> Iterator[tuple[Names, str]]:
            for edge in side.leaving(node):
                if (action := edge.seen_by(role)) == send:
                    yield (), side.guard(edge, values)
                elif action is None:
                    passed = self.vocabulary.message("u", sorts_of(edge.payload))
                    later = found.get(edge.target) or self._reaching[role, send, edge.target]
                    exact.append(later.exact)
                    yield (
                        passed,
                        all_of(
                            [side.guard(edge, passed), substituted(side.updates(edge, passed), later.text)]
                        ),
                    )

        exact: list[bool] = []
        for _ in range(_MOST_ROUNDS):
            grown = False
            for node in order:
                text, is_exact = self.some(options(node))
                exact.append(is_exact)
                if not has_loop or self._adds(text, found[node].text):
                    found[node], grown = Formula(self._simplest(text), True), has_loop
            if not grown or max(len(formula.text) for formula in found.values()) > _LONGEST_FORMULA:
                break
        settled = not grown and all(exact)
        self._reaching |= {
            (role, send, node): formula._replace(exact=settled) for node, formula in found.items()
        }
        return self._reaching[role, send, subterm]

    def _silently_after(self, side: Side[Interaction], role: str, send: Action, start: int) -> Iterator[int]:
        """The subterms that have no formula yet, each after those that it leads to, but for loops."""
        seen, path = {start}, [(start, iter(side.leaving(start)))]
        while path:
            for edge in path[-1][1]:
                if (
                    not edge.seen_by(role)
                    and edge.target not in seen
                    and (role, send, edge.target) not in self._reaching
                ):
                    seen.add(edge.target)
                    path.append((edge.target, iter(side.leaving(edge.target))))
                    break
            else:
                yield path.pop()[0]

    def _exists(self, names: Names, body: str) -> Formula:
        if not any(name in body for name in names):
            return Formula(body, True)
        if (claim := quantified("exists", names, self.vocabulary, body)) not in self._known:
            text = self.solver.without_quantifiers(claim)
            self._known[claim] = Formula(text or "false", text is not None)
            self.lemmas[all_of([text or "false", negated(claim)])] = None
        return self._known[claim]

    def _simplest(self, text: str) -> str:
        """Formulas nest, and would otherwise double at every choice."""
        if text in ("true", "false"):
            return text
        simple = "true" if not self._adds("true", text) else self.solver.without_quantifiers(text) or text
        if simple != text:
            self.lemmas[all_of([simple, negated(text)])] = None
        return simple

    def _adds(self, new: str, old: str) -> bool:
        try:
            return self.solver.example(all_of([new, negated(old)])) is not None
        except OutOfEffort:
            return True
