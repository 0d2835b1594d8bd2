"""Messages that make a protocol implementable, and as few of them as a search finds.

It starts from a mend that is sure to work, drops what it can, and then trades two messages for one.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, count

from symcheck.model.additions import Addition, Line, with_additions
from symcheck.model.limits import Deadline
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Condition, Fault, Question
from symcheck.reference.budget import Budget, OverBudget
from symcheck.reference.engine import ReferenceEngine

Place = Callable[[Addition], Line | None]
"""How a message would be written, or None if the text has no place for it."""

Left = Callable[[set[Fault]], set[Fault]]

# In interactions checked: for other starts, and for each trade.
_WORK_ON_EACH_IDEA = 60_000
_WORK_ON_HELP = 1_500
_STEPS_FOR_A_RACE = 100_000
_RACES = (Condition.RECEIVE_VALIDITY, Condition.ARRIVAL_ORDER)


class Mender:
    """`work` bounds the interactions that are checked in all; past it, `OverBudget` is raised."""

    def __init__(self, question: Question, place: Place, deadline: Deadline, work: int | None = None) -> None:
        self.network = question.network
        self.protocol = protocol = question.protocol
        self.place = place
        self.deadline = deadline
        self.admits: Callable[[list[Line]], object] = lambda lines: True
        """Whether the text can hold these messages together, where `place` cannot tell."""
        self._budget = Budget(work)
        self._spent = 0
        self._labels = _new_labels(protocol)

    def ever_fewer(self) -> Iterator[list[Line]]:
        """Mends, each shorter than the one before. No message can be dropped from the last."""
        return self._search(lambda faults: faults, _WORK_ON_EACH_IDEA)

    def for_role(self, role: str, known: Collection[Fault]) -> list[Line] | None:
        """Messages after which the role has no fault, and no other has one that is not `known`."""

        def left(faults: set[Fault]) -> set[Fault]:
            return {fault for fault in faults if fault.role == role or fault not in known}

        found: deque[list[Line]] = deque(maxlen=1)
        with suppress(OverBudget):
            found.extend(self._search(left, _WORK_ON_HELP))
        return found[0] if found else None

    def _search(self, left: Left, work: int) -> Iterator[list[Line]]:
        """`left` picks the faults that must go."""
        best: list[Line] | None = None
        limit = self._spent + work
        for start in self._starts(left):
            for mend in self._dropping(start, left):
                if best is None or len(mend) < len(best):
                    yield (best := mend)
            if len(best or ()) <= 1 or self._spent > limit:
                break
        while best and (traded := self._trade(best, left, self._spent + work)):
            for best in self._dropping(traded, left):
                yield best

    def _faults(self, lines: list[Line]) -> set[Fault]:
        self._budget.spend(len(self.protocol.interactions))
        mended = with_additions(self.protocol, (addition for line in lines for addition in line))
        self._spent += len(mended.interactions) + 10
        findings = ReferenceEngine(mended, self.deadline, _STEPS_FOR_A_RACE).decide(
            Question("check", mended, network=self.network)
        )
        if (faults := findings.faults.keys() | findings.undecided) or self.admits(lines):
            return faults
        return {Fault(Condition.SEND_VALIDITY, lines[0][0].receiver, None)} if lines else set()

    def _starts(self, left: Left) -> Iterator[list[Line]]:
        """Mends that tell the roles at fault of every choice. Telling some may confuse the teller in turn."""
        at_fault = {fault.role for fault in left(self._faults([]))}
        for tell in (self._from_the_chooser, self._from_the_receiver, self._in_a_chain):
            told, size = set(at_fault), -1
            while size < (size := len(told)):
                roles = [role for role in self.protocol.roles if role in told]
                lines = self._lines(
                    addition for edge in self.protocol.interactions for addition in tell(edge, roles)
                )
                if not (faults := left(self._faults(lines))):
                    yield lines
                    yield sorted(lines, key=lambda line: -line[0].after.source)
                    break
                told |= {fault.role for fault in faults} - told or set(self.protocol.roles)

    def _from_the_chooser(self, edge: Interaction, roles: list[str]) -> Iterator[Addition]:
        return self._telling(edge, edge.sender, roles)

    def _from_the_receiver(self, edge: Interaction, roles: list[str]) -> Iterator[Addition]:
        return self._telling(edge, edge.receiver, roles)

    def _telling(self, edge: Interaction, teller: str, roles: list[str]) -> Iterator[Addition]:
        for role in roles if self.protocol.edges[edge.source][1:] else ():
            if role not in (edge.sender, edge.receiver):
                yield Addition(edge, teller, role, self._labels(edge))

    def _in_a_chain(self, edge: Interaction, roles: list[str]) -> Iterator[Addition]:
        """The news goes from role to role, and on to whoever sends next. Only one message is under way."""
        chain = [addition.receiver for addition in self._telling(edge, edge.sender, roles)]
        sender = edge.receiver
        for receiver in [*chain, *(following.sender for following in self.protocol.edges[edge.target][:1])]:
            if receiver != sender:
                yield Addition(edge, sender, sender := receiver, self._labels(edge))

    def _lines(self, additions: Iterable[Addition]) -> list[Line]:
        return list(
            {frozenset(line): line for addition in additions if (line := self.place(addition))}.values()
        )

    def _dropping(self, lines: list[Line], left: Left) -> Iterator[list[Line]]:
        """Many at a time first. Dropping one can make another needless, so it ends after an idle round."""
        yield lines
        stride, dropped = len(lines), True
        while lines and (stride > 1 or dropped):
            stride, dropped = max(1, stride // 2), False
            for stop in range(len(lines), 0, -stride):
                if not left(self._faults(fewer := lines[: max(0, stop - stride)] + lines[stop:])):
                    lines, dropped = fewer, True
                    yield lines

    def _trade(self, lines: list[Line], left: Left, limit: int) -> list[Line] | None:
        """A mend with one message in place of two."""
        for pair in combinations(range(len(lines)), 2):
            rest = [line for index, line in enumerate(lines) if index not in pair]
            faults = left(self._faults(rest))
            racing = all(fault.condition in _RACES for fault in faults)
            at_fault = {fault.role for fault in faults}
            for edge in self.protocol.interactions if racing or len(at_fault) == 1 else ():
                for line in self._lines(self._after(edge, self.protocol.roles if racing else [*at_fault])):
                    if self._spent > limit:
                        return None
                    if not left(self._faults([*rest, line])):
                        return [*rest, line]
            if self._spent > limit:
                return None
        return None

    def _after(self, edge: Interaction, receivers: Sequence[str]) -> Iterator[Addition]:
        for sender in (edge.sender, edge.receiver):
            yield from (Addition(edge, sender, r, self._labels(edge)) for r in receivers if r != sender)


def _new_labels(protocol: Protocol) -> Callable[[Interaction], str]:
    """A label that the protocol lacks. It is the same for the same message, and differs within a choice."""
    taken = {protocol.plain_label(edge) for edge in protocol.interactions}
    given: dict[tuple[str, str, bool], str] = {}
    shared = {
        label
        for choice in protocol.edges
        if choice[1:]
        for label, uses in Counter(edge.label for edge in choice).items()
        if uses > 1
    }

    def label(edge: Interaction) -> str:
        key = edge.label, edge.receiver * (edge.label in shared), len(protocol.edges[edge.source]) > 1
        if key not in given:
            words = "_".join(filter(None, ["chose" if key[2] else "after", *key[:2]]))
            stem = "".join(c if c.isalnum() else "_" for c in words).rstrip("_")
            given[key] = next(name for n in count(1) if (name := f"{stem}{f'_{n}' * (n > 1)}") not in taken)
            taken.add(given[key])
        return given[key]

    return label
