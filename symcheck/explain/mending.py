"""Messages that make a protocol implementable, and as few of them as a search finds.

It starts from a mend that is sure to work, drops what it can, and then trades two messages for one.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from itertools import combinations

from symcheck.explain.telling import Tell, Telling
from symcheck.model.additions import Addition, Line, with_additions
from symcheck.model.limits import Deadline
from symcheck.model.question import Condition, Fault, Question
from symcheck.reference.budget import Budget, OverBudget
from symcheck.reference.engine import ReferenceEngine

Place = Callable[[Addition], Line | None]
"""How a message would be written, or None if the text has no place for it."""

MustGo = Callable[[Fault], bool]
"""Whether a mend may not leave this fault."""

# In interactions checked: for other starts, and for each trade.
_WORK_ON_EACH_IDEA = 60_000
_WORK_ON_HELP = 1_500
# What any check costs, in the same unit, however small its protocol.
_WORK_TO_START_A_CHECK = 10
_STEPS_FOR_A_RACE = 100_000
_RACES = (Condition.RECEIVE_VALIDITY, Condition.ARRIVAL_ORDER)


class Mender:
    """`work` bounds the interactions that are checked in all; past it, `OverBudget` is raised."""

    def __init__(self, question: Question, place: Place, deadline: Deadline, work: int | None = None) -> None:
        self.network = question.network
        self.protocol = question.protocol
        self.place = place
        self.deadline = deadline
        self.admits: Callable[[list[Line]], object] = lambda lines: True
        """Whether the text can hold these messages together, where `place` cannot tell."""
        self._budget = Budget(work)
        self._spent = 0
        self._telling = Telling(self.protocol)

    def ever_fewer(self) -> Iterator[list[Line]]:
        """Mends, each shorter than the one before. No message can be dropped from the last."""
        return self._search(lambda fault: True, _WORK_ON_EACH_IDEA)

    def for_role(self, role: str, known: Collection[Fault]) -> list[Line] | None:
        """Messages after which the role has no fault, and no other has one that is not `known`."""

        def must_go(fault: Fault) -> bool:
            return fault.role == role or fault not in known

        best = None
        with suppress(OverBudget):
            for mend in self._search(must_go, _WORK_ON_HELP):
                best = mend
        return best

    def _search(self, must_go: MustGo, work: int) -> Iterator[list[Line]]:
        """Ever shorter mends. `work` is allowed once for trying other starts, and once for each trade."""
        best: list[Line] | None = None
        limit = self._spent + work
        for start in self._starts(must_go):
            for mend in self._dropping(start, must_go):
                if best is None or len(mend) < len(best):
                    best = mend
                    yield best
            if best is None or len(best) <= 1 or self._spent > limit:
                break
        while best:
            traded = self._trade(best, must_go, self._spent + work)
            if traded is None:
                break
            for mend in self._dropping(traded, must_go):
                best = mend
                yield best

    def _faults_left(self, lines: list[Line], must_go: MustGo) -> list[Fault]:
        """Those that must go, and that the protocol has with these messages. A mend leaves none."""
        self._budget.spend(len(self.protocol.interactions))
        mended = with_additions(self.protocol, (addition for line in lines for addition in line))
        self._spent += len(mended.interactions) + _WORK_TO_START_A_CHECK
        engine = ReferenceEngine(mended, self.deadline, _STEPS_FOR_A_RACE)
        findings = engine.decide(Question("check", mended, network=self.network))
        # A race that is too hard to rule out counts as still there.
        faults = findings.faults.keys() | findings.undecided
        if not faults and not self.admits(lines) and lines:
            # Messages that cannot be written tell nobody anything, so their receiver counts as confused.
            faults = {Fault(Condition.SEND_VALIDITY, lines[0][0].receiver, None)}
        return [fault for fault in faults if must_go(fault)]

    def _starts(self, must_go: MustGo) -> Iterator[list[Line]]:
        """Mends that tell the roles at fault of every choice, in each of three ways."""
        at_fault = {fault.role for fault in self._faults_left([], must_go)}
        telling = self._telling
        for tell in (telling.from_the_chooser, telling.from_the_receiver, telling.in_a_chain):
            lines = self._telling_enough(tell, at_fault, must_go)
            if lines is not None:
                # The order decides which messages are dropped first, so two orders are two starts.
                yield lines
                yield sorted(lines, key=lambda line: line[0].after.source, reverse=True)

    def _telling_enough(self, tell: Tell, at_fault: set[str], must_go: MustGo) -> list[Line] | None:
        """A mend that tells these roles of every choice, and others if need be. None if no such mend works.

        Telling some roles may confuse the teller in turn, who is then told too. If the faults that are left
        name nobody new, the last try tells everyone.
        """
        told = set(at_fault)
        while True:
            roles = [role for role in self.protocol.roles if role in told]
            additions = (addition for edge in self.protocol.interactions for addition in tell(edge, roles))
            lines = self._lines(additions)
            faults = self._faults_left(lines, must_go)
            if not faults:
                return lines
            untold = set(self.protocol.roles) - told
            if not untold:
                return None
            confused = untold & {fault.role for fault in faults}
            told |= confused or untold

    def _lines(self, additions: Iterable[Addition]) -> list[Line]:
        """The additions that have a place in the text. Those that one line makes together come once."""
        lines: dict[frozenset[Addition], Line] = {}
        for addition in additions:
            if line := self.place(addition):
                lines[frozenset(line)] = line
        return list(lines.values())

    def _dropping(self, lines: list[Line], must_go: MustGo) -> Iterator[list[Line]]:
        """The mend, and then what is left of it each time that some of its messages prove needless.

        Of eight messages, it tries to do without four at a time, then two, and then one. Dropping one can
        make another needless, so single messages are tried until a whole round drops none.
        """
        yield lines
        stride = len(lines)
        while lines:
            stride = max(1, stride // 2)
            count_before = len(lines)
            # From the back, so that a drop does not move the messages that are still to be tried.
            for stop in range(len(lines), 0, -stride):
                start = max(0, stop - stride)
                fewer = lines[:start] + lines[stop:]
                if not self._faults_left(fewer, must_go):
                    lines = fewer
                    yield lines
            if stride == 1 and len(lines) == count_before:
                return

    def _trade(self, lines: list[Line], must_go: MustGo, limit: int) -> list[Line] | None:
        """A mend with one message in place of two, if one is found before the work spent passes `limit`."""
        for pair in combinations(range(len(lines)), 2):
            rest = [line for index, line in enumerate(lines) if index not in pair]
            for line in self._candidates(self._faults_left(rest, must_go)):
                if self._spent > limit:
                    return None
                if not self._faults_left([*rest, line], must_go):
                    return [*rest, line]
            if self._spent > limit:
                return None
        return None

    def _candidates(self, faults: list[Fault]) -> Iterator[Line]:
        """The single messages that might mend all these faults.

        A race can be settled by holding back any role. Any other fault needs a message to the role that has
        it, so one message is not tried where several roles are at fault.
        """
        at_fault = {fault.role for fault in faults}
        if all(fault.condition in _RACES for fault in faults):
            receivers = self.protocol.roles
        elif len(at_fault) == 1:
            receivers = tuple(at_fault)
        else:
            return
        for edge in self.protocol.interactions:
            yield from self._lines(self._telling.from_either(edge, receivers))
