"""A slip (one mistake of a machine's author), the states where it may lie, and the edits that undo it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from symcheck.execution.behaviour import Canonical, Subset
from symcheck.explain.witness import Way
from symcheck.model.errors import listing
from symcheck.model.machine import Machine, Transition
from symcheck.model.names import fresh_name
from symcheck.model.protocol import Interaction
from symcheck.model.result import Edit

# Each waypoint costs a search for states that fit, so a slip is sought only this far before its fault.
_MOST_STEPS_BACK = 24


class Slip(NamedTuple):
    help: str
    edits: tuple[Edit, ...]
    fewest: tuple[Edit, ...] = ()
    """Fewer edits with the same effect, if there are any. They make a text that is harder to read."""


class Waypoint(NamedTuple):
    """A state on the way to a fault, the canonical machine's state there, and the step that led there."""

    state: str
    subset: Subset
    entry: Transition | None = None
    edge: Interaction | None = None
    """The interaction that `entry` was."""


def waypoints_on(way: Way, machine: Machine, canonical: Canonical) -> list[Waypoint]:
    """The last waypoints of a way, in order, up to the fault. The first of them has no entry."""
    last = way[-_MOST_STEPS_BACK:]
    if len(last) == len(way):
        waypoints = [Waypoint(machine.initial, canonical.initial)]
    else:
        step, edge = last[0]
        waypoints = [Waypoint(step.source, (edge.source,))]
    for step, edge in last:
        subset = canonical.moves(waypoints[-1].subset)[step.action]
        waypoints.append(Waypoint(step.target, subset, step, edge))
    return waypoints


class Editing:
    """Gathers the edits for one slip."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.edits: list[Edit] = []
        self._new_states: set[str] = set()

    def __contains__(self, state: object) -> bool:
        return state in self.machine.outgoing or state in self._new_states

    @property
    def added(self) -> list[Transition]:
        return [edit.new for edit in self.edits if edit.new and edit.kind == "add"]

    @property
    def marked(self) -> list[str]:
        return [edit.state for edit in self.edits if edit.state is not None and edit.kind == "mark-final"]

    def new_state(self, like: str, is_final: bool = False) -> str:
        name = fresh_name(like, self)
        self._new_states.add(name)
        self.edits.append(Edit("add-state", self.machine.role, state=name))
        if is_final:
            self.mark_final(name)
        return name

    def introducing(self, state: str) -> str:
        return f"a new {'final ' if state in self.marked else ''}state {state}"

    def mark_final(self, state: str) -> Editing:
        self.edits.append(Edit("mark-final", self.machine.role, state=state))
        return self

    def add(self, *steps: Transition) -> Editing:
        self.edits += (Edit("add", self.machine.role, new=replace(step, location=None)) for step in steps)
        return self

    def remove(self, *steps: Transition) -> Editing:
        self.edits += (Edit("remove", self.machine.role, old=step) for step in steps)
        return self

    def redirect(self, steps: Iterable[Transition], target: str) -> Editing:
        role = self.machine.role
        self.edits += (Edit("redirect", role, step, replace(step, target=target)) for step in steps)
        return self

    def slip(self, help: str, fewest: Editing | None = None) -> Slip:
        if any(edit.old and _is_from_a_wildcard(edit.old) for edit in self.edits):
            help += ", by writing out the wildcard's other messages"
        return Slip(help, tuple(self.edits), tuple(fewest.edits) if fewest else ())


def _is_from_a_wildcard(transition: Transition) -> bool:
    """Whether it was written as `q?_`, so that the user's text has no line for it that could be changed."""
    where = transition.location
    written = where.source.text[where.start : where.end] if where else ""
    return "?_" in written and transition.action.label not in written


def difference(old: Machine, new: Machine) -> tuple[Edit, ...]:
    """The edits that make one machine of the other, which has the same initial state and no fewer marks."""
    editing = Editing(old)
    editing.edits += (Edit("add-state", old.role, state=s) for s in new.states if s not in old.outgoing)
    for state in new.states:
        if state in new.finals and state not in old.finals:
            editing.mark_final(state)
    after = {(step.source, step.action, step.data): step for step in new.transitions}
    for step in old.transitions:
        same = after.pop((step.source, step.action, step.data), None)
        if same is None:
            editing.remove(step)
        elif same.target != step.target:
            editing.redirect([step], same.target)
    return tuple(editing.add(*after.values()).edits)


def actions_of(steps: Iterable[Transition]) -> str:
    """The steps' actions for a sentence, each once: `q!a and q?b`."""
    return listing(dict.fromkeys(str(step.action) for step in steps))
