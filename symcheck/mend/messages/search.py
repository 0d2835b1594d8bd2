"""Messages that make a protocol implementable, and as few of them as a search finds.

It starts from a mend that is sure to work, drops what it can, and then trades two messages for one. Last, it
replaces messages between roles that otherwise never talk.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Set
from contextlib import suppress
from itertools import combinations

from symcheck.mend.messages.announcements import Placing, Telling
from symcheck.mend.messages.judge import RACES, Judge, Share
from symcheck.mend.messages.starts import starts
from symcheck.mend.messages.thinning import Thinning
from symcheck.model.additions import Relay
from symcheck.model.limits import Deadline
from symcheck.model.meter import OverBudget
from symcheck.model.question import Fault, Question

_FOR_EACH_IDEA = Share(steps=700_000, checks=24)
_FOR_TRADES = Share(steps=1_000_000, checks=0)
_FOR_HELP = Share(steps=15_000, checks=0)
# With work for fewer checks, the search for a trade would be given up before it could succeed.
_CHECKS_FOR_A_TRADE = 20


class Mender:
    """`share` bounds all its work; past it, `OverBudget` is raised."""

    def __init__(
        self, question: Question, place: Placing, deadline: Deadline, share: Share | None = None
    ) -> None:
        self.protocol = question.protocol
        self.judge = Judge(question, deadline, share)
        self._telling = Telling(self.protocol, place)
        self._thinning = Thinning(self.judge, self._telling)

    def ever_fewer(self) -> Iterator[list[Relay]]:
        """Mends, each better than the one before. No message can be dropped from the last."""
        at_fault = {fault.role for fault in self.judge.faults_left([])}
        return self._search(at_fault, _FOR_EACH_IDEA, _FOR_TRADES)

    def for_role(self, role: str, known: Collection[Fault]) -> list[Relay] | None:
        """Messages after which the role has no fault, and no other has one that is not `known`."""
        self.judge.must_go = lambda fault: fault.role == role or fault not in known
        best = None
        with suppress(OverBudget):
            for mend in self._search({role}, _FOR_HELP, _FOR_HELP):
                best = mend
        return best

    def _search(self, at_fault: Set[str], for_an_idea: Share, for_trades: Share) -> Iterator[list[Relay]]:
        others = starts(self.judge, self._telling, at_fault)
        best = next(others, None)
        if best is None:
            return
        for best in self._thinning.dropping(best):  # noqa: B020
            yield best
        other = self._best_from(others, best, for_an_idea)
        if other is not best:
            yield (best := other)
        limit = self.judge.spent + self.judge.in_steps(for_trades)
        while better := self._among_acquaintances(best, for_an_idea) or self._trade(best, limit):
            for best in self._thinning.dropping(better):
                yield best

    def _best_from(self, others: Iterator[list[Relay]], best: list[Relay], share: Share) -> list[Relay]:
        """Of the mend in hand, and of what is left of each other start."""
        with self.judge.at_most(share):
            while self._cost(best) > (1, 0) and (start := next(others, None)):
                *_, thinned = self._thinning.dropping(start)
                best = min(best, thinned, key=self._cost)
        return best

    def _cost(self, lines: list[Relay]) -> tuple[int, int]:
        return len(lines), sum(not self._telling.are_acquainted(line) for line in lines)

    def _among_acquaintances(self, lines: list[Relay], share: Share) -> list[Relay] | None:
        best = None
        with self.judge.at_most(share):
            for other in self._thinning.among_acquaintances(lines):
                best = other
        return best

    def _trade(self, lines: list[Relay], limit: int) -> list[Relay] | None:
        """A mend with one message in place of two, if one is found before the work spent passes `limit`."""
        if self.judge.spent + _CHECKS_FOR_A_TRADE * self.judge.one_check > limit:
            return None
        for pair in combinations(range(len(lines)), 2):
            rest = [line for index, line in enumerate(lines) if index not in pair]
            for line in self._candidates(self.judge.faults_left(rest)):
                if self.judge.spent > limit:
                    return None
                if not self.judge.faults_left([*rest, line]):
                    return [*rest, line]
            if self.judge.spent > limit:
                return None
        return None

    def _candidates(self, faults: list[Fault]) -> Iterator[Relay]:
        """The single messages that might mend all these faults.

        A race can be settled by holding back any role. Any other fault needs a message to the role that has
        it, so one message is not tried where several roles are at fault.
        """
        at_fault = {fault.role for fault in faults}
        if all(fault.condition in RACES for fault in faults):
            receivers = self.protocol.roles
        elif len(at_fault) == 1:
            receivers = tuple(at_fault)
        else:
            return
        for edge in self.protocol.interactions:
            yield from self._telling.lines(self._telling.from_either(edge, receivers))
