"""Which states of a machine look most like what its role must be at a subterm."""

from __future__ import annotations

from collections.abc import Set

from symcheck.execution.behaviour import Canonical
from symcheck.model.machine import Machine

_MOST_STATES = 3


class Fitting:
    """`reached` has the states that the protocol takes the machine to."""

    def __init__(self, machine: Machine, canonical: Canonical, reached: Set[str]) -> None:
        self._machine = machine
        self._canonical = canonical
        self._reached = reached

    def states(self, subterm: int, but: str | None = None) -> list[str]:
        """The few that fit best, two steps ahead. Of two that fit alike, an unused one comes first."""
        moves = self._canonical.moves((subterm,))
        candidates = []
        for state, has in self._machine.outgoing.items():
            if state != but and (not moves or any(x in moves for x in has)):
                candidates.append(state)
        candidates.sort(key=lambda state: (self._misfit(state, subterm), state in self._reached))
        return candidates[:_MOST_STATES]

    def _misfit(self, state: str, subterm: int) -> int:
        """The differences from the canonical machine, in the state and in those one step after it."""
        moves = self._canonical.moves((subterm,))
        misfit = self._differences(state, (subterm,))
        for x, step in self._machine.outgoing[state].items():
            if x in moves:
                misfit += self._differences(step.target, moves[x])
        return misfit

    def _differences(self, state: str, subset: tuple[int, ...]) -> int:
        """The sends too many, the steps too few, and a missing final mark."""
        moves, has = self._canonical.moves(subset), self._machine.outgoing[state]
        extra_sends = sum(x.is_send and x not in moves for x in has)
        lacked = len(moves) - sum(x in moves for x in has)
        lacks_final_mark = self._canonical.is_final(subset) and state not in self._machine.finals
        return extra_sends + lacked + int(lacks_final_mark)
