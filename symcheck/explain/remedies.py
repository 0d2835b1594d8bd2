"""A small change to a machine that makes a violation go. Each is tried before it is offered."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from symcheck.execution.behaviour import Canonical
from symcheck.explain.fitting import Fitting
from symcheck.model.errors import nearest
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.names import fresh_name
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Fault
from symcheck.model.result import Edit, edited

_MOST_STEPS_BACK = 3

Change = tuple[Edit, ...]


class Scene(NamedTuple):
    """How a machine came to a fault."""

    fault: Fault
    way: Sequence[tuple[Transition, Interaction]]
    """Its last steps there, each with the interaction that it was."""
    subterm: int
    wrong: Action | None
    """The step that the state has, and should not."""
    offered: Interaction | None
    """The step that is due. If there is neither, the state should be final."""


class Trial(NamedTuple):
    """What a check of one machine found."""

    faults: Set[Fault]
    reached: Set[str]
    """The states that the protocol takes the machine to."""


def remedy(
    protocol: Protocol, machine: Machine, scene: Scene, attempt: Callable[[Machine], Trial | None]
) -> Change:
    """The best change after which the fault is gone, and no state that was reached has a new one.

    The best leaves the fewest faults. Then it leaves the fewest states unused, which tells a mend from a
    cover-up: whoever wrote a state meant the machine to get there.
    """
    before = attempt(machine)
    if before is None:
        return ()
    working: list[tuple[Change, Trial]] = []
    for change in _Changes(protocol, machine, before.reached, scene).likeliest_first():
        after = attempt(edited(machine, list(change)))
        if after is None or scene.fault in after.faults:
            continue
        if any(fault.state in before.reached for fault in after.faults - before.faults):
            continue
        working.append((change, after))
        if not after.faults and len(after.reached) == len(machine.states):
            break
    if not working:
        return ()
    best, _ = min(working, key=lambda tried: _badness(before, tried[1]))
    return best


def _badness(before: Trial, after: Trial) -> tuple[int, int]:
    """A fault that stays counts double, since a new one was only hidden in a state that was not reached."""
    stayed = len(after.faults & before.faults)
    uncovered = len(after.faults) - stayed
    return 2 * stayed + uncovered, -len(after.reached)


class _Changes:
    """The changes that are worth trying for one fault."""

    def __init__(self, protocol: Protocol, machine: Machine, reached: Set[str], scene: Scene) -> None:
        assert scene.fault.state is not None
        self.protocol = protocol
        self.machine = machine
        self.scene = scene
        self.role = machine.role
        self.state = scene.fault.state
        self.has = machine.outgoing[self.state]
        canonical = Canonical(protocol, self.role)
        self.allowed = canonical.moves((scene.subterm,))
        """What the role can do next, at the subterm of the fault."""
        self.fitting = Fitting(machine, canonical, reached)

    def likeliest_first(self) -> Iterator[Change]:
        yield from self._respellings()
        yield from self._removals() if self.scene.wrong else self._additions()
        yield from self._redirections()
        if self.scene.wrong and self.scene.way:
            entry, _ = self.scene.way[-1]
            yield from self._splits(entry)

    def _respellings(self) -> Iterator[Change]:
        """A wrong or unknown action becomes the nearest one that the state lacks."""
        alphabet = self.protocol.alphabet(self.role)
        lacked = [x for x in self.allowed if x not in self.has]
        for action, transition in self.has.items():
            if action in alphabet and action != self.scene.wrong:
                continue
            by_spelling = {str(x): x for x in lacked if x.direction == action.direction}
            if by_spelling:
                meant = nearest(str(action), by_spelling) or next(iter(by_spelling))
                respelt = Transition(self.state, by_spelling[meant], transition.target)
                yield Edit("remove", self.role, old=transition), Edit("add", self.role, new=respelt)

    def _removals(self) -> Iterator[Change]:
        """The wrong step goes: alone, or with the sends after the first that are not allowed either."""
        wrong = self.scene.wrong
        assert wrong is not None
        yield (Edit("remove", self.role, old=self.has[wrong]),)
        forbidden = [x for x in self.has if x.is_send and x not in self.allowed]
        if len(forbidden) > 1:
            further = [x for x in forbidden[1:] if x != wrong]
            yield tuple(Edit("remove", self.role, old=self.has[x]) for x in [wrong, *further])

    def _additions(self) -> Iterator[Change]:
        """The state gets what it lacks: the step that is offered, or else a final mark."""
        offered = self.scene.offered
        missing = offered.seen_by(self.role) if offered else None
        if offered and missing:
            for target in self.fitting.states(offered.target):
                yield (Edit("add", self.role, new=Transition(self.state, missing, target)),)
        else:
            yield (Edit("mark-final", self.role, state=self.state),)

    def _redirections(self) -> Iterator[Change]:
        """One of the last steps on the way leads elsewhere, in case the state is right and the way is not."""
        for transition, edge in reversed(self.scene.way[-_MOST_STEPS_BACK:]):
            for target in self.fitting.states(edge.target, but=transition.target):
                yield (Edit("redirect", self.role, transition, replace(transition, target=target)),)

    def _splits(self, entry: Transition) -> Iterator[Change]:
        """The way by `entry` gets a state of its own. The steps that it needs are copied there, or moved."""
        outgoing = self.machine.outgoing
        needed = [step for x, step in outgoing[entry.target].items() if x in self.allowed]
        if not needed or entry in needed:
            return
        name = fresh_name(entry.target, outgoing)
        copy = (
            Edit("add-state", self.role, state=name),
            Edit("redirect", self.role, entry, replace(entry, target=name)),
            *(Edit("add", self.role, new=replace(step, source=name)) for step in needed),
        )
        yield copy
        yield *copy, *(Edit("remove", self.role, old=step) for step in needed)
