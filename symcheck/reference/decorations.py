"""What one word of a role can lead to: in a machine, in its supertype and in the protocol."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Protocol
from symcheck.reference.view import View

Outgoing = Mapping[str, Mapping[Action, Transition]]


def decorate(view: View, initial: str, outgoing: Outgoing, deadline: Deadline) -> dict[str, set[int]]:
    """d(s) for each state s where it is not empty: the least sets closed under steps."""
    role, root = view.role, view.protocol.root
    d = {initial: {root}}
    pending = [(initial, root)]
    while pending:
        deadline.check()
        state, subterm = pending.pop()
        for edge in view.edges[subterm]:
            if (action := edge.seen_by(role)) is None:
                successor = state
            elif action in outgoing[state]:
                successor = outgoing[state][action].target
            else:
                continue
            if edge.target not in d.setdefault(successor, set()):
                d[successor].add(edge.target)
                pending.append((successor, edge.target))
    return d


def decorated_states(protocol: Protocol, machine: Machine, deadline: Deadline) -> set[str]:
    """The states to which some word of the protocol takes the machine."""
    return set(decorate(View(protocol, machine.role), machine.initial, machine.outgoing, deadline))


def triples(
    view: View, initial: tuple[str, str], machine: Outgoing, supertype: Outgoing, deadline: Deadline
) -> set[tuple[str, str, int]]:
    """Each (s, t, G) such that one word takes the machine to s, the supertype to t and the protocol to G."""
    pending = [(*initial, view.protocol.root)]
    reached = set(pending)
    while pending:
        deadline.check()
        s, t, subterm = pending.pop()
        for edge in view.edges[subterm]:
            if (action := edge.seen_by(view.role)) is None:
                triple = s, t, edge.target
            elif action in machine[s] and action in supertype[t]:
                triple = machine[s][action].target, supertype[t][action].target, edge.target
            else:
                continue
            if triple not in reached:
                reached.add(triple)
                pending.append(triple)
    return reached


def pairs(
    initial: tuple[str, str], machine: Outgoing, supertype: Outgoing, deadline: Deadline
) -> Iterator[tuple[str, str]]:
    """Each (s, t) such that one word takes the machine to s and the supertype to t."""
    pending, reached = [initial], {initial}
    while pending:
        deadline.check()
        s, t = pending.pop()
        yield s, t
        for action in machine[s]:
            if action in supertype[t]:
                pair = machine[s][action].target, supertype[t][action].target
                if pair not in reached:
                    reached.add(pair)
                    pending.append(pair)
