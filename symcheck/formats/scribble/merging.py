"""From a flow graph to a global type, by the subset construction.

A subterm is the set of *openings*: the message points that control can reach next through jumps and choices.
So branches that open with the same message become one. A set with two senders, or with both a message and the
end, is no subterm of a global type, and is refused. *Seeds* are the points that a set is closed from.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from symcheck.formats.scribble.inlining import TypedMessage
from symcheck.formats.scribble.points import END, NOBODY, START, Point
from symcheck.formats.scribble.syntax import StatementKind
from symcheck.model.errors import EITHER_SIDE, RECIPES, InputError, Note, listing
from symcheck.model.graphs import Numbering, reachable
from symcheck.model.limits import DETOUR, SLACK, Limits
from symcheck.model.protocol import Interaction
from symcheck.model.source import Location

_SUBJECT = "the protocol, with its branches merged,"
_MOST_NOTES_ON_OWNERS = 3  # Notes that a choice belongs to another role. A few make the point.


class Merger:
    """Numbers subterms as it meets them. `subterms` holds the openings of each."""

    def __init__(self, points: list[Point], limits: Limits) -> None:
        self.points = points
        self.limits = limits
        self.landing = _landings(points)
        self.numbering = Numbering[tuple[int, ...]]()
        self.subterms = self.numbering.nodes
        self.by_seeds: dict[tuple[int, ...], int] = {}
        self.passed = self.explored = self.size = 0
        self._handed_over: dict[Location, Note] = {}
        # For a subterm inside branches that open alike, the role at which their choice is written.
        self._owners: dict[int, str] = {}

    def notes(self) -> list[Note]:
        """A note wherever branches that open alike first differ in a message that is not their owner's."""
        return list(self._handed_over.values())[:_MOST_NOTES_ON_OWNERS]

    def in_file_order(self) -> list[Interaction]:
        """Every interaction that `START` leads to, in the order of the file. Subterm 0 is the start."""
        self.enter([START])
        return sorted(self.explore(), key=lambda interaction: self.subterms[interaction.source][0])

    def enter(self, starts: Iterable[int], merged: Sequence[Point] = ()) -> int:
        """The subterm at which control is at any of `starts`, having sent the `merged` messages."""
        seeds = tuple({self.landing[start]: None for start in starts})
        if seeds not in self.by_seeds:
            openings, unmade = seeds, False
            if len(seeds) > 1 or self.points[seeds[0]].owner is not None:
                openings, unmade = self._openings(seeds, merged)
            unused = len(self.subterms)
            self.by_seeds[seeds] = self.numbering.number(openings)
            if unmade and self.by_seeds[seeds] == unused:
                self._owners[unused] = NOBODY
        return self.by_seeds[seeds]

    def enter_after(self, source: int, starts: list[int], merged: list[Point]) -> int:
        """As `enter`, for branches that were still `merged` at `source`, and whose owner is kept track of."""
        target = self.enter(starts, merged)
        if len(merged) > 1:
            self._follow_merge(source, target, starts, merged)
        return target

    def explore(self) -> list[Interaction]:
        """The interactions of the subterms met since the last call, and of all that they lead to."""
        points = self.points
        interactions = []
        while self.explored < len(self.subterms):
            source = self.explored
            self.explored += 1
            alike: dict[TypedMessage, list[Point]] = {}
            for opening in self.subterms[source]:
                if message := points[opening].message:
                    alike.setdefault(message, []).append(points[opening])
            for (sender, receiver, label, payload), merged in alike.items():
                where = merged[0].step.location
                target = self.enter_after(source, [point.next[0] for point in merged], merged)
                interactions.append(Interaction(source, sender, receiver, label, target, payload, where))
                self.size += 1
                self.limits.enforce("size", self.size, where, _SUBJECT)
        return interactions

    def _follow_merge(self, source: int, target: int, starts: list[int], merged: list[Point]) -> None:
        owner = self._owners[target] = self._owners.get(source, _sender(merged[0]))
        # Each branch's own choice is where it is written. Only a difference between the branches is news.
        options = {self._next_messages(start) for start in starts}
        if len(options) == 1 or owner == NOBODY:
            return
        sends = [self.points[index] for index in self.subterms[target] if index != END]
        chooser = _sender(sends[0])
        if chooser != owner:
            message = (
                f"the branches open alike, so the choice written at {owner} is in fact {chooser}'s: "
                f"they first differ in what {chooser} sends, on {_lines(sends)}"
            )
            where = merged[0].step.location
            self._handed_over.setdefault(where, Note(message, where))

    def _next_messages(self, start: int) -> frozenset[TypedMessage | None]:
        openings, _ = self._openings((self.landing[start],), ())
        return frozenset(self.points[index].message for index in openings)

    def _openings(self, seeds: tuple[int, ...], merged: Sequence[Point]) -> tuple[tuple[int, ...], bool]:
        """The openings that `seeds` lead to, and whether only choices that are never made lie between."""
        seen: set[int] = set()
        openings: list[int] = []
        choices: list[Point] = []
        pending: list[tuple[int, Point | None]] = [(seed, None) for seed in reversed(seeds)]
        while pending:
            index, choice = pending.pop()
            point = self.points[index]
            if choice and point.message:
                require_owner(choice, point)
            if index in seen:
                continue
            seen.add(index)
            if point.owner is None:
                openings.append(index)
            else:
                choices.append(point)
                pending += [(self.landing[target], point) for target in reversed(point.next)]
        self.passed += len(seen)
        where = (merged[0] if merged else self.points[seeds[0]]).step.location
        self.limits.enforce("size", self.passed // DETOUR - SLACK, where, _SUBJECT)
        sends = [self.points[index] for index in openings if index != END]
        if sends:
            if END in seen:
                raise ends_and_goes_on(sends[0], merged, choices)
            for send in sends:
                if _sender(send) != _sender(sends[0]):
                    raise _two_senders(sends[0], send, merged, choices)
            for choice in choices:
                require_owner(choice, sends[0])
        return tuple(sorted(openings)), {choice.owner for choice in choices} == {NOBODY}


def _sender(point: Point) -> str:
    assert point.message is not None
    return point.message[0]


def _landings(points: list[Point]) -> list[int]:
    """For each point, the first message, choice or end that its jumps lead to."""
    landing = [index if point.message or point.owner else -1 for index, point in enumerate(points)]
    landing[END] = END
    for index in range(len(points)):
        jumps = []
        while landing[index] < 0:
            jumps.append(index)
            index = points[index].next[0]
        for jump in jumps:
            landing[jump] = landing[index]
    return landing


def require_progress(points: list[Point]) -> None:
    """Refuse a loop from which neither a message nor the end can be reached."""
    stuck = {index for index, point in enumerate(points) if not point.message} - {END}
    before: dict[int, list[int]] = {}
    for index in stuck:
        for target in points[index].next:
            before.setdefault(target, []).append(index)
    stuck.difference_update(reachable(before.keys() - stuck, lambda index: before.get(index, ())))
    if not stuck:
        return
    index = min(stuck)
    path: dict[int, int] = {}
    while index not in path:
        path[index] = len(path)
        index = points[index].next[0]
    loop = (points[member].step for member in list(path)[path[index] :])
    step = next(step for step in loop if step.kind in (StatementKind.CONTINUE, StatementKind.DO))
    raise InputError(
        f"`{step.kind.name.lower()} {step.signature.name}` is unguarded: "
        "it comes round again with no message in between, and none can follow",
        step.location,
        hint="send a message in the loop, or remove the loop",
    )


def require_owner(choice: Point, opening: Point) -> None:
    if choice.owner not in (_sender(opening), NOBODY):
        raise InputError(
            f"the choice on {_lines([choice])} is at {choice.owner}, "
            f"but a branch opens with a message from {_sender(opening)}, on {_lines([opening])}",
            opening.step.location,
            related=[choice.step.location],
            hint=f"every branch of `choice at {choice.owner}` opens with a message from it; {EITHER_SIDE}",
        )


def ends_and_goes_on(send: Point, merged: Sequence[Point], choices: list[Point]) -> InputError:
    problem = f"the protocol could both end and go on with the message on {_lines([send])}"
    error = _ambiguous(problem, [send], merged, choices)
    error.hint = f"{error.hint}; for an optional last message, {RECIPES}"
    return error


def _two_senders(one: Point, other: Point, merged: Sequence[Point], choices: list[Point]) -> InputError:
    senders = " and ".join(f"{_sender(point)} ({_lines([point])})" for point in (one, other))
    error = _ambiguous(f"the protocol has two senders, {senders}", [one, other], merged, choices)
    error.hint = f"{error.hint}; {EITHER_SIDE}"
    return error


def _ambiguous(problem: str, sends: list[Point], merged: Sequence[Point], choices: list[Point]) -> InputError:
    unmade = [point for point in choices if point.owner == NOBODY and point.step.kind is StatementKind.CHOICE]
    if unmade:
        cause = f"an endless loop holds up the choice on {_lines(unmade[:1])}, so it is never made, and there"
        hint = "what the other roles do must not depend on its branch: move that out of the choice"
        culprits = unmade[:1]
    elif len(merged) > 1:
        name = merged[0].message[2] if merged[0].message else ""
        cause = f"branches share the message {name or '()'} on {_lines(merged)}, and after it"
        hint = "give the branches different labels, so that the roles can tell them apart"
        culprits = [merged[-1], *merged[:-1][:8]]
    else:
        cause = f"at the choice on {_lines(choices[:1])},"
        hint = "open every branch with a message from the role that chooses"
        culprits = choices[:1]
    first, *others = (point.step.location for point in (*culprits, *sends))
    return InputError(f"{cause} {problem}", first, related=others, hint=hint)


def _lines(points: Iterable[Point]) -> str:
    numbers = sorted({point.step.location.line for point in points})
    return f"line{'s' if numbers[1:] else ''} {listing(map(str, numbers))}"
