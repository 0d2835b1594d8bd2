"""What the engines leave out for speed changes no answer. The plain view leaves out nothing."""

from itertools import product
from random import Random

import pytest
from strategies import changed

import symcheck
from bench.shapes import SHAPES, protocol
from symcheck import Interaction, Machine, Protocol, Transition
from symcheck.model.limits import Deadline
from symcheck.model.question import Question
from symcheck.reference import availability, engine, sketches
from symcheck.reference.engine import ReferenceEngine
from symcheck.reference.reach import Reach
from symcheck.reference.view import PlainView
from symcheck.solvers.solver import Solver
from symcheck.symbolic import implementability
from symcheck.symbolic.availability import messages
from symcheck.symbolic.decorations import skeletons
from symcheck.symbolic.engine import SymbolicEngine


def graph(rng):
    """Up to nine roles, most of which are seldom involved, in a graph with many silent loops."""
    roles, size, edges = "abcdefghi"[: rng.randint(3, 9)], rng.randint(2, 16), []
    weights = [rng.choice((1, 1, 6)) for _ in roles]
    for subterm in range(size):
        (sender,) = rng.choices(roles, weights)
        picks = {
            (r, rng.choice("xy"))
            for r in rng.choices(roles, weights, k=rng.choice((1, 1, 2, 3)))
            if r != sender
        }
        for index, (receiver, label) in enumerate(sorted(picks) or [(roles.replace(sender, "")[0], "x")]):
            target = rng.randint(0, size) if index or rng.random() < 0.15 else subterm + 1
            edges.append(Interaction(subterm, sender, receiver, label, target))
    return Protocol(edges)


def any_machine(protocol, role, rng):
    slots = product("st", protocol.alphabet(role))
    return Machine(
        role, "s", "s", [Transition(s, x, rng.choice("st")) for s, x in slots if rng.random() < 0.7]
    )


def by_definition(question):
    plain = ReferenceEngine(question.protocol, Deadline())
    plain.standstills.starters = lambda subterm, cost: None
    edges = question.protocol.interactions
    plain.views = {role: PlainView(Reach(question.protocol, role), edges) for role in question.protocol.roles}
    return plain.decide(question).faults.keys()


def compare(seed, grounding="pruned"):
    rng = Random(seed)
    drawn = graph(rng)
    machines = tuple(any_machine(drawn, role, rng) for role in drawn.roles)
    for question in (Question("check", drawn), Question("verify", drawn, machines)):
        expected = by_definition(question)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(engine, "_PATIENCE", rng.choice((0, 4)))
            patch.setattr(implementability, "_WALKS_BEFORE_CLASSES", rng.choice((0, 4)))
            patch.setattr(availability, "_FEW_SENDERS", rng.choice((0, 4)))
            patch.setattr(messages, "_MOST_SENDERS_APART", rng.choice((0, 4)))
            patch.setattr(sketches, "_MOST_WAYS_THROUGH", rng.choice((2, 16)))
            patch.setattr(skeletons, "_WIDEST_TO_INLINE", rng.choice((2, 16)))
            assert ReferenceEngine(drawn, Deadline()).decide(question).faults.keys() == expected
            assert (
                SymbolicEngine(drawn, Solver(Deadline()), grounding).decide(question).faults.keys()
                == expected
            )


@pytest.mark.parametrize("start", range(0, 120, 30))
def test_every_shortcut_keeps_the_violations(start):
    for seed in range(start, start + 30):
        compare(seed, "pruned" if seed % 10 else "full")


@pytest.mark.parametrize("shape", SHAPES)
def test_an_awkward_shape_holds_and_its_machines_are_judged_alike(shape):
    drawn, rng = protocol(SHAPES[shape](20)), Random(shape)
    machines = symcheck.project(drawn).machines
    assert symcheck.verify(drawn, machines).cross_checked
    broken = tuple(changed(machine, drawn, rng, 2) for machine in machines)
    found = {violation.fault for violation in symcheck.verify(drawn, broken, explain=2).violations}
    assert found and found == by_definition(Question("verify", drawn, broken))


@pytest.mark.parametrize("shape", ["exits", "nested", "tangle", "forever", "fallback"])
def test_a_role_with_a_small_part_has_a_small_view(shape):
    drawn = protocol(SHAPES[shape](120))
    minor = [role for role in drawn.roles if len(drawn.involving[role]) < 5]
    assert max(len(sketch.silent) for _, sketch in sketches.sketches(drawn, minor, Deadline())) < 8
    assert max(len(skeleton.silent) for _, skeleton in skeletons.skeletons(drawn, minor, Deadline())) < 8
