"""That a subterm can reach a send, as a formula over a side's registers and the values of the send."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice

from symcheck.model.data import sorts_of
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.solvers.arithmetic import all_of, any_of, names_in, negated, substituted
from symcheck.symbolic.data.acceleration import Acceleration, leaps_over
from symcheck.symbolic.data.elimination import Elimination, Formula
from symcheck.symbolic.data.sides import Side, Variables
from symcheck.symbolic.data.silence import silent_rules

_FIRST_ROUNDS, _LATER_ROUNDS = 3, 9
_ROUNDS_WITH_LEAPS = 3
_MOST_MEASURES, _ROUNDS_FOR_A_MEASURE = 8, 4
_LONGEST_FORMULA = 6_000


class ReachFormulas:
    """It goes backwards along silent interactions, until nothing is added.

    Only if it is `thorough` does it go on where leaps are not enough.
    """

    def __init__(
        self,
        side: Side[Interaction],
        role: str,
        send: Action,
        values: Variables,
        elimination: Elimination,
        thorough: bool,
    ) -> None:
        self.side, self.role, self.send, self.values = side, role, send, values
        self.elimination, self.thorough = elimination, thorough
        self._known: dict[int, Formula] = {}
        self._exact = True

    def __getitem__(self, subterm: int) -> Formula:
        if subterm not in self._known:
            order, self._exact = list(self._silently_after(subterm)), True
            rank = {node: index for index, node in enumerate(order)}
            heads = sorted(
                {e.target for g in order for e in self._silent(g) if rank.get(e.target, -1) >= rank[g]}
            )
            found = dict.fromkeys(order, "false")
            if not (settled := self._grow(found, bool(heads), _FIRST_ROUNDS)):
                found = dict.fromkeys(order, "false")
                settled = self._grow_by_leaps(found)
            if self.thorough and not settled:
                self._count_down(found, heads)
                settled = self._grow(found, True, _LATER_ROUNDS)
            self._known |= {node: Formula(text, settled and self._exact) for node, text in found.items()}
        return self._known[subterm]

    def _grow(self, found: dict[int, str], has_loop: bool, rounds: int) -> bool:
        """Whether it settles."""
        for _ in range(rounds):
            grown = False
            for node, old in found.items():
                new = self._before(node, found)
                if not has_loop or self.elimination.adds(new, old):
                    found[node], grown = self.elimination.simplest(any_of([old, new])), has_loop
            if not grown or max(map(len, found.values())) > _LONGEST_FORMULA:
                break
        return not grown

    def _grow_by_leaps(self, found: dict[int, str]) -> bool:
        """A loop that counts adds one value in each round, and a leap over it adds them all."""
        self._grow(found, True, 1)
        elimination, leaps, read = self.elimination, list[Acceleration](), None
        for _ in range(_ROUNDS_WITH_LEAPS if self.thorough else 1):
            # A leap knows nothing of the registers that no formula read when it was made.
            if (now := names_in(found.values()).keys() & self.side.names.values()) != read:
                leaps, read = self._leaps(found), now
            for leap in leaps:
                (node,) = leap.round.head.place
                landing = substituted(leap.after, found[node])
                new = elimination.some([(leap.values, all_of([leap.constraint, landing]))]).text
                if len(new) <= _LONGEST_FORMULA and elimination.adds(new, found[node]):
                    elimination.lemmas.update(dict.fromkeys(leap.lemmas))
                    found[node] = elimination.as_bounds(elimination.simplest(any_of([found[node], new])))
            if self._grow(found, True, 2):
                return True
            if max(map(len, found.values())) > _LONGEST_FORMULA:
                break
        return False

    def _leaps(self, found: Mapping[int, str]) -> list[Acceleration]:
        elimination = self.elimination
        edges = [
            edge for node in reversed(list(found)) for edge in self._silent(node) if edge.target in found
        ]
        rules = silent_rules(self.side, edges, found.values(), elimination)
        return leaps_over(rules, {}, elimination.solver, elimination.vocabulary)

    def _count_down(self, found: dict[int, str], heads: list[int]) -> None:
        """For a loop whose rounds differ, as one that halves: add the values from which it comes to its end.

        From each of those, a way leads to what was found, or back to one of them with a smaller measure. The
        measure is not negative at the start of such a way, so they cannot follow one another for ever.
        """
        elimination, (start,) = self.elimination, self.elimination.vocabulary.message("k", ["int"])
        sendable = self._sendable(found)
        for measure in islice(
            self.side.measures([e for g in found for e in self._silent(g)], heads), _MOST_MEASURES
        ):
            guess, nearer = dict.fromkeys(heads, sendable), f"(and (<= 0 {start}) (< {measure} {start}))"
            for _ in range(_ROUNDS_FOR_A_MEASURE):
                passed = {head: any_of([found[head], all_of([guess[head], nearer])]) for head in heads}
                for node in found:
                    passed[node] = elimination.simplest(self._before(node, passed))
                kept = {
                    head: elimination.simplest(substituted({start: measure}, passed[head])) for head in heads
                }
                if not any(elimination.adds(guess[head], kept[head]) for head in heads):
                    elimination.lemmas.update(
                        (all_of([guess[head], negated(kept[head])]), None) for head in heads
                    )
                    found.update({head: any_of([found[head], guess[head]]) for head in heads})
                    break
                guess = kept

    def _sendable(self, found: Mapping[int, str]) -> str:
        """What the send needs of its values, and of the registers that the silent steps leave alone."""
        edges = [edge for node in found for edge in self._silent(node)]
        changed = tuple(
            {self.side.names[r]: None for edge in edges for r, _ in self.side.data_of(edge).updates}
        )
        return self.elimination.simplest(
            self.elimination.some((changed, text) for text in found.values()).text
        )

    def _before(self, node: int, later: Mapping[int, str]) -> str:
        options: list[tuple[Variables, str]] = [
            ((), self.side.guard(edge, self.values))
            for edge in self.side.leaving(node)
            if edge.seen_by(self.role) == self.send
        ]
        for edge in self._silent(node):
            passed = self.elimination.vocabulary.message("u", sorts_of(edge.payload))
            text, exact = self._known.get(edge.target) or (later[edge.target], True)
            options.append(
                (
                    passed,
                    all_of(
                        [self.side.guard(edge, passed), substituted(self.side.updates(edge, passed), text)]
                    ),
                )
            )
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
