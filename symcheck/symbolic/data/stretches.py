"""What a few silent paths do to the registers, as the data of one interaction."""

from __future__ import annotations

from collections.abc import Sequence

from symcheck.model.data import NO_DATA, Data, Variable
from symcheck.model.errors import DataError
from symcheck.model.protocol import Interaction
from symcheck.model.terms import Sort, Term, constant, joined, named
from symcheck.solvers.arithmetic import all_of, any_of, negated
from symcheck.solvers.terms import smt, term_of
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.linear import Sum, is_number
from symcheck.symbolic.data.sides import Side, Variables, register_of

Path = Sequence[Interaction]
_Summary = tuple[Variables, Term, dict[str, Term]]
"""The values that a path chooses, its guard, and the registers' variables at its end."""
_MOST_PARTS = 80


class Stretches:
    def __init__(self, side: Side[Interaction], elimination: Elimination) -> None:
        self.side = side
        self.elimination = elimination
        self.vocabulary = elimination.vocabulary
        self._known: dict[object, Data | None] = {}

    def of(self, paths: Sequence[Path]) -> Interaction | None:
        """The interaction, between no roles, that does just what one of the paths does. None if it is long.

        Its values are the new ones of those registers that the old ones do not determine.
        """
        source, target = paths[0][0].source, paths[0][-1].target
        live = self.side.live(target)
        key = live, *(tuple(edge.data for edge in path) for path in paths)
        if key not in self._known:
            try:
                self._known[key] = self._summary([self._effect(path, live) for path in paths], live)
            except DataError:  # A term is too deep.
                self._known[key] = None
        if (data := self._known[key]) is None:
            return None
        return Interaction(source, "", "", "", target, ", ".join(data.sorts), None, data)

    def _effect(self, path: Path, live: Variables) -> _Summary:
        held = {register: named(name) for register, name in self.side.names.items()}
        chosen, guards = list[str](), []
        for place, edge in enumerate(path):
            data = self.side.data_of(edge)
            values = self.vocabulary.message(f"u{place}", data.sorts)
            scope = held | dict(zip(data.names, map(named, values), strict=True))
            chosen += values
            guards.append(data.guard.substituted(scope) if data.guard else constant(True))
            held |= {register: term.substituted(scope) for register, term in data.updates}
        return tuple(chosen), joined("and", guards), {name: held[register_of(name)] for name in live}

    def _summary(self, effects: list[_Summary], live: Variables) -> Data | None:
        fixed = {name: term for name in live if (term := self._determined(name, effects)) is not None}
        free = [name for name in live if name not in fixed]
        sorts: list[Sort] = ["int" if self.vocabulary[name] == "Int" else "bool" for name in free]
        values = dict(zip(free, self.vocabulary.message("new", sorts), strict=True))
        bodies = [
            (chosen, all_of([smt(guard), *(f"(= {values[name]} {smt(after[name])})" for name in free)]))
            for chosen, guard, after in effects
        ]
        formula = self.elimination.some(bodies)
        if not formula.exact:
            return None
        text = self.elimination.as_bounds(self.elimination.simplest(formula.text))
        guard = term_of(text)
        if guard is None or sum(len(term.subterms()) for term in (guard, *fixed.values())) > _MOST_PARTS:
            return None
        # The interaction must do no more than the paths, and no less.
        self.elimination.lemmas[all_of([smt(guard), negated(text)])] = None
        self.elimination.lemmas[any_of(self._missed(effects, bodies, guard, fixed))] = None
        written = {name: named(register) for register, name in self.side.names.items()}
        written |= {value: named(f"#{value}") for value in values.values()}
        after = fixed | {name: named(value) for name, value in values.items()}
        updates = tuple(
            (register_of(n), term.substituted(written)) for n, term in after.items() if term != named(n)
        )
        variables = tuple(
            Variable(f"#{value}", sort) for value, sort in zip(values.values(), sorts, strict=True)
        )
        if guard == constant(True):
            return Data(variables, None, updates) if updates else NO_DATA
        return Data(variables, guard.substituted(written), updates)

    def _determined(self, name: str, effects: list[_Summary]) -> Term | None:
        """The register's new value, if it is the same on all paths whatever they choose."""
        terms = {self._plain(after[name]) for _, _, after in effects}
        term = terms.pop()
        return None if terms or any(not term.names.isdisjoint(chosen) for chosen, _, _ in effects) else term

    def _plain(self, term: Term) -> Term:
        return Sum.of(term).term() if is_number(term, self.vocabulary) else term

    def _missed(
        self,
        effects: list[_Summary],
        bodies: list[tuple[Variables, str]],
        guard: Term,
        fixed: dict[str, Term],
    ) -> list[str]:
        """For each path, that it does what the summary does not."""
        found = []
        for (_, _, after), (_, body) in zip(effects, bodies, strict=True):
            same = (
                f"(= {smt(after[name])} {smt(term)})" for name, term in fixed.items() if after[name] != term
            )
            found.append(all_of([body, negated(all_of([smt(guard), *same]))]))
        return found
