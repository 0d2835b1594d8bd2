"""Mutations of machines, as in mutation testing.

`merged` and `loosened` keep a correct machine correct, `with_fault` breaks it, and `mutated` may do either.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from random import Random

from symcheck.model.machine import RECEIVE, SEND, Action, Machine, Transition
from symcheck.model.protocol import Protocol

_KINDS = [*["early"] * 4, *["receive", "merge"] * 2, "add", "choose", "drop", "move", "final"]


def _listeners(machine: Machine) -> dict[str, str]:
    """The states that only receive, and from one peer, with that peer. No race can start at one."""
    listeners = {}
    for state, actions in machine.outgoing.items():
        channels = {action[:2] for action in actions}
        if len(channels) == 1:
            peer, direction = channels.pop()
            if direction == RECEIVE:
                listeners[state] = peer
    return listeners


def renamed(machine: Machine, names: Mapping[str, str]) -> Machine:
    """The machine with its states renamed, which may merge some. Of two equal actions, the first stays."""
    kept: dict[object, Transition] = {}
    for t in machine.transitions:
        source, target = names.get(t.source, t.source), names.get(t.target, t.target)
        guard = t.data and t.data.guard
        kept.setdefault((source, t.action, guard), Transition(source, t.action, target, data=t.data))
    finals = [names.get(state, state) for state in machine.states if state in machine.finals]
    initial = names.get(machine.initial, machine.initial)
    return Machine(machine.role, initial, finals, kept.values(), registers=machine.registers)


def merged(machine: Machine, rng: Random) -> Machine:
    """Merge some states that listen to the same peer, for different labels. The machine stays correct."""
    names, waiting = {}, dict[str, str]()
    for state, peer in _listeners(machine).items():
        other = waiting.pop(peer, None)
        if other and machine.outgoing[other].keys().isdisjoint(machine.outgoing[state]):
            names[state] = other
        elif rng.random() < 0.6:
            waiting[peer] = state
    return renamed(machine, names)


def loosened(machine: Machine, protocol: Protocol, rng: Random) -> Machine:
    """Let each state that listens to one peer take one more of its messages. The machine stays correct."""
    messages: dict[str, list[Action]] = {}
    for action in protocol.alphabet(machine.role):
        if not action.is_send:
            messages.setdefault(action.peer, []).append(action)
    extra = []
    for state, peer in _listeners(machine).items():
        if (action := rng.choice(messages[peer])) not in machine.outgoing[state]:
            extra.append(Transition(state, action, rng.choice(machine.states)))
    return machine.with_transitions([*machine.transitions, *extra])


def with_fault(canonical: Machine, rng: Random) -> Machine:
    """Drop a transition or a final mark, or add a stray send. A canonical machine then fails `verify`."""
    transitions, victim = list(canonical.transitions), rng.choice(canonical.transitions)
    finals = [state for state in canonical.states if state in canonical.finals]
    kind = rng.randrange(3 if finals else 2)
    if kind == 0:
        transitions.remove(victim)
    elif kind == 1:
        transitions.append(replace(victim, action=Action(victim.action.peer, SEND, "stray")))
    else:
        finals.remove(rng.choice(finals))
    return canonical.with_transitions(transitions, finals)


def mutated(machine: Machine, protocol: Protocol, rng: Random) -> Machine:
    """The machine with one random change, which may or may not do harm."""
    transitions, states = list(machine.transitions), machine.states
    finals = [state for state in states if state in machine.finals]
    actions = list(protocol.alphabet(machine.role))
    receives = [action for action in actions if not action.is_send]
    choices = [t for t in transitions if t.action.is_send and len(machine.outgoing[t.source]) > 1]
    kind = rng.choice(_KINDS)
    if kind == "merge":
        return renamed(machine, {rng.choice(states): rng.choice(states)})
    if kind == "final":
        state = rng.choice(finals or states)
        finals = [other for other in states if (other in finals) != (other == state)]
    elif kind == "early":
        # A state takes a message that is meant for the state after it.
        hops = ((t.source, later) for t in transitions for later in machine.outgoing[t.target].values())
        early = [(s, t) for s, t in hops if not t.action.is_send and t.action not in machine.outgoing[s]]
        transitions += (replace(t, source=s) for s, t in rng.sample(early, min(1, len(early))))
    elif kind in ("receive", "add") and actions:
        state, action = rng.choice(states), rng.choice((kind == "receive" and receives) or actions)
        if action not in machine.outgoing[state]:
            transitions.append(Transition(state, action, rng.choice(states)))
    elif transitions:
        victim = rng.choice((kind == "choose" and choices) or transitions)
        transitions.remove(victim)
        if kind == "move":
            transitions.append(replace(victim, target=rng.choice(states)))
    return machine.with_transitions(transitions, finals)
