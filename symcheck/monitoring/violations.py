"""Why an event is not allowed, in words, and with the steps that led to it."""

from __future__ import annotations

from symcheck.model.data import spelt_registers
from symcheck.model.errors import listing
from symcheck.model.question import Condition
from symcheck.model.result import CoreItem, Violation
from symcheck.model.source import Location
from symcheck.monitoring.channel_state import receive_of
from symcheck.monitoring.conversation import Conversation, Objection
from symcheck.monitoring.expecting import Outlook, next_steps, outlook
from symcheck.monitoring.following import Following
from symcheck.monitoring.naming import Naming, Observation

_MOST_NAMED = 5
"""The steps that one sentence lists as possible. The report has the full list below it."""


def violation_of(step: Observation, objection: Objection, following: Following) -> Violation:
    conversation, naming, entry = following.conversation_of(step), following.naming, step.entry
    step = conversation.with_values(step)
    is_known = step.role in conversation.plan.canonical
    ahead = outlook(conversation, step.role) if is_known else Outlook([], [])
    is_forbidden = objection == Objection.FORBIDDEN
    why = (
        _why_forbidden(step, ahead, conversation, naming)
        if is_forbidden
        else _why_absent(step, conversation, naming)
    )
    where = f"in conversation {entry.conversation}, " if entry and entry.conversation is not None else ""
    if where and not conversation.recent:
        where += "which is new or was complete, "
    shown = [*_last_steps(conversation), step]
    expected = next_steps(conversation, step.role)
    return Violation(
        Condition.CONFORMANCE if is_forbidden else Condition.DELIVERY,
        step.role,
        None,
        f"{where}{step.role} {_verb(step)}s {_object(step, naming)}, but {why}",
        entry and entry.location,
        explained=True,
        ending="illegal-step",
        trace=tuple(map(naming.event, shown)),
        core=tuple(CoreItem(edge, use="offered") for edge in ahead.interactions if is_forbidden),
        fix=_help(step, objection, following),
        guards=tuple(_false_guards(step, ahead, conversation)) if is_forbidden else (),
        expected=tuple(dict.fromkeys(map(naming.event, expected))),
        places=tuple(one.entry and one.entry.location for one in shown),
    )


def _verb(step: Observation) -> str:
    return "send" if step.action.is_send else "receive"


def _object(step: Observation, naming: Naming) -> str:
    return f"{naming.event(step).action.label} {'to' if step.action.is_send else 'from'} {step.action.peer}"


def _why_forbidden(step: Observation, ahead: Outlook, conversation: Conversation, naming: Naming) -> str:
    if step.flaw:
        return step.flaw
    if not ahead.steps:
        return "the protocol has no further step for it"
    options = [f"{_verb(option)} {_object(option, naming)}" for option in ahead.steps]
    could = listing(dict.fromkeys(options), _MOST_NAMED, "or")
    if any(edge.seen_by(step.role) == step.action for edge in ahead.interactions):
        if not any(option.action == step.action and option.values is None for option in ahead.steps):
            return f"the guards do not allow that here; it could {could}"
        return "the guards allow that on no run that leads here"
    if any(option.action.is_send for option in ahead.steps):
        return f"the protocol does not allow that here: it must {could}"
    unsent = ""
    if step.entry and step.entry.is_message and conversation.plan.role is None:
        awaited = {(step.role, option.action) for option in ahead.steps}
        is_sent = any(receive_of(send)[:2] in awaited for send in conversation.channels)
        unsent = ", which is behind another message" if is_sent else ", and that has not been sent"
    return f"the protocol does not allow that here: it must first {could}{unsent}"


def _why_absent(step: Observation, conversation: Conversation, naming: Naming) -> str:
    first = conversation.channels.first_with(step)
    alike = [send for send in conversation.channels if receive_of(send)[:2] == step[:2]]
    if first and any(step.values in (None, send.values) for send in alike):
        return f"{_sent(first, naming)} is ahead of it in the queue"
    if other := alike[0] if alike else first:
        return f"that has not been sent; {_sent(other, naming)} is under way"
    return "that has not been sent"


def _sent(send: Observation, naming: Naming) -> str:
    place = send.entry and send.entry.place
    where = f" ({place.file}:{place.line})" if place else ""
    return f"{naming.event(send).action.label} from {send.role} to {send.action.peer}{where}"


def _help(step: Observation, objection: Objection, following: Following) -> str | None:
    conversation, peer = following.conversation_of(step), step.action.peer
    if objection == Objection.NOT_SENT and not conversation.has_moved(peer):
        return f"no step of {peer} comes before it. If only {step.role} is logged, give `--role {step.role}`"
    if objection == Objection.BEHIND_ANOTHER and following.plan.network.name != "bag":
        is_there = any(receive_of(send)[:3] == step[:3] for send in conversation.channels)
        return (
            "if messages can overtake one another in this system, say so with `--network`"
            if is_there
            else None
        )
    return None


def _false_guards(
    step: Observation, ahead: Outlook, conversation: Conversation
) -> list[tuple[Location, str]]:
    if ahead.at is None or step.values is None or step.flaw:
        return []
    found = []
    for edge in (edge for edge in ahead.interactions if edge.seen_by(step.role) == step.action):
        if (guard := edge.data and edge.data.guard) and (where := guard.location or edge.location):
            scope = conversation.plan.stepper.scope(ahead.at, edge, step.values)
            read = spelt_registers({name: value for name, value in scope.items() if name in guard.names})
            found.append((where, f"this is false for {read}" if read else "this is false"))
    return found


def _last_steps(conversation: Conversation) -> list[Observation]:
    """The recent steps, after the earlier sends that they receive, so that every arrow has its start."""
    recent = [step for step, _ in conversation.recent]
    earlier = [send for _, send in conversation.recent if send and all(send is not step for step in recent)]
    return [*earlier, *recent]
