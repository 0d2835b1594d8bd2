"""Running a trace over a network's queues, to see that it goes wrong in the way that it claims."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from symcheck.execution.behaviour import Behaviour, Canonical, Given
from symcheck.execution.conformance import allows, settle
from symcheck.execution.queues import Queues, receive_of
from symcheck.model.errors import InternalError
from symcheck.model.limits import Deadline
from symcheck.model.machine import SEND, Action, Machine
from symcheck.model.network import P2P, Network
from symcheck.model.protocol import Protocol
from symcheck.model.question import Fault
from symcheck.model.result import Ending, Trace


def replay(
    protocol: Protocol,
    machines: Iterable[Machine],
    fault: Fault,
    trace: Trace,
    ending: Ending,
    deadline: Deadline,
    supertype: Machine | None = None,
    network: Network = P2P,
) -> None:
    """Raise `InternalError` unless the trace runs and ends as `ending` says, in the state at fault.

    Roles without a machine are canonical. With a `supertype`, it is what must forbid the last step.
    """

    def require(claim: bool, otherwise: str) -> None:
        if not claim:
            raise InternalError(f"the trace for {fault} does not replay: {otherwise}")

    queues = Queues(network)
    require(queues.run(trace), "it receives a message that is not first in its queue")
    complete = ending in ("not-final", "overtaken")
    require(complete or (bool(trace) and trace[-1].role == fault.role), "its last step is another role's")
    words: defaultdict[str, list[Action]] = defaultdict(list)
    for role, action in trace if complete else trace[:-1]:
        words[role].append(action)
    # This also shows that every canonical machine can take its steps: they are a word of the protocol.
    require(allows(protocol, protocol.root, words, deadline), "it leaves the protocol before its end")
    given = {machine.role: Given(machine) for machine in machines}
    for role, other in given.items():
        require(_run(other, words[role]) is not None, f"the machine for {role} cannot take its steps")

    behaviour = given.get(fault.role) or Canonical(protocol, fault.role)
    word = words[fault.role]
    state = _run(behaviour, word)
    require(fault.state in (None, state), "it ends in another state")
    if ending == "overtaken":
        require(bool(trace) and trace[-1].action[:2] == (fault.role, SEND), "it ends in no send to the role")
        message = receive_of(trace[-1])
        due, first = message.action, queues.first_with(message).action
        for receive, expected in ((due, True), (first, False)):
            allowed = allows(protocol, protocol.root, {**words, fault.role: [*word, receive]}, deadline)
            require(allowed == expected, f"{receive} is {'allowed' if allowed else 'forbidden'} next")
        return
    if complete:
        require(settle(protocol, protocol.root, words) == (protocol.end, {}), "the run is not complete")
        require(fault.role in given and fault.state not in given[fault.role].machine.finals, "it ends well")
        return
    extended = [*word, trace[-1].action]
    takes = _run(behaviour, extended) is not None
    if supertype:
        require(_run(Given(supertype), word) is not None, "the supertype cannot take the earlier steps")
        allowed = _run(Given(supertype), extended) is not None
    else:
        allowed = allows(protocol, protocol.root, {**words, fault.role: extended}, deadline)
    illegal = ending == "illegal-step"
    require(takes == illegal, f"the machine {'takes' if takes else 'cannot take'} the last step")
    require(allowed != illegal, f"the last step is {'allowed' if allowed else 'forbidden'}")


def _run(behaviour: Behaviour, word: Iterable[Action]) -> object | None:
    state: object | None = behaviour.initial
    for action in word:
        if (state := behaviour.moves(state).get(action)) is None:
            break
    return state
