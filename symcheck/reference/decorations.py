"""Decorations: where one word of a role can lead in a machine, in its supertype and in the protocol.

Each function is reachability in a *synchronous product*. The two or three move together on an action that
they all have, and the protocol moves alone on a silent edge.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Protocol
from symcheck.reference.shortcuts.tau_contraction import views
from symcheck.reference.view import NOTHING, View

Outgoing = Mapping[str, Mapping[Action, Transition]]


def decorate(view: View, initial: str, outgoing: Outgoing, deadline: Deadline) -> dict[str, set[int]]:
    """d(s) for each state s where it is not empty: the least sets closed under steps."""
    d = {initial: {view.root}}
    pending = [(initial, view.root)]
    while pending:
        deadline.check()
        state, subterm = pending.pop()
        has = outgoing[state]
        following = [(state, after) for after in view.silent.get(subterm, ())]
        for action, (target,) in view.offered.get(subterm, NOTHING).items():
            if action in has:
                following.append((has[action].target, view.at(target)))
        for successor, after in following:
            decoration = d.setdefault(successor, set())
            if after not in decoration:
                decoration.add(after)
                pending.append((successor, after))
    return d


def decorated_states(
    protocol: Protocol, machines: Iterable[Machine], deadline: Deadline
) -> dict[str, set[str]]:
    """By role, the states to which some word of the protocol takes its machine."""
    of = {machine.role: machine for machine in machines}
    return {
        view.role: set(decorate(view, of[view.role].initial, of[view.role].outgoing, deadline))
        for view in views(protocol, list(of), deadline)
    }


def triples(
    view: View, initial: tuple[str, str], machine: Outgoing, supertype: Outgoing, deadline: Deadline
) -> set[tuple[str, str, int]]:
    """Each (s, t, G) such that one word takes the machine to s, the supertype to t and the protocol to G."""
    pending = [(*initial, view.root)]
    reached = set(pending)
    while pending:
        deadline.check()
        s, t, subterm = pending.pop()
        following = [(s, t, after) for after in view.silent.get(subterm, ())]
        for action, (target,) in view.offered.get(subterm, NOTHING).items():
            if action in machine[s] and action in supertype[t]:
                following.append((machine[s][action].target, supertype[t][action].target, view.at(target)))
        for triple in following:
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
