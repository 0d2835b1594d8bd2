"""What can come next in a conversation."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from symcheck.commands.monitoring.conversation import Conversation
from symcheck.commands.monitoring.naming import Step
from symcheck.commands.monitoring.post import receive_of
from symcheck.model.protocol import Interaction

if TYPE_CHECKING:
    from symcheck.execution.data.stepping import At


class Outlook(NamedTuple):
    """The steps that a role is ready for. With data, each has values that would do, where those are known."""

    steps: list[Step]
    interactions: list[Interaction]
    at: At | None = None
    """With data, where the protocol is then, if that is sure."""


def outlook(conversation: Conversation, role: str) -> Outlook:
    plan, values = conversation.plan, conversation.values
    offers = plan.canonical[role].offers(conversation.state_of(role))
    if values is None:
        return _without_values(role, offers)
    if due := values.due(role):
        return Outlook([Step(role, *due, None)], [edge for edge in offers if edge.seen_by(role) == due[0]])
    _, stop, is_sure = values.next_stop(role)
    if stop is None:
        return _without_values(role, [] if is_sure else offers)
    choice = plan.stepper.leaving.get(stop.node, [])
    if not (is_sure or any(edge.sender == role for edge in choice)):
        return _without_values(role, [edge for edge in offers if edge.receiver == role])
    from symcheck.execution.data.guessing import some_values

    steps = []
    for edge in choice:
        found, is_all = some_values(plan.stepper, stop, edge)
        if (action := edge.seen_by(role)) and (found or not is_all):
            steps.append(Step(role, action, found[0] if found else None, None))
    return Outlook(steps, choice, stop if is_sure else None)


def _without_values(role: str, offers: list[Interaction]) -> Outlook:
    actions = dict.fromkeys(filter(None, (edge.seen_by(role) for edge in offers)))
    return Outlook([Step(role, action, None, None) for action in actions], offers)


def next_steps(conversation: Conversation, first: str | None = None) -> list[Step]:
    """Of all roles, with those of `first` before the others. A receive needs its message to be there."""
    plan, found = conversation.plan, list[Step]()
    for role in sorted(plan.roles, key=lambda role: role != first):
        steps = outlook(conversation, role).steps
        found += (step for step in steps if step.action.is_send or plan.role is not None)
        receives = {step.action for step in steps}
        arrived = map(receive_of, conversation.post.ready_for(role))
        due = conversation.values and conversation.values.due(role)
        found += (step for step in arrived if step.action in receives and (not due or due[1] == step.values))
    return found


def is_finished(conversation: Conversation) -> bool:
    """Whether nothing is owed. One role may rest where the others may go on for ever without it."""
    if (role := conversation.plan.role) is None:
        return conversation.has_ended()
    steps = outlook(conversation, role).steps
    return not steps or (conversation.may_rest(role) and _may_stop(conversation, role, steps))


def _may_stop(conversation: Conversation, role: str, steps: list[Step]) -> bool:
    is_sure = conversation.values is not None and conversation.values.next_stop(role).is_the_only_way
    return not (is_sure or any(step.action.is_send for step in steps))
