"""Messages that make a protocol implementable, and as few of them as hill climbing finds.

It starts from a mend that works (`starts.py`), and drops what it can (`thinning.py`); and then does so from
other starts. From the best of these it climbs by two moves: to replace a message between roles that otherwise
never talk, and to trade two messages for one. The result is a local optimum, not always the shortest mend.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Set
from contextlib import suppress
from itertools import combinations

from symcheck.mend.messages.announcements import Announcements, Placing
from symcheck.mend.messages.judge import RACES, Judge, Share
from symcheck.mend.messages.starts import starts
from symcheck.mend.messages.thinning import Thinning
from symcheck.model.additions import Relay
from symcheck.model.limits import Deadline
from symcheck.model.meter import OverBudget
from symcheck.model.question import Fault, Question

# Once there is a mend, each idea for a better one has a bound, since the answer can do without it.
_FOR_EACH_IDEA = Share(steps=700_000, checks=24)
# Trades take a check for each pair of messages and each candidate, so only small protocols can afford them.
_FOR_TRADES = Share(steps=1_000_000, checks=0)
# Help uses this in place of the two shares above, since its work must last for all the roles.
_FOR_HELP = Share(steps=15_000, checks=0)
# With work for fewer checks, the search for a trade would be given up before it could succeed.
_CHECKS_FOR_A_TRADE = 20


class Mender:
    """The search for one protocol. `share` bounds all its work; past it, `OverBudget` is raised."""

    def __init__(
        self, question: Question, place: Placing, deadline: Deadline, share: Share | None = None
    ) -> None:
        self.protocol = question.protocol
        self.judge = Judge(question, deadline, share)
        self._announcements = Announcements(self.protocol, place)
        self._thinning = Thinning(self.judge, self._announcements)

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
        others = starts(self.judge, self._announcements, at_fault)
        best = next(others, None)
        if best is None:
            return
        for best in self._thinning.dropping(best):  # noqa: B020
            yield best
        other = self._best_from(others, best, for_an_idea)
        if other is not best:
            yield (best := other)
        # Trades stop between checks, and not within one, so they only read the meter.
        limit = self.judge.meter.spent + self.judge.in_steps(for_trades)
        while better := self._among_acquaintances(best, for_an_idea) or self._trade(best, limit):
            for best in self._thinning.dropping(better):
                yield best

    def _best_from(self, others: Iterator[list[Relay]], best: list[Relay], share: Share) -> list[Relay]:
        """The best of the mend in hand, and of what thinning leaves of each other start."""
        with self.judge.at_most(share):
            while self._cost(best) > (1, 0) and (start := next(others, None)):
                *_, thinned = self._thinning.dropping(start)
                best = min(best, thinned, key=self._cost)
        return best

    def _cost(self, relays: list[Relay]) -> tuple[int, int]:
        return len(relays), sum(not self._announcements.are_acquainted(relay) for relay in relays)

    def _among_acquaintances(self, relays: list[Relay], share: Share) -> list[Relay] | None:
        best = None
        with self.judge.at_most(share):
            for other in self._thinning.among_acquaintances(relays):
                best = other
        return best

    def _trade(self, relays: list[Relay], limit: int) -> list[Relay] | None:
        """A mend with one message in place of two, if one is found before the work spent passes `limit`."""
        if self.judge.meter.spent + _CHECKS_FOR_A_TRADE * self.judge.one_check > limit:
            return None
        for pair in combinations(range(len(relays)), 2):
            rest = [relay for index, relay in enumerate(relays) if index not in pair]
            for relay in self._candidates(self.judge.faults_left(rest)):
                if self.judge.meter.spent > limit:
                    return None
                if not self.judge.faults_left([*rest, relay]):
                    return [*rest, relay]
            if self.judge.meter.spent > limit:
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
            yield from self._announcements.relays(self._announcements.from_either(edge, receivers))
