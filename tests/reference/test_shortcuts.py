"""What the engines leave out for speed changes no answer, on any network."""

from functools import cache
from itertools import product
from random import Random

import pytest
from definitions import faults_by_definition
from known import DEPTH, ROOT, sample
from planting import plant
from strategies import changed

import symcheck
from bench.shapes import SHAPES, protocol
from symcheck import Interaction, InternalError, Machine, Protocol, Transition
from symcheck.model.limits import Deadline
from symcheck.model.network import NETWORKS
from symcheck.model.question import Question
from symcheck.reference import groups
from symcheck.reference.engine import ReferenceEngine
from symcheck.reference.shortcuts import lumps, standstills, waiting
from symcheck.reference.shortcuts import tau_contraction as reference_contraction
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability import liveness, messages, own_steps
from symcheck.symbolic.decorations import tau_contraction as symbolic_contraction
from symcheck.symbolic.engine import SymbolicEngine
from symcheck.symbolic.proofs import formulas
from symcheck.symbolic.pruned import protocol as pruned
from symcheck.symbolic.walks import sets

SEEDS = 90
LIMITS = {
    (lumps, "_PATIENCE"): (0, 0, 4),
    (reference_contraction, "_MOST_WAYS_THROUGH"): (0, 2, 16),
    (standstills, "_MOST_ROLES"): (1, 2, 8),
    (waiting, "_LONGEST_LOOK"): (0, 3, 16),
    (pruned, "_WALKS_BEFORE_CLASSES"): (0, 0, 4),
    (sets, "_FEW"): (0, 8),
    (symbolic_contraction, "_WIDEST_TO_INLINE"): (0, 2, 16),
    (liveness, "_WIDEST"): (1, 2, 8),
    (own_steps, "_LONGEST_LOOK"): (0, 2, 16),
    (messages, "_MOST_SENDERS_APART"): (0, 4),
    (formulas, "PART"): (1, 3, 128),
}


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


@cache
def known(seed, network):
    """Two questions about one graph, each with its faults."""
    rng = Random(seed)
    drawn = graph(rng)
    machines = tuple(any_machine(drawn, role, rng) for role in drawn.roles)
    check = Question("check", drawn, network=NETWORKS[network])
    verify = Question("verify", drawn, machines, network=NETWORKS[network])
    return [(question, faults_by_definition(question)) for question in (check, verify)]


def fixpoint(question):
    return ReferenceEngine(question.protocol, Deadline()).decide(question).faults.keys()


def symbolic(question):
    return SymbolicEngine(question.protocol, Solver(Deadline()), "pruned").decide(question).faults.keys()


def is_right(engine, seed, network):
    """With limits so low that these small graphs pass them."""
    rng = Random(seed)
    with pytest.MonkeyPatch.context() as patch:
        for (module, name), values in LIMITS.items():
            patch.setattr(module, name, rng.choice(values))
        return all(engine(question) == faults for question, faults in known(seed, network))


@pytest.mark.parametrize("network", sample(list(NETWORKS), 3))
@pytest.mark.parametrize("engine", [fixpoint, symbolic])
def test_every_shortcut_keeps_the_violations(engine, network):
    assert [seed for seed in range(SEEDS * DEPTH) if not is_right(engine, seed, network)] == []


GIVE_UP = "_LONGEST_LOOK:\n            return False", "_LONGEST_LOOK:\n            return True"
SENDS = "action.is_send:\n                return False", "action.is_send:\n                return True"
TWINS = {
    "a look that is given up counts as done": [
        (waiting.waits_for, *GIVE_UP),
        (own_steps.hears_first, *GIVE_UP),
    ],
    "a look passes over a send": [(waiting.waits_for, *SENDS), (own_steps.hears_first, *SENDS)],
    "a look passes over silent edges": [
        (waiting.waits_for, "set(silent)", "set()"),
        (own_steps.hears_first, "set(region.silent)", "set()"),
    ],
    "too many starters count as none": [
        (standstills._joined, "else None", "else frozenset()"),
        (liveness.Liveness._solve, "del live[subterm]", "continue"),
    ],
    "later starters are lost": [
        (standstills._joined, "known | (later - {receiver})", "known"),
        (liveness.Liveness._solve, "edge.receiver != role", "False"),
    ],
    "classes ignore where actions lead": [
        (lumps.lumps, "belong_together.append((target, larger.onward.setdefault(action, target)))", "pass"),
        (sets._classes, "pending.append((earlier, target))", "pass"),
    ],
    "classes ignore silent edges": [
        (lumps.lumps, "for h in after]", "for h in ()]"),
        (sets._classes, "for after in region.silent]", "for after in ()]"),
    ],
    "a contraction loses the ways out of a silent cycle": [
        (reference_contraction._merge_cycles, "silent[head] = ways_out", "silent[head] = set()"),
        (symbolic_contraction._Condensed._settle, "for member in cycle for", "for member in cycle[:1] for"),
    ],
    "a sender's queues are one group": [(groups._groups_of, "1 << (2 * place + digit)", "1")],
}


def is_noticed(engine, seed, network):
    try:
        return not is_right(engine, seed, network)
    except (InternalError, KeyError):
        return True


@pytest.mark.parametrize("fault", TWINS)
def test_a_fault_in_both_twins_of_a_shortcut_is_noticed_in_each(monkeypatch, fault):
    for function, right, wrong in TWINS[fault]:
        plant(monkeypatch, function, right, wrong)
    for engine, _ in zip([fixpoint, symbolic], TWINS[fault], strict=False):
        cases = product(range(SEEDS), ["bag", "p2p"])
        assert any(is_noticed(engine, seed, network) for seed, network in cases), engine.__name__


def test_a_race_behind_a_wide_choice_is_found():
    twin = symcheck.read_protocol(ROOT / "tests/cases/faults/twin.gt")
    result = symcheck.check(twin, network="bag", grounding="pruned")
    assert result.cross_checked and "receive-validity" in {v.condition for v in result.violations}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_awkward_shape_holds_and_its_machines_are_judged_alike(shape):
    drawn, rng = protocol(SHAPES[shape](6)), Random(shape)
    machines = symcheck.project(drawn).machines
    assert symcheck.verify(drawn, machines, grounding="pruned").cross_checked
    broken = tuple(changed(machine, drawn, rng, 4) for machine in machines)
    found = {
        violation.fault
        for violation in symcheck.verify(drawn, broken, grounding="pruned", explain=2).violations
    }
    assert found and found == faults_by_definition(Question("verify", drawn, broken))


@pytest.mark.parametrize("shape", ["exits", "nested", "tangle", "forever", "fallback"])
def test_a_role_with_a_small_part_has_a_small_view(shape):
    drawn = protocol(SHAPES[shape](120))
    minor = [role for role in drawn.roles if len(drawn.involving[role]) < 5]
    assert (
        max(len(sketch.silent) for _, sketch in reference_contraction.sketches(drawn, minor, Deadline())) < 8
    )
    assert (
        max(len(skeleton.silent) for _, skeleton in symbolic_contraction.skeletons(drawn, minor, Deadline()))
        < 8
    )
