"""A machine's steps with no regard to their data, in a form that is cheap to edit."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Container, Iterable, MutableMapping, Sequence
from typing import NamedTuple

from symcheck.model.graphs import reachable
from symcheck.model.machine import Machine, Transition
from symcheck.model.protocol import Protocol
from symcheck.model.result import Edit


class MachineShape(NamedTuple):
    leaving: MutableMapping[str, list[Transition]]
    finals: Container[str]
    marked: frozenset[str] = frozenset()
    """The states that edits have made final."""

    @classmethod
    def of(cls, machine: Machine) -> MachineShape:
        leaving: dict[str, list[Transition]] = {state: [] for state in machine.states}
        for step in machine.transitions:
            leaving[step.source].append(step)
        return cls(leaving, machine.finals)

    def is_final(self, state: str) -> bool:
        return state in self.finals or state in self.marked

    def after(self, edits: Sequence[Edit]) -> MachineShape:
        """The shape after some edits. It is laid over this one, so it costs only the states that change."""
        removed = {edit.old for edit in edits if edit.old}
        added = [edit.new for edit in edits if edit.new]
        changed: dict[str, list[Transition]] = {}
        for state in {step.source for step in (*removed, *added)}:
            changed[state] = [step for step in self.leaving.get(state, ()) if step not in removed]
        for step in added:
            changed[step.source].append(step)
        marked = set()
        for edit in edits:
            if edit.state is not None and edit.kind == "add-state":
                changed.setdefault(edit.state, [])
            elif edit.state is not None:
                marked.add(edit.state)
        return MachineShape(ChainMap(changed, self.leaving), self.finals, self.marked | marked)

    def connected(self, initial: str) -> set[str]:
        """The states to which any steps lead, whether or not the protocol has them."""
        return set(reachable([initial], lambda state: (step.target for step in self.leaving[state])))

    def reached(self, protocol: Protocol, role: str, initial: str) -> set[str]:
        """The states that the protocol would take the machine to, if every guard could hold."""

        def onward(cell: tuple[str, int]) -> Iterable[tuple[str, int]]:
            state, subterm = cell
            for edge in protocol.edges[subterm]:
                action = edge.seen_by(role)
                if action is None:
                    yield state, edge.target
                else:
                    yield from ((t.target, edge.target) for t in self.leaving[state] if t.action == action)

        return {state for state, _ in reachable([(initial, protocol.root)], onward)}
