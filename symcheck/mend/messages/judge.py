"""Judges by the fixpoint engine whether added messages make a protocol implementable; and meters the work."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from symcheck.model.additions import Relay, with_additions
from symcheck.model.limits import Deadline
from symcheck.model.meter import Meter, OverBudget
from symcheck.model.question import Condition, Fault, Question
from symcheck.reference.engine import ReferenceEngine

RACES = (Condition.RECEIVE_VALIDITY, Condition.ARRIVAL_ORDER)

# A step is one edge that a local check looks at. Each part of a whole check takes about this many.
_TO_START_A_CHECK, _FOR_AN_INTERACTION, _FOR_A_TURN_OF_A_LOOP = 160, 12, 4
# The engine's own budget in each check. Races are NP-hard, and another mend may well be easier to check.
_STEPS_FOR_A_RACE_IN_A_MEND = 100_000


class Share(NamedTuple):
    """An amount of work: so many steps, and as many more as so many checks of the protocol take."""

    steps: int
    checks: int


class Judge(Deadline):
    """Checks mends, and raises `OverBudget` once all the work on them has passed its share.

    It is also the engine's deadline. The engine calls `check` in each turn of its loops, which meters them.
    """

    def __init__(self, question: Question, deadline: Deadline, share: Share | None) -> None:
        super().__init__(deadline.remaining())
        self.protocol = question.protocol
        self.network = question.network
        self.must_go: Callable[[Fault], bool] = lambda fault: True
        """Whether a mend may not leave this fault."""
        self.admits: Callable[[Sequence[Relay]], object] = lambda relays: True
        """Whether the text can hold these messages together, where that of each alone does not tell."""
        self.meter = Meter()
        self._share = share
        self._limit = math.inf
        self._cheapest_check: int | None = None

    def check(self) -> None:
        """Meter a turn of the engine. Messages can make a race harder, so later checks may be given up."""
        if self._cheapest_check:
            self.spend(_FOR_A_TURN_OF_A_LOOP)
        else:
            super().check()
            self.meter.charge(_FOR_A_TURN_OF_A_LOOP)

    def spend(self, steps: int) -> None:
        super().check()
        # The share is worked out anew, since the cost of a check is learnt as the search goes.
        self.meter.budget = min(self._limit, self.in_steps(self._share)) if self._share else self._limit
        self.meter.spend(steps)

    @contextmanager
    def at_most(self, share: Share) -> Iterator[None]:
        """The block is given up once it has taken this share."""
        self._limit = self.meter.spent + self.in_steps(share)
        try:
            with suppress(OverBudget):
                yield
        finally:
            self._limit = math.inf

    def in_steps(self, share: Share) -> int:
        return share.steps + share.checks * self.one_check

    @property
    def one_check(self) -> int:
        """What a check of the protocol costs, as far as is known."""
        return self._cheapest_check or _FOR_AN_INTERACTION * len(self.protocol.interactions)

    def faults_left(self, relays: Sequence[Relay]) -> list[Fault]:
        """The faults that must go, and that the protocol has with these messages. A mend leaves none."""
        additions, before = [addition for relay in relays for addition in relay], self.meter.spent
        size = len(self.protocol.interactions) + len(additions)
        self.spend(_TO_START_A_CHECK + _FOR_AN_INTERACTION * size)
        mended = with_additions(self.protocol, additions)
        engine = ReferenceEngine(mended, self, _STEPS_FOR_A_RACE_IN_A_MEND)
        findings = engine.decide(Question("check", mended, network=self.network))
        self._cheapest_check = min(self.meter.spent - before, self._cheapest_check or self.meter.spent)
        if findings.undecided:
            self.spend(0)  # The engine takes the end of our share for a race that is too hard.
        # A race that is too hard to rule out counts as still there.
        faults = findings.faults.keys() | findings.undecided
        if not faults and relays and not self.admits(relays):
            # Messages that cannot be written tell nobody anything, so their receiver counts as confused.
            faults = {Fault(Condition.SEND_VALIDITY, relays[0][0].receiver, None)}
        return [fault for fault in faults if self.must_go(fault)]
