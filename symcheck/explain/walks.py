"""From a failing walk of a whole system to a violation with a replayed trace."""

from __future__ import annotations

from symcheck.execution.replay import replay
from symcheck.explain import wording
from symcheck.explain.blocking import held_up_by
from symcheck.explain.witness import Scene, Way
from symcheck.model.errors import InternalError
from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, SEND, Action, Transition
from symcheck.model.network import Queue
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, FailingWalk, Fault, Question
from symcheck.model.result import Ending, Event, Violation


def violation_of(question: Question, walk: FailingWalk, deadline: Deadline) -> tuple[Violation, Scene]:
    """The violation, and the scene for its remedy. Raises `InternalError` unless it replays."""
    protocol, machine = question.protocol, question.machine(walk.role)
    events, state, way = _execute(question, walk)
    fault = Fault(walk.condition, walk.role, state)
    subterm = walk.edges[-1].target if walk.edges else protocol.root
    wrong = _wrong_action(question, walk, state, subterm)
    due = _due_interaction(question, walk, subterm)
    offered = due.seen_by(walk.role) if due else None

    ending: Ending
    if wrong:
        ending = "illegal-step"
        events.append(Event(walk.role, wrong))
    elif offered:
        ending = "missing-step"
        events.append(Event(walk.role, offered))
    elif walk.condition == Condition.FINAL_STATE:
        ending = "not-final"
    else:
        raise InternalError(f"the walk for {fault} does not end in it")
    trace = tuple(events)
    replay(protocol, question.machines, fault, trace, ending, deadline, network=question.network)

    message = wording.about_machine(question, fault, subterm, wrong, offered)
    location = machine.outgoing[state][wrong].location if wrong else machine.locate(state)
    violation = Violation(*fault, message, location, explained=True, ending=ending, trace=trace)
    return violation, Scene(fault, way)


def _wrong_action(question: Question, walk: FailingWalk, state: str, subterm: int) -> Action | None:
    """The send or receive that the role at fault can take at the walk's end, and should not."""
    if walk.condition == Condition.SEND_VALIDITY:
        has = question.machine(walk.role).outgoing[state]
        reachable = wording.upcoming(question.protocol, walk.role, subterm)
        return next((x for x in has if x.is_send and x not in reachable), None)
    if walk.condition == Condition.RECEIVE_VALIDITY and walk.watch:
        return walk.watch.receive
    return None


def _due_interaction(question: Question, walk: FailingWalk, subterm: int) -> Interaction | None:
    """The interaction in which the role at fault should have taken part, and did not."""
    if walk.condition == Condition.RECEIVE_VALIDITY and walk.watch:
        return walk.edges[walk.watch.step]
    if walk.condition == Condition.RECEIVE_EXHAUSTIVITY:
        return walk.edges[-1]
    if walk.condition == Condition.SEND_PRESERVATION:
        return question.protocol.edges[subterm][0]
    return None


def _execute(question: Question, walk: FailingWalk) -> tuple[list[Event], str, Way]:
    """The events of a walk, the state in which it leaves the role at fault, and that role's way there.

    Each role takes its part until it freezes: it lacks the step, starts to watch, or is held up.
    """
    outgoing = {machine.role: machine.outgoing for machine in question.machines}
    states = {machine.role: machine.initial for machine in question.machines}
    stuck: set[str | Queue] = set()
    events: list[Event] = []
    way: list[tuple[Transition, Interaction]] = []

    def take(role: str, step: Transition, edge: Interaction) -> None:
        states[role] = step.target
        events.append(Event(role, step.action))
        if role == walk.role:
            way.append((step, edge))

    for index, edge in enumerate(walk.edges):
        sender, receiver = edge.sender, edge.receiver
        send = outgoing[sender][states[sender]].get(Action(receiver, SEND, edge.label))
        receive = outgoing[receiver][states[receiver]].get(Action(sender, RECEIVE, edge.label))
        if walk.watch and walk.watch.step == index:
            stuck.add(walk.watch.role)
        if send is None:
            stuck.add(sender)
        if receive is None:
            stuck.add(receiver)
        stuck |= held_up_by(edge, stuck, question.network)
        if send and sender not in stuck:
            take(sender, send, edge)
        if receive and receiver not in stuck:
            take(receiver, receive, edge)
    return events, states[walk.role], way
