"""Hypothesis strategies for protocols and machines."""

from itertools import pairwise
from random import Random

from hypothesis import strategies as st

import symcheck
from symcheck import Action, Interaction, Machine, Protocol, Transition
from symcheck.campaign.generators.mixed import arbitrary_protocol
from symcheck.campaign.generators.mutations import mutated
from symcheck.testing import graphs

# Seeds spread better than drawn choices do, which lean towards the first of each.
randoms = st.integers(0, 2**32).map(Random)


def is_implementable(protocol, network="p2p"):
    return symcheck.check(protocol, engine="fixpoint", explain=0, network=network).holds


@st.composite
def implementable(draw, size=8, network="p2p"):
    if is_implementable(graph := draw(graphs("pqr", 4)), network) and draw(st.booleans()):
        return graph
    rng = draw(randoms)
    while not is_implementable(protocol := arbitrary_protocol(size, rng), network):
        pass
    return protocol


def changed(machine, protocol, rng, times):
    for _ in range(times):
        machine = mutated(machine, protocol, rng)
    return machine


@st.composite
def with_machine(draw, size=8, network="p2p"):
    """An implementable protocol, and one role's machine after a few mutations."""
    protocol, rng = draw(implementable(size, network)), draw(randoms)
    machine = rng.choice(symcheck.project(protocol, engine="fixpoint", network=network).machines)
    if rng.random() < 0.15:  # Ready for every message wherever it sends, which is a race's best chance.
        sending = {step.source for step in machine.transitions if step.action.is_send}
        receives = [x for x in protocol.alphabet(machine.role) if not x.is_send]
        eager = [Transition(state, x, state) for state in sorted(sending) for x in receives]
        return protocol, machine.with_transitions([*machine.transitions, *eager])
    return protocol, changed(machine, protocol, rng, rng.choice((1, 1, 2, 3)))


@st.composite
def with_supertype(draw, network="p2p"):
    protocol, rng = draw(implementable(8, network)), draw(randoms)
    canonical = rng.choice(symcheck.project(protocol, engine="fixpoint", network=network).machines)
    candidates = (changed(canonical, protocol, rng, rng.choice((1, 2))) for _ in range(6))
    refining = (
        m
        for m in candidates
        if m != canonical and symcheck.refine(protocol, m, engine="fixpoint", explain=0, network=network)
    )
    return protocol, changed(canonical, protocol, rng, rng.randrange(3)), next(refining, canonical)


@st.composite
def systems(draw, network="p2p"):
    """Roles first leave out some choices, so that others' extra steps may never be taken."""
    protocol, rng = draw(implementable(10, network)), draw(randoms)
    machines = []
    for machine in symcheck.project(protocol, engine="fixpoint", network=network).machines:
        kept = []
        for moves in machine.outgoing.values():
            steps = list(moves.values())
            kept += [rng.choice(steps)] if steps and steps[0].action.is_send and rng.random() < 0.7 else steps
        machines.append(changed(machine.with_transitions(kept), protocol, rng, rng.choice((0, 0, 1, 1, 2))))
    return protocol, machines


@st.composite
def relays(draw):
    """p asks r1, who asks r2, and so on; the last answers p, who is also ready for the answer at once.

    One link may point backwards, and then the answer need not wait. Returns the chain's length too.
    """
    length = draw(st.integers(2, 6))
    roles = ["p", *(f"r{n}" for n in range(1, length + 1))]
    links = list(pairwise(roles))
    reversed_link = draw(st.none() | st.integers(1, length - 1))
    if reversed_link is not None:
        links[reversed_link] = links[reversed_link][::-1]
    links.append((roles[-1], "p"))
    loops = draw(st.booleans())
    edges = [
        Interaction(n, a, b, "m", (n + 1) % len(links) if loops else n + 1) for n, (a, b) in enumerate(links)
    ]
    ask, answer = Action("r1", "!", "m"), Action(roles[-1], "?", "m")
    after = "s0" if loops else "s2"
    steps = [Transition("s0", ask, "s1"), Transition("s1", answer, after), Transition("s0", answer, after)]
    return Protocol(edges), Machine("p", "s0", ["s2"], steps), length, reversed_link is not None


@st.composite
def arbitrary_machines(draw, protocol, role):
    states = ["s0", "s1", "s2"][: draw(st.integers(1, 3))]
    steps = [
        Transition(state, action, target)
        for state in states
        for action in protocol.alphabet(role)
        if (target := draw(st.sampled_from([*states, *states, None])))
    ]
    return Machine(role, "s0", draw(st.lists(st.sampled_from(states))), steps)
