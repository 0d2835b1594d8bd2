"""Whether messages mend a protocol, by a check of the whole; and the account of all work on a mend."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from symcheck.model.additions import Relay, with_additions
from symcheck.model.limits import Deadline
from symcheck.model.meter import FIXPOINT_IS_SPENT, OverBudget
from symcheck.model.question import Condition, Fault, Question
from symcheck.reference.engine import ReferenceEngine

RACES = (Condition.RECEIVE_VALIDITY, Condition.ARRIVAL_ORDER)

# Work is counted in steps of a glance. So many take about as long as each of these parts of a check.
_TO_START_A_CHECK, _FOR_AN_INTERACTION, _FOR_A_TURN_OF_A_LOOP = 160, 12, 4
_STEPS_FOR_A_RACE = 100_000


class Share(NamedTuple):
    """So many steps, and as many more as so many checks of the protocol take."""

    steps: int
    checks: int


class Judge(Deadline):
    """Past its share, `OverBudget` is raised. It is the engine's deadline, which lets it count that work."""

    def __init__(self, question: Question, deadline: Deadline, share: Share | None) -> None:
        super().__init__(deadline.remaining())
        self.protocol = question.protocol
        self.network = question.network
        self.must_go: Callable[[Fault], bool] = lambda fault: True
        """Whether a mend may not leave this fault."""
        self.admits: Callable[[Sequence[Relay]], object] = lambda lines: True
        """Whether the text can hold these messages together, where that of each alone does not tell."""
        self.spent = 0
        self._share = share
        self._limit = math.inf
        self._cheapest_check: int | None = None

    def check(self) -> None:
        """Added messages can make a race far harder, so any check but the first may be given up."""
        if self._cheapest_check:
            self.spend_steps(_FOR_A_TURN_OF_A_LOOP)
        else:
            super().check()
            self.spent += _FOR_A_TURN_OF_A_LOOP

    def spend_steps(self, steps: int) -> None:
        super().check()
        self.spent += steps
        if self.spent > self._limit or (self._share and self.spent > self.in_steps(self._share)):
            raise OverBudget(FIXPOINT_IS_SPENT)

    @contextmanager
    def at_most(self, share: Share) -> Iterator[None]:
        """The block is given up once it has taken this share."""
        self._limit = self.spent + self.in_steps(share)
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

    def faults_left(self, lines: Sequence[Relay]) -> list[Fault]:
        """Those that must go, and that the protocol has with these messages. A mend leaves none."""
        additions, before = [addition for line in lines for addition in line], self.spent
        self.spend_steps(
            _TO_START_A_CHECK + _FOR_AN_INTERACTION * (len(self.protocol.interactions) + len(additions))
        )
        mended = with_additions(self.protocol, additions)
        engine = ReferenceEngine(mended, self, _STEPS_FOR_A_RACE)
        findings = engine.decide(Question("check", mended, network=self.network))
        self._cheapest_check = min(self.spent - before, self._cheapest_check or self.spent)
        if findings.undecided:
            self.spend_steps(0)  # The engine takes the end of our share for a race that is too hard.
        # A race that is too hard to rule out counts as still there.
        faults = findings.faults.keys() | findings.undecided
        if not faults and lines and not self.admits(lines):
            # Messages that cannot be written tell nobody anything, so their receiver counts as confused.
            faults = {Fault(Condition.SEND_VALIDITY, lines[0][0].receiver, None)}
        return [fault for fault in faults if self.must_go(fault)]
