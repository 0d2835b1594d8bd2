"""Backward reachability: the formula that a subterm can reach a send, over the registers and the values sent.

Preimages along silent interactions are added until there is a fixpoint. A loop that counts never comes to
one, so it is accelerated; and where its rounds differ, a ranking function shows from which values it ends.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.solvers.arithmetic import all_of, any_of, names_in, negated, substituted
from symcheck.symbolic.data.acceleration import Acceleration, accelerations_over
from symcheck.symbolic.data.elimination import Elimination, Formula
from symcheck.symbolic.data.sides import Side, VariableNames
from symcheck.symbolic.data.silence import silent_rules

# A loop that counts grows for ever, so every fixpoint is cut off, and soonest where another method is left.
_FIRST_ROUNDS, _LATER_ROUNDS = 3, 9
_ROUNDS_WITH_ACCELERATION, _ROUNDS_AFTER_ACCELERATION = 3, 2
_MOST_MEASURES_TO_COUNT_DOWN, _ROUNDS_FOR_A_MEASURE = 8, 4
# The most characters in a formula. Each is copied into the formulas of the subterms before it.
_LONGEST_FORMULA = 6_000


@dataclass(eq=False)
class ReachFormulas:
    """The formula for each subterm. Only if `thorough` does it go on where one acceleration is not enough."""

    side: Side[Interaction]
    role: str
    send: Action
    values: VariableNames
    elimination: Elimination
    thorough: bool
    _known: dict[int, Formula] = field(default_factory=dict)
    _exact: bool = True

    def __getitem__(self, subterm: int) -> Formula:
        if subterm not in self._known:
            order, self._exact = list(self._silently_after(subterm)), True
            rank = {node: index for index, node in enumerate(order)}
            edges = (edge for node in order for edge in self._silent(node))
            heads = sorted({edge.target for edge in edges if rank.get(edge.target, -1) >= rank[edge.source]})
            found = dict.fromkeys(order, "false")
            if not (settled := self._grow(found, bool(heads), _FIRST_ROUNDS)):
                found = dict.fromkeys(order, "false")
                settled = self._grow_accelerated(found)
            if self.thorough and not settled:
                self._count_down(found, heads)
                settled = self._grow(found, True, _LATER_ROUNDS)
            self._known |= {node: Formula(text, settled and self._exact) for node, text in found.items()}
        return self._known[subterm]

    def _grow(self, found: dict[int, str], has_loop: bool, rounds: int) -> bool:
        """Add preimages for at most so many rounds. True if that comes to a fixpoint."""
        for _ in range(rounds):
            grown = False
            for node, old in found.items():
                new = self._before(node, found)
                if not has_loop or self.elimination.adds(new, old):
                    found[node], grown = self.elimination.simplest(any_of([old, new])), has_loop
            if not grown or max(map(len, found.values())) > _LONGEST_FORMULA:
                break
        return not grown

    def _grow_accelerated(self, found: dict[int, str]) -> bool:
        """As `_grow`. A loop that counts adds one value in each round, and its acceleration adds them all."""
        self._grow(found, True, 1)
        elimination, loops, read = self.elimination, list[Acceleration](), None
        for _ in range(_ROUNDS_WITH_ACCELERATION if self.thorough else 1):
            # An acceleration knows nothing of the registers that no formula read when it was made.
            if (now := names_in(found.values()).keys() & self.side.names.values()) != read:
                loops, read = self._accelerations(found), now
            for loop in loops:
                (node,) = loop.round.head.place
                landing = substituted(loop.after, found[node])
                new = elimination.some([(loop.values, all_of([loop.constraint, landing]))]).text
                if len(new) <= _LONGEST_FORMULA and elimination.adds(new, found[node]):
                    elimination.lemmas.update(dict.fromkeys(loop.lemmas))
                    found[node] = elimination.as_bounds(elimination.simplest(any_of([found[node], new])))
            if self._grow(found, True, _ROUNDS_AFTER_ACCELERATION):
                return True
            if max(map(len, found.values())) > _LONGEST_FORMULA:
                break
        return False

    def _accelerations(self, found: dict[int, str]) -> list[Acceleration]:
        edges = [edge for node in reversed(found) for edge in self._silent(node) if edge.target in found]
        rules = silent_rules(self.side, edges, found.values(), self.elimination)
        return accelerations_over(rules, {}, self.elimination.solver, self.elimination.vocabulary)

    def _count_down(self, found: dict[int, str], heads: list[int]) -> None:
        """For a loop whose rounds differ, as one that halves: add the values from which it comes to its end.

        From each of those, a way leads to what was found, or back to one of them with a smaller measure. The
        measure is not negative at the start of such a way, so they cannot follow one another for ever.
        """
        elimination, (start,) = self.elimination, self.elimination.vocabulary.message("k", ["int"])
        edges = [edge for node in found for edge in self._silent(node)]
        sendable = self._sendable(found, edges)
        for measure in islice(self.side.measures(edges, heads), _MOST_MEASURES_TO_COUNT_DOWN):
            guess, nearer = dict.fromkeys(heads, sendable), f"(and (<= 0 {start}) (< {measure} {start}))"
            for _ in range(_ROUNDS_FOR_A_MEASURE):
                passed = {head: any_of([found[head], all_of([guess[head], nearer])]) for head in heads}
                for node in found:
                    passed[node] = elimination.simplest(self._before(node, passed))
                kept = {h: elimination.simplest(substituted({start: measure}, passed[h])) for h in heads}
                if not any(elimination.adds(guess[head], kept[head]) for head in heads):
                    for head in heads:
                        elimination.lemmas[all_of([guess[head], negated(kept[head])])] = None
                        found[head] = any_of([found[head], guess[head]])
                    break
                guess = kept

    def _sendable(self, found: Mapping[int, str], silent: list[Interaction]) -> str:
        """What the send needs of its values, and of the registers that the silent steps leave alone."""
        changed = tuple({self.side.names[r]: None for e in silent for r, _ in self.side.data_of(e).updates})
        somewhere = self.elimination.some((changed, text) for text in found.values())
        return self.elimination.simplest(somewhere.text)

    def _before(self, node: int, later: Mapping[int, str]) -> str:
        """The preimage: the node offers the send, or a silent step leads from it into `later`."""
        offers = (edge for edge in self.side.leaving(node) if edge.seen_by(self.role) == self.send)
        options: list[tuple[VariableNames, str]] = [
            ((), self.side.guard(edge, self.values)) for edge in offers
        ]
        for edge in self._silent(node):
            passed = self.elimination.vocabulary.payload(edge, "u")
            text, exact = self._known.get(edge.target) or (later[edge.target], True)
            landing = substituted(self.side.updates(edge, passed), text)
            options.append((passed, all_of([self.side.guard(edge, passed), landing])))
            self._exact &= exact
        text, exact = self.elimination.some(options)
        self._exact &= exact
        return text

    def _silent(self, node: int) -> Iterator[Interaction]:
        return (edge for edge in self.side.leaving(node) if not edge.seen_by(self.role))

    def _silently_after(self, start: int) -> Iterator[int]:
        """The subterms that have no formula yet, each after those that it leads to, but for loops."""
        seen, path = {start}, [(start, self._silent(start))]
        while path:
            for edge in path[-1][1]:
                if edge.target not in seen and edge.target not in self._known:
                    seen.add(edge.target)
                    path.append((edge.target, self._silent(edge.target)))
                    break
            else:
                yield path.pop()[0]
