"""What can come next in a conversation."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from symcheck.model.protocol import Interaction
from symcheck.monitoring.channel_state import receive_of
from symcheck.monitoring.conversation import Conversation
from symcheck.monitoring.naming import Observation

if TYPE_CHECKING:
    from symcheck.execution.data.stepping import At

_MOST_ARRIVED = 100
"""On `bag` any number of messages may be ready at once, and a report lists only a few."""


class Outlook(NamedTuple):
    """The steps that a role is ready for. With data, each has values that would do, if any are known."""

    steps: list[Observation]
    interactions: list[Interaction]
    at: At | None = None
    """With data, where the protocol is then, if that is sure."""
    may_end: bool | None = None
    """With data, whether the protocol can end with no further step of the role, if that is known."""


def outlook(conversation: Conversation, role: str, of_receives: bool = True) -> Outlook:
    """What the role can do next. With `of_receives` false, Z3 is not asked to rule out any receives."""
    plan, values = conversation.plan, conversation.values
    offers = plan.canonical[role].offers(conversation.state_of(role))
    if values is None:
        return _without_values(role, offers)
    if due := values.due(role):
        return Outlook(
            [Observation(role, *due, None)], [edge for edge in offers if edge.seen_by(role) == due[0]]
        )
    belief = values.belief_of(role)
    _, stop, is_sure = belief.next_stop()
    choice = plan.stepper.leaving.get(stop.node, []) if stop else []
    if not (is_sure or any(edge.sender == role for edge in choice)):
        if of_receives and (prospects := belief.prospects()):
            return _without_values(role, prospects.offers)._replace(may_end=prospects.may_end)
        return _without_values(role, [edge for edge in offers if stop is None or edge.receiver == role])
    if stop is None or not choice:
        return Outlook([], [])
    from symcheck.monitoring.guessing import some_values

    steps = []
    for edge in choice:
        found, is_all = some_values(plan.stepper, stop, edge)
        if (action := edge.seen_by(role)) and (found or not is_all):
            steps.append(Observation(role, action, found[0] if found else None, None))
    return Outlook(steps, choice, stop if is_sure else None, may_end=False)


def _without_values(role: str, offers: list[Interaction]) -> Outlook:
    actions = dict.fromkeys(filter(None, (edge.seen_by(role) for edge in offers)))
    return Outlook([Observation(role, action, None, None) for action in actions], offers)


def next_steps(conversation: Conversation, first: str | None = None) -> list[Observation]:
    """The steps that any role can take now, with those of `first` first. A receive needs its message."""
    plan, found = conversation.plan, list[Observation]()
    for role in sorted(plan.roles, key=lambda role: role != first):
        moves = plan.canonical[role].moves(conversation.state_of(role))
        arrived = list(map(receive_of, islice(conversation.channels.ready_for(role, moves), _MOST_ARRIVED)))
        steps = outlook(conversation, role, of_receives=bool(arrived) or plan.role is not None).steps
        if conversation.values and conversation.values.due(role):
            found += (step for step in steps if conversation.has_arrived(step))
        elif plan.role is None:
            found += (step for step in steps if step.action.is_send)
            found += (step for step in arrived if any(step.action == ready.action for ready in steps))
        else:
            found += steps
    return found


def is_finished(conversation: Conversation) -> bool:
    """Whether the conversation may end here. One role may rest while the others go on without it."""
    if (role := conversation.plan.role) is None:
        return conversation.has_ended()
    ahead = outlook(conversation, role)
    may_end = conversation.may_rest(role) if conversation.values is None else ahead.may_end
    return not ahead.steps or bool(may_end)
