"""What the engines leave out for speed changes no answer, on any network."""

from copy import copy
from functools import cache, partial
from itertools import product
from random import Random

import pytest
from definitions import faults_by_definition
from known import DEPTH, ROOT, sample
from strategies import changed

import symcheck
from bench.shapes import SHAPES, protocol
from symcheck import Interaction, InternalError, Machine, Protocol, Transition
from symcheck.model.limits import Deadline
from symcheck.model.network import NETWORKS
from symcheck.model.question import Question
from symcheck.reference import availability
from symcheck.reference.engine import ReferenceEngine
from symcheck.reference.shortcuts import lumps, standstills, waiting
from symcheck.reference.shortcuts import tau_contraction as reference_contraction
from symcheck.solvers.solver import Solver
from symcheck.symbolic import pruned
from symcheck.symbolic.availability import liveness, messages, own_steps
from symcheck.symbolic.decorations import tau_contraction as symbolic_contraction
from symcheck.symbolic.engine import SymbolicEngine
from symcheck.symbolic.proofs import formulas
from symcheck.symbolic.walks import sets

SEEDS = 90
LIMITS = {
    (lumps, "PASSES_BEFORE_LUMPS"): (0, 0, 4),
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
    """Whether the engine agrees with the definitions, under limits so low that small graphs pass them."""
    rng = Random(seed)
    with pytest.MonkeyPatch.context() as patch:
        for (module, name), values in LIMITS.items():
            patch.setattr(module, name, rng.choice(values))
        return all(engine(question) == faults for question, faults in known(seed, network))


@pytest.mark.parametrize("network", sample(list(NETWORKS), 4))
@pytest.mark.parametrize("engine", [fixpoint, symbolic])
def test_every_shortcut_keeps_the_violations(engine, network):
    assert [seed for seed in range(SEEDS * DEPTH) if not is_right(engine, seed, network)] == []


def as_it_is(edges, *_):
    return edges


def none(*_):
    return {}


def without_sends(offers, peer):
    return {x: targets for x, targets in offers.items() if not (x.is_send and x.peer == peer)}


def misreading_a_view(right, view, *more, silent=as_it_is, offers=as_it_is):
    """The fixpoint engine's function, on a view whose edges have passed through `silent` and `offers`."""
    seen = copy(view)
    seen.silent = silent(view.silent)
    seen.offered = {g: offers(offered, *more[1:]) for g, offered in view.offered.items()}
    return right(seen, *more)


def misreading_regions(right, regions, *more, silent=as_it_is, offers=as_it_is):
    """The same for the symbolic engine. Its regions point to one another, so they are changed in place."""
    with pytest.MonkeyPatch.context() as patch:
        for region in regions.values():
            patch.setattr(region, "silent", silent(region.silent))
            patch.setattr(region, "offers", offers(region.offers, *more[1:]))
        return right(regions, *more)


def misreading(twins, **how):
    in_fixpoint, in_symbolic = twins
    return [
        (*in_fixpoint, partial(misreading_a_view, **how)),
        (*in_symbolic, partial(misreading_regions, **how)),
    ]


def with_none_live_where_many_are(solve, analysis):
    solve(analysis)
    for subterm in analysis.protocol.subterms:
        analysis.live.setdefault(subterm, set())


def with_only_the_first_sender_live(_, analysis):
    for subterm, choice in enumerate(analysis.protocol.edges):
        analysis.live[subterm] = {edge.sender for edge in choice}


def with_no_way_out_of_a_cycle(merge_cycles, silent, fixed):
    before = dict(silent)
    merge_cycles(silent, fixed)
    silent.update({g: set() for g in silent if silent[g] is not before[g]})


def with_the_ways_out_of_one_member(settle, condensed, cycle):
    condensed.silent.update({member: [] for member in cycle[1:]})
    settle(condensed, cycle)


LOOKS = (waiting, "waits_for"), (own_steps, "hears_first")
CLASSES = (lumps, "lumps"), (sets, "_classes")
# Each fault is (owner, name, wrong) for the fixpoint engine, and then for the symbolic one. `wrong` is called
# in place of the function, and gets it before the arguments.
TWINS = {
    # With a limit of 0, every look is given up.
    "a look that is given up counts as done": [
        (waiting, "waits_for", lambda right, *a: right(*a) or waiting._LONGEST_LOOK == 0),
        (own_steps, "hears_first", lambda right, *a: right(*a) or own_steps._LONGEST_LOOK == 0),
    ],
    "a look passes over a send": misreading(LOOKS, offers=without_sends),
    "a look passes over silent edges": misreading(LOOKS, silent=none),
    "too many starters count as none": [
        (standstills, "_joined", lambda right, *a: right(*a) or frozenset()),
        (liveness.Liveness, "_solve", with_none_live_where_many_are),
    ],
    "later starters are lost": [
        (standstills, "_joined", lambda _, known, later, receiver: known),
        (liveness.Liveness, "_solve", with_only_the_first_sender_live),
    ],
    "classes ignore where actions lead": misreading(CLASSES, offers=none),
    "classes ignore silent edges": misreading(CLASSES, silent=none),
    "a contraction loses the ways out of a silent cycle": [
        (reference_contraction, "_merge_cycles", with_no_way_out_of_a_cycle),
        (symbolic_contraction._Condensed, "_settle", with_the_ways_out_of_one_member),
    ],
    "a sender's queues are one group": [(availability, "_groups_of", lambda *_: 1)],
}


def plant(monkeypatch, owner, name, wrong):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: wrong(right, *arguments))


def is_noticed(engine, seed, network):
    try:
        return not is_right(engine, seed, network)
    except (InternalError, KeyError):
        return True


@pytest.mark.parametrize("fault", TWINS)
def test_a_fault_in_both_twins_of_a_shortcut_is_noticed_in_each(monkeypatch, fault):
    for engine, (owner, name, wrong) in zip([fixpoint, symbolic], TWINS[fault], strict=False):
        plant(monkeypatch, owner, name, wrong)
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
    assert max(len(view.silent) for view in reference_contraction.views(drawn, minor, Deadline())) < 8
    contractions = dict(symbolic_contraction.contractions(drawn, minor, Deadline()))
    assert max(len(contraction.silent) for contraction in contractions.values()) < 8
