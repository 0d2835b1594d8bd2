"""The notes on a question that has been decided: what is no violation, and is worth a second look.

Where there are guards, the notes are about the expansion. If there is none, they take every guard as true,
and say so.
"""

from __future__ import annotations

from collections.abc import Iterable

from symcheck.driver.cross_checker import CrossChecker
from symcheck.explain import hazards
from symcheck.model.errors import Note
from symcheck.model.graphs import reachable
from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Question
from symcheck.model.records import collector_paused
from symcheck.reference.view import NOTHING, View

_MOST_REMARKS = 20
"""Notes of one kind. More would bury the verdict."""
_GUARDS_IGNORED = "; the guards may rule this out"


def endless_waits(question: Question, cross_checker: CrossChecker) -> list[Note]:
    protocol, roles = question.protocol, list(question.protocol.roles)
    has_guards = _has_guards(protocol.interactions)
    expanded = cross_checker.expansion(question) if has_guards else None
    if expanded:
        protocol = expanded.engine.protocol
    elif has_guards:
        roles = [role for role in roles if not _may_tell_by_values(protocol, role)]
    if not hazards.has_choice(protocol):
        return []
    with collector_paused():
        engine = expanded.engine if expanded else cross_checker.reference
        notes = list(hazards.endless_waits(engine.views_of(roles), cross_checker.deadline))
    return _hedged(notes) if has_guards and not expanded else notes


def dead_branches(question: Question, cross_checker: CrossChecker) -> list[Note]:
    """A note for each branch that no run takes, though some run comes to its choice."""
    dead, protocol = set(cross_checker.never_taken(question)), question.protocol
    if not dead:
        return []
    subterms = reachable([protocol.root], lambda g: (e.target for e in protocol.edges[g] if e not in dead))
    return [
        Note(f"the branch {edge} is never taken, since its guard can never hold there", edge.location)
        for subterm in sorted(subterms)
        for edge in protocol.edges[subterm]
        if edge in dead
    ][:_MOST_REMARKS]


def sorts_spelt_twice(protocol: Protocol) -> list[Note]:
    """A note where `m(int)` and `m(Int)` both occur: without data, they are two messages."""
    if protocol.has_data or not protocol.has_overloads:
        return []
    from symcheck.model.data import types_of

    first: dict[tuple[object, ...], Interaction] = {}
    notes: dict[tuple[object, ...], Note] = {}
    for edge in protocol.interactions:
        message = edge.sender, edge.receiver, protocol.plain_label(edge), types_of(edge.payload)
        if (earlier := first.setdefault(message, edge)).label != edge.label and message not in notes:
            notes[message] = Note(
                f"{edge} and {earlier} count as two messages, since without guards or registers a payload "
                "is only a type's name; if they are one, spell them alike",
                edge.location,
            )
    return list(notes.values())[:_MOST_REMARKS]


def _may_tell_by_values(protocol: Protocol, role: str) -> bool:
    """Whether a message of the role has different guards, so that its values may tell the branch."""
    guards: dict[Action, set[object]] = {}
    for edge, action in zip(protocol.involving[role], protocol.actions(role), strict=True):
        has_values = edge.data and edge.data.variables
        guards.setdefault(action, set()).add(edge.data.guard if edge.data and has_values else None)
    return any(len(different) > 1 for different in guards.values())


def restless_finals(question: Question, cross_checker: CrossChecker) -> list[Note]:
    """A note for each final state that is reached, and that also sends."""
    suspects = [machine for machine in question.machines if _sends_of_finals(machine)]
    if not suspects:
        return []
    steps = [step for machine in suspects for step in machine.transitions]
    has_guards = _has_guards(question.protocol.interactions) or _has_guards(steps)
    expanded = cross_checker.expansion(question) if has_guards else None
    expansion, engine = expanded or (None, cross_checker.reference)
    finite = expansion.question if expansion else question
    sends: dict[tuple[str, str], Transition] = {}
    for view in engine.views_of([machine.role for machine in suspects]):
        for state, send in _restless(finite.machine(view.role), view, cross_checker.deadline).items():
            written = expansion.written_state(view.role, state) if expansion else state
            sends[view.role, written] = send
    notes = [_note(role, state, send) for (role, state), send in sends.items()][:_MOST_REMARKS]
    return _hedged(notes) if has_guards and not expansion else notes


def _note(role: str, state: str, send: Transition) -> Note:
    return Note(
        f"state {state} of {role} is final but also sends; the check assumes that "
        f"{role} goes on there, since stopping would leave the others waiting",
        send.location,
    )


def _sends_of_finals(machine: Machine) -> dict[str, Transition]:
    return {
        state: step
        for state in machine.states
        if state in machine.finals
        for step in machine.outgoing[state].values()
        if step.action.is_send
    }


def _restless(machine: Machine, view: View, deadline: Deadline) -> dict[str, Transition]:
    reached = _reached_states(machine, view, deadline)
    return {state: send for state, send in _sends_of_finals(machine).items() if state in reached}


def _reached_states(machine: Machine, view: View, deadline: Deadline) -> set[str]:
    """The states whose decoration is not empty. With guards, an action may have several targets."""
    targets: dict[tuple[str, Action], list[str]] = {}
    for step in machine.transitions:
        targets.setdefault((step.source, step.action), []).append(step.target)
    pending = [(machine.initial, view.root)]
    reached = set(pending)
    while pending:
        deadline.check()
        state, subterm = pending.pop()
        following = {(state, after) for after in view.silent.get(subterm, ())}
        for action, subterms in view.offered.get(subterm, NOTHING).items():
            for target in targets.get((state, action), ()):
                following.update((target, view.at(after)) for after in subterms)
        pending += following - reached
        reached |= following
    return {state for state, _ in reached}


def _has_guards(steps: Iterable[Interaction | Transition]) -> bool:
    return any(step.data and step.data.guard for step in steps)


def _hedged(notes: list[Note]) -> list[Note]:
    return [Note(note.message + _GUARDS_IGNORED, note.location) for note in notes]
