"""τ-contraction with data: for each role, the protocol with its silent stretches as single interactions.

Subterms are taken out one by one, as in state elimination, and the paths through each get a summary of what
they do to the registers. The roles are halved again and again, and each half leaves out what is silent to all
of it. So the work on a stretch is shared, where each role alone would go through the whole protocol.

A subterm goes only if it is entered and left silently, and has no loop of its own. No condition is lost
there, once dead ends are ruled out: if it cannot reach a send, then nor can one of those after it that stay.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from symcheck.model.data import NO_DATA, Data, Variable
from symcheck.model.errors import DataError
from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.terms import Sort, Term, constant, joined, named
from symcheck.solvers.arithmetic import all_of, any_of, negated
from symcheck.solvers.terms import smt, term_of
from symcheck.symbolic.data.elimination import Elimination
from symcheck.symbolic.data.linear import Sum, is_number
from symcheck.symbolic.data.sides import Side, VariableNames, grouped, register_of

Path = Sequence[Interaction]
_PathEffect = tuple[VariableNames, Term, dict[str, Term]]
"""The values that a path chooses, its guard, and the terms for the registers at its end."""

# A role gets a contraction if this many interactions are silent to it, and this many times its own number.
# With fewer, the summaries cost more than they save.
_LEAST_SILENCE, _TIMES_MORE_SILENCE = 12, 3
# Summaries are made of summaries, so their terms would otherwise grow with the stretch.
_LARGEST_SUMMARY = 80


def contracted(
    protocol: Protocol, roles: Iterable[str], stretches: Stretches, deadline: Deadline
) -> Iterator[tuple[str, list[Interaction]]]:
    """Each role with its contraction, in order. A role is left out unless most is silent to it."""

    def is_worth_it(role: str) -> bool:
        own = len(protocol.involving[role])
        return len(protocol.interactions) - own >= max(_LEAST_SILENCE, _TIMES_MORE_SILENCE * own)

    chosen = list(filter(is_worth_it, roles))
    pending = [(chosen, list(protocol.interactions))] if chosen else []
    while pending:
        some, edges = pending.pop()
        edges = _SilenceRemover(edges, set(some), protocol.root, stretches).without_silence(deadline)
        if len(some) == 1:
            yield some[0], edges
        else:
            half = len(some) // 2
            pending += [(some[half:], edges), (some[:half], edges)]


class _SilenceRemover:
    def __init__(self, edges: list[Interaction], roles: set[str], root: int, stretches: Stretches) -> None:
        self.roles, self.root, self.stretches = roles, root, stretches
        self.leaving = grouped(edges, lambda edge: edge.source)
        self.entering = grouped(edges, lambda edge: edge.target)

    def without_silence(self, deadline: Deadline) -> list[Interaction]:
        """Each pass spares the neighbours of what it takes out. So stretches double, and like ones recur."""
        for subterm in self.leaving:
            self._merge_from(subterm)
        pending = list(self.leaving)
        while pending:
            spared: dict[int, None] = {}
            for subterm in pending:
                deadline.check()
                if subterm not in spared:
                    spared |= dict.fromkeys(self._take_out(subterm))
            pending = [subterm for subterm in spared if subterm in self.leaving]
        return [edge for edges in self.leaving.values() for edge in edges]

    def _take_out(self, subterm: int) -> list[int]:
        """Take the subterm out if that adds no edges, and return its neighbours. If it stays, return none."""
        before, after = self.entering.get(subterm, []), self.leaving[subterm]
        if subterm == self.root or len(before) * len(after) > len(before) + len(after):
            return []
        if not all(self._is_silent(edge) and edge.source != edge.target for edge in (*before, *after)):
            return []
        paths = [(one, other) for one in before for other in after]
        if not self._replace([*before, *after], [[path] for path in paths]):
            return []
        del self.leaving[subterm]
        for one, _ in paths:
            self._merge_from(one.source)
        return [neighbour for one, other in paths for neighbour in (one.source, other.target)]

    def _merge_from(self, subterm: int) -> None:
        """Join the silent edges that have one target. Loops stay apart, as each may count differently."""
        silent = (edge for edge in self.leaving[subterm] if self._is_silent(edge) and edge.target != subterm)
        for edges in grouped(silent, lambda edge: edge.target).values():
            if len(edges) > 1:
                self._replace(edges, [[(edge,) for edge in edges]])

    def _replace(self, old: list[Interaction], new: Sequence[Sequence[Path]]) -> bool:
        """Put one interaction for each list of paths in place of `old`. False if one has no short summary."""
        summaries = [summary for paths in new if (summary := self.stretches.of(paths))]
        if len(summaries) < len(new):
            return False
        for edge in old:
            self.leaving[edge.source].remove(edge)
            self.entering[edge.target].remove(edge)
        for summary in summaries:
            self.leaving[summary.source].append(summary)
            self.entering[summary.target].append(summary)
        return True

    def _is_silent(self, edge: Interaction) -> bool:
        return edge.sender not in self.roles and edge.receiver not in self.roles


class Stretches:
    """Summaries: what a few silent paths do to the registers, as the data of one interaction."""

    def __init__(self, side: Side[Interaction], elimination: Elimination) -> None:
        self.side, self.elimination, self.vocabulary = side, elimination, elimination.vocabulary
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

    def _effect(self, path: Path, live: VariableNames) -> _PathEffect:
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

    def _summary(self, effects: list[_PathEffect], live: VariableNames) -> Data | None:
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
        if guard is None or sum(len(term.subterms()) for term in (guard, *fixed.values())) > _LARGEST_SUMMARY:
            return None
        # The interaction must do no more than the paths, and no less.
        self.elimination.lemmas[all_of([smt(guard), negated(text)])] = None
        paths = zip(effects, bodies, strict=True)
        missed = (_missed(after, body, guard, fixed) for (_, _, after), (_, body) in paths)
        self.elimination.lemmas[any_of(missed)] = None
        written = {name: named(register) for register, name in self.side.names.items()}
        written |= {value: named(f"#{value}") for value in values.values()}
        after = fixed | {name: named(value) for name, value in values.items()}
        changed = {name: term for name, term in after.items() if term != named(name)}
        updates = tuple((register_of(name), term.substituted(written)) for name, term in changed.items())
        variables = tuple(Variable(f"#{v}", sort) for v, sort in zip(values.values(), sorts, strict=True))
        if guard == constant(True):
            return Data(variables, None, updates) if updates else NO_DATA
        return Data(variables, guard.substituted(written), updates)

    def _determined(self, name: str, effects: list[_PathEffect]) -> Term | None:
        """The register's new value, if it is the same on all paths whatever they choose."""
        terms = {self._plain(after[name]) for _, _, after in effects}
        term = terms.pop()
        return None if terms or any(not term.names.isdisjoint(chosen) for chosen, _, _ in effects) else term

    def _plain(self, term: Term) -> Term:
        return Sum.of(term).term() if is_number(term, self.vocabulary) else term


def _missed(after: dict[str, Term], body: str, guard: Term, fixed: dict[str, Term]) -> str:
    """The formula that a path does something that its summary does not."""
    same = (f"(= {smt(after[name])} {smt(term)})" for name, term in fixed.items() if after[name] != term)
    return all_of([body, negated(all_of([smt(guard), *same]))])
