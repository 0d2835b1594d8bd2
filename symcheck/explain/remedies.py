"""A small change to a machine that makes a violation go. Each is tried before it is offered."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

from symcheck.execution.behaviour import Canonical
from symcheck.model.errors import nearest
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Fault
from symcheck.model.result import Edit, edited

_MOST_TARGETS = 3
_MOST_STEPS_BACK = 3


class Scene(NamedTuple):
    """How a machine came to a fault."""

    fault: Fault
    way: Sequence[tuple[Transition, Interaction]]
    """Its last steps there, each with the interaction that it was."""
    subterm: int
    wrong: Action | None
    offered: Interaction | None


class Trial(NamedTuple):
    faults: Set[Fault]
    reached: Set[str]
    """The states that the protocol takes the machine to."""


def remedy(
    protocol: Protocol, machine: Machine, scene: Scene, attempt: Callable[[Machine], Trial | None]
) -> tuple[Edit, ...]:
    """The best change after which the fault is gone, and no state that was reached has a new one.

    The best leaves the fewest faults. Then it leaves the fewest states unused, which tells a mend from a
    cover-up: whoever wrote a state meant the machine to get there.
    """
    if (before := attempt(machine)) is None:
        return ()
    best: tuple[tuple[int, int], tuple[Edit, ...]] | None = None
    for edits in _Changes(protocol, machine, before.reached).around(scene):
        after = attempt(edited(machine, list(edits)))
        if after is None or scene.fault in after.faults:
            continue
        if all(fault in before.faults or fault.state not in before.reached for fault in after.faults):
            score = (
                sum(fault in before.faults for fault in after.faults) + len(after.faults),
                -len(after.reached),
            )
            best = (score, edits) if best is None or score < best[0] else best
            if not after.faults and len(after.reached) == len(machine.states):
                break
    return best[1] if best else ()


class _Changes:
    def __init__(self, protocol: Protocol, machine: Machine, reached: Set[str]) -> None:
        self.protocol = protocol
        self.machine = machine
        self.reached = reached
        self.canonical = Canonical(protocol, machine.role)

    def around(self, scene: Scene) -> Iterator[tuple[Edit, ...]]:
        """The likelier first."""
        _, role, state = scene.fault
        assert state is not None
        has, alphabet = self.machine.outgoing[state], self.protocol.alphabet(role)
        lacked = [x for x in self.canonical.moves((scene.subterm,)) if x not in has]
        for action, transition in has.items():
            if action not in alphabet or action == scene.wrong:
                alike = {str(x): x for x in lacked if x.direction == action.direction}
                if meant := nearest(str(action), alike) or next(iter(alike), None):
                    respelt = Transition(state, alike[meant], transition.target)
                    yield Edit("remove", role, old=transition), Edit("add", role, new=respelt)
        if scene.wrong:
            yield (Edit("remove", role, old=has[scene.wrong]),)
            if others := [x for x in has if x.is_send and x not in self.canonical.moves((scene.subterm,))][
                1:
            ]:
                yield tuple(Edit("remove", role, old=has[x]) for x in dict.fromkeys([scene.wrong, *others]))
        elif scene.offered and (missing := scene.offered.seen_by(role)):
            for target in self._fitting(scene.offered.target):
                yield (Edit("add", role, new=Transition(state, missing, target)),)
        else:
            yield (Edit("mark-final", role, state=state),)
        for transition, edge in reversed(scene.way[-_MOST_STEPS_BACK:]):
            for target in self._fitting(edge.target, but=transition.target):
                yield (Edit("redirect", role, transition, replace(transition, target=target)),)
        for transition, _ in scene.way[-1:] if scene.wrong else ():
            yield from self._splits(transition, scene.subterm)

    def _splits(self, entry: Transition, subterm: int) -> Iterator[tuple[Edit, ...]]:
        """The way by `entry` gets a state of its own, with a copy of the steps it needs, or with those."""
        role, state, outgoing = self.machine.role, entry.target, self.machine.outgoing
        name = next(name for n in count(2) if (name := f"{state}_{n}") not in outgoing)
        needed = [step for x, step in outgoing[state].items() if x in self.canonical.moves((subterm,))]
        if needed and entry not in needed:
            copy = (
                Edit("add-state", role, state=name),
                Edit("redirect", role, entry, replace(entry, target=name)),
                *(Edit("add", role, new=replace(step, source=name)) for step in needed),
            )
            yield copy
            yield *copy, *(Edit("remove", role, old=step) for step in needed)

    def _fitting(self, subterm: int, but: str | None = None) -> list[str]:
        """The states that best look like what the role must be at the subterm, two steps ahead."""
        outgoing, finals = self.machine.outgoing, self.machine.finals

        def misfit(state: str, subset: tuple[int, ...], depth: int) -> int:
            moves, has = self.canonical.moves(subset), outgoing[state]
            wrong = sum(x not in moves and x.is_send for x in has) + (
                self.canonical.is_final(subset) and state not in finals
            )
            wrong += len(moves) - sum(x in moves for x in has)
            onward = (misfit(step.target, moves[x], depth - 1) for x, step in has.items() if x in moves)
            return 4 * wrong + (sum(onward) if depth else 0)

        moves = self.canonical.moves((subterm,))
        states = (
            s for s, has in outgoing.items() if s != but and (not moves or any(x in moves for x in has))
        )
        ranked = sorted(states, key=lambda state: (misfit(state, (subterm,), 1), state in self.reached))
        return list(islice(ranked, _MOST_TARGETS))
