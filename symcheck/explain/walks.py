"""From a failing walk of a whole system to a violation with a replayed trace."""

from __future__ import annotations

from symcheck.execution.replay import replay
from symcheck.explain import wording
from symcheck.explain.remedies import Scene
from symcheck.model.errors import InternalError
from symcheck.model.limits import Deadline
from symcheck.model.machine import RECEIVE, SEND, Action, Transition
from symcheck.model.network import Queue
from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition, FailingWalk, Fault, Question
from symcheck.model.result import Ending, Event, Violation


def violation_of(question: Question, walk: FailingWalk, deadline: Deadline) -> tuple[Violation, Scene]:
    protocol, machine = question.protocol, question.machine(walk.role)
    events, state, way = _run(question, walk)
    subterm = walk.edges[-1].target if walk.edges else protocol.root
    # What the protocol offered when the role stood still, or offers at the end of the walk.
    offered = None
    wrong: Action | None = None
    if walk.condition == Condition.SEND_VALIDITY:
        reachable = wording.upcoming(protocol, walk.role, subterm)
        wrong = next((x for x in machine.outgoing[state] if x.is_send and x not in reachable), None)
    elif walk.condition == Condition.RECEIVE_VALIDITY and walk.watch:
        wrong, offered = walk.watch.receive, walk.edges[walk.watch.step].seen_by(walk.role)
    elif walk.condition == Condition.RECEIVE_EXHAUSTIVITY:
        offered = walk.edges[-1].seen_by(walk.role)
    elif walk.condition == Condition.SEND_PRESERVATION:
        offered = protocol.edges[subterm][0].seen_by(walk.role)

    fault = Fault(walk.condition, walk.role, state)
    if (last := wrong or offered) is None and walk.condition != Condition.FINAL_STATE:
        raise InternalError(f"the walk for {fault} does not end in it")
    ending: Ending = "illegal-step" if wrong else "missing-step" if offered else "not-final"
    trace = (*events, Event(walk.role, last)) if last else tuple(events)
    replay(protocol, question.machines, fault, trace, ending, deadline, network=question.network)
    message = wording.about_machine(question, fault, subterm, wrong, offered)
    location = machine.outgoing[state][wrong].location if wrong else machine.locate(state)
    violation = Violation(*fault, message, location, explained=True, ending=ending, trace=trace)
    if walk.condition == Condition.RECEIVE_EXHAUSTIVITY:
        return violation, Scene(fault, way, walk.edges[-1].source, None, walk.edges[-1])
    due = protocol.edges[subterm][0] if walk.condition == Condition.SEND_PRESERVATION else None
    return violation, Scene(fault, way, subterm, wrong, due)


def _run(
    question: Question, walk: FailingWalk
) -> tuple[list[Event], str, list[tuple[Transition, Interaction]]]:
    """The events of the roles that are not frozen, and the last state and the steps of the role at fault."""
    machines = {machine.role: machine for machine in question.machines}
    states = {role: machine.initial for role, machine in machines.items()}
    frozen, clogged = set[str](), set[Queue]()
    events: list[Event] = []
    way: list[tuple[Transition, Interaction]] = []

    def take(role: str, action: Action) -> bool:
        step = None if role in frozen else machines[role].outgoing[states[role]].get(action)
        if step:
            states[role] = step.target
            events.append(Event(role, action))
            way.extend([(step, edge)] * (role == walk.role))
        else:
            frozen.add(role)
        return step is not None

    for index, edge in enumerate(walk.edges):
        if walk.watch and walk.watch.step == index:
            frozen.add(walk.watch.role)
        sent, queue = (
            take(edge.sender, Action(edge.receiver, SEND, edge.label)),
            question.network.queue_of(edge),
        )
        if not sent or queue in clogged:
            frozen.add(edge.receiver)
        if sent and not take(edge.receiver, Action(edge.sender, RECEIVE, edge.label)):
            clogged.add(queue)
    return events, states[walk.role], way
