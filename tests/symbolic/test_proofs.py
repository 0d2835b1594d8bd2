"""Under pruned grounding the solver proves the walk right, with no help from the fixpoint engine."""

import json
import threading
from dataclasses import replace
from itertools import islice

import pytest
import z3
from known import EXAMPLES, generated, named
from solving import answers_as_listed

import symcheck
from symcheck import InternalError
from symcheck.model.question import Condition
from symcheck.solvers import solver
from symcheck.symbolic.system import positions
from symcheck.symbolic.system.positions import RoleFault, _Walker
from symcheck.symbolic.walks import decorations, listing, sets

ALONE = {"engine": "z3", "grounding": "pruned", "explain": 0}
CHECKOUT = EXAMPLES / "checkout/checkout.gt"
parse = symcheck.parse_protocol


def machine(*steps, role="p", final="e"):
    return symcheck.parse_machines("\n".join([f"machine {role}", "initial s", f"final {final}", *steps]))


ASK = "p->q:a. q->p:b. 0"
RIGHT = "s -> t : q!a", "t -> e : q?b"
EITHER = "(p->q:a. q->p:b. 0 + p->q:c. q->p:b. 0)"
BOTH_SENDS = *RIGHT, "s -> t : q!c"
UNSEEN = "(q->r:a. q->p:x. q->p:y. 0 + q->r:b. q->p:x. q->p:z. 0)"
WINDOW = "mu t. (q->r:a. q->p:x. t + q->r:b. q->p:y. t + q->r:c. q->p:y. (q->r:d. q->p:x. t + q->r:e. t))"


def verify(text, *steps, **more):
    return lambda **options: symcheck.verify(parse(text), machine(*steps, **more), "p", **options)


def refine(text, steps, above=None, **more):
    supertype = above and machine(*above)
    return lambda **options: symcheck.refine(parse(text), machine(*steps), supertype, **more, **options)


def check(text):
    return lambda **options: symcheck.check(parse(text), **options)


def system(text, *steps, final="e"):
    def run(**options):
        others = symcheck.project(parse(text), [r for r in parse(text).roles if r != "p"]).machines
        return symcheck.system(parse(text), [*machine(*steps, final=final), *others], **options)

    return run


def figure_5(**options):
    protocol = symcheck.read_protocol(EXAMPLES / "paper/fig5.gt")
    return symcheck.system(protocol, symcheck.read_machines(EXAMPLES / "paper/fig5.csm"), **options)


def plant(monkeypatch, owner, name, wrong):
    """Calls of the function or method go to `wrong`, which gets the right one before the arguments."""
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: wrong(right, *arguments))


def spoiling(owner, name, spoil):
    """The fault that the function's result passes through `spoil`."""
    return owner, name, lambda right, *arguments: spoil(right(*arguments))


def skipping(condition):
    return spoiling(listing, "violated", lambda found: [one for one in found if one != condition])


def skipping_on_an_edge(condition):
    fault = RoleFault(condition, "p")
    return spoiling(_Walker, "_take", lambda outcomes: [one for one in outcomes if one != fault])


def skipping_at_a_position(condition):
    return spoiling(
        _Walker, "_failures_at", lambda found: [one for one in found if one.condition != condition]
    )


def without_the_last_pair(d):
    d[list(d)[-1]].popitem()
    return d


def following_one_silent_edge(walk, initial, follow, regions, deadline):
    with pytest.MonkeyPatch.context() as patch:
        for region in regions.values():
            patch.setattr(region, "silent", region.silent[:1])
        return walk(initial, follow, regions, deadline)


def with_the_end_from_the_start(walk, initial, follow, regions, deadline):
    d = walk(initial, follow, regions, deadline)
    d[initial][regions[2]] = d[initial][regions[0]]
    return d


def with_no_state_final(violated, machine, state, sends, region):
    yield from violated(machine, state, sends, region)
    if region.ends:
        yield Condition.FINAL_STATE


def needing_three_actions(contested, machine, states):
    return contested(machine, [state for state in states if len(machine.outgoing[state]) > 2])


def with_one_lone_region(walk, found, deadline):
    yield from walk(found, deadline)
    found.lone = dict(islice(found.lone.items(), 1))


def with_one_region_each(visits):
    return [replace(visit, regions=visit.regions[:1]) for visit in visits]


def with_every_choice_refused(failures_at, walker, at):
    yield from failures_at(walker, at)
    for edge in walker.protocol.edges[at.subterm]:
        yield RoleFault(Condition.SEND_PRESERVATION, edge.sender)


LAST_PAIR = spoiling(decorations, "_walk", without_the_last_pair)
RACE = "q->p:m. r->p:m. 0", "s -> t : q?m", "t -> e : r?m", "s -> t : r?m"
PLANTED = {
    "a pair is dropped": (verify(ASK, *RIGHT), LAST_PAIR),
    "a pair of a refinement is dropped": (refine(EITHER, RIGHT), LAST_PAIR),
    "the initial pair is dropped": (
        verify(ASK, *RIGHT),
        spoiling(decorations, "_walk", lambda d: {state: d[state] for state in d if state != "s"}),
    ),
    "silent edges are not followed": (
        verify(UNSEEN, "s -> t : q?x", "t -> e : q?y", "t -> e : q?z"),
        (decorations, "_walk", following_one_silent_edge),
    ),
    "a triple is dropped": (
        refine(EITHER, RIGHT, BOTH_SENDS),
        spoiling(decorations, "triples", lambda d: {(s, t): d[s, t] for s, t in d if s != "e"}),
    ),
    "a pair of the printed subtyping is dropped": (
        refine(EITHER, RIGHT, BOTH_SENDS, rules="paper"),
        LAST_PAIR,
    ),
    "a pair is invented": (verify(ASK, *RIGHT), (decorations, "_walk", with_the_end_from_the_start)),
    "a violation is invented": (verify(ASK, *RIGHT), (listing, "violated", with_no_state_final)),
    "send validity is skipped": (verify(ASK, *RIGHT, "s -> t : q!z"), skipping(Condition.SEND_VALIDITY)),
    "the final state is skipped": (verify(ASK, *RIGHT, final="t"), skipping(Condition.FINAL_STATE)),
    "transition exhaustivity is skipped": (
        verify(EITHER, *RIGHT),
        skipping(Condition.TRANSITION_EXHAUSTIVITY),
    ),
    "receive exhaustivity is skipped": (refine(ASK, RIGHT[:1]), skipping(Condition.RECEIVE_EXHAUSTIVITY)),
    "send preservation is skipped": (refine(ASK, RIGHT[1:]), skipping(Condition.SEND_PRESERVATION)),
    "receive validity is skipped": (verify(*RACE), (listing, "contested", needing_three_actions)),
    "send subtype validity is skipped": (
        refine(EITHER, BOTH_SENDS, RIGHT),
        (listing, "forbidden_sends", lambda *_: {}),
    ),
    "a lone region is dropped": (check(ASK), (sets.Sets, "walk", with_one_lone_region)),
    "a choice counts as lone": (check(EITHER), (sets, "is_lone", lambda *_: True)),
    "a set loses a region": (check(UNSEEN), spoiling(sets.Sets, "_successors", with_one_region_each)),
    "a set is not closed": (check(UNSEEN), (sets, "closure", lambda _, regions: regions)),
    "a new pair counts as old": (check(WINDOW), (sets.Sets, "_has_no_new_pair", lambda *_: True)),
    "send validity of a protocol is skipped": (
        check("(q->r:a. p->q:x. 0 + q->r:b. p->q:y. 0)"),
        skipping(Condition.SEND_VALIDITY),
    ),
    "a mixed choice is skipped": (
        check("(q->p:a. 0 + q->r:a. p->s:a. 0)"),
        (listing, "mixed", lambda *_: []),
    ),
    "a position is dropped": (
        figure_5,
        spoiling(positions, "walk", lambda found: dict(islice(found.items(), 3))),
    ),
    "no watch is started": (system(*RACE), (_Walker, "_watches", lambda *_: [])),
    "a system's race is skipped": (system(*RACE), skipping_on_an_edge(Condition.RECEIVE_VALIDITY)),
    "a system's missing receive is skipped": (
        system(ASK, *RIGHT[:1]),
        skipping_on_an_edge(Condition.RECEIVE_EXHAUSTIVITY),
    ),
    "a system's wrong send is skipped": (
        system(ASK, *RIGHT, "t -> e : q!z"),
        skipping_on_an_edge(Condition.SEND_VALIDITY),
    ),
    "a system's wrong first send is skipped": (
        system(ASK, *RIGHT, "s -> e : q!z"),
        skipping_at_a_position(Condition.SEND_VALIDITY),
    ),
    "a system's missing send is skipped": (
        system(ASK, *RIGHT[1:]),
        skipping_at_a_position(Condition.SEND_PRESERVATION),
    ),
    "a system's final state is skipped": (
        system(ASK, *RIGHT, final="t"),
        skipping_at_a_position(Condition.FINAL_STATE),
    ),
    "a system's failure is invented": (figure_5, (_Walker, "_failures_at", with_every_choice_refused)),
    "a system's step is invented": (
        system(ASK, *RIGHT, "t -> e : q!z"),
        spoiling(positions, "_way_to", lambda moves: [moves[-1], *moves]),
    ),
}


@pytest.mark.parametrize("fault", PLANTED)
@pytest.mark.parametrize("other_solver", [None, "cvc5"])
def test_a_fault_in_a_walk_is_refuted_by_the_solver_alone(monkeypatch, fault, other_solver):
    run, planted = PLANTED[fault]
    assert run(**ALONE).verdict == run(engine="fixpoint", explain=0).verdict != "unknown"
    plant(monkeypatch, *planted)
    with pytest.raises(InternalError, match="the solver refutes what the walk found"):
        run(**ALONE, solver=other_solver)


@pytest.mark.parametrize("network", ["p2p", "mailbox", "senderbox", "bag"])
def test_a_dropped_pair_in_a_large_check_is_exit_4(cli, monkeypatch, network):
    """Large enough that `auto` is pruned, and that Z3 answers in a thread."""
    cli("generate", "chain", 2_000, "--out", ".")
    words = "verify", "chain-2000-0-0.protocol.gt", "chain-2000-0-0.machines.csm", "--network", network
    assert cli(*words, "--engine", "z3").code == 0
    plant(monkeypatch, *LAST_PAIR)
    ran = cli(*words, "--engine", "z3")
    assert (ran.code, ran.out) == (4, "") and "the solver refutes" in ran.err
    assert_no_thread_goes_on()


def assert_no_thread_goes_on():
    for thread in threading.enumerate():
        if thread.name == "z3":
            thread.join(30)
            assert not thread.is_alive()


@pytest.mark.parametrize(
    ("family", "size"),
    [
        ("ring", 120),
        ("workers", 120),
        ("votes", 16),
        ("chain", 10_000),
        ("exponential", 200),
        ("stages", 200),
    ],
)
def test_nothing_passes_if_z3_never_answers(monkeypatch, family, size):
    monkeypatch.setattr(z3.Solver, "check", lambda *_: z3.unknown)
    result = generated(family, size).run()
    assert (result.verdict, result.cross_checked) == ("unknown", False)
    assert "z3" not in symcheck.to_text(result).splitlines()[-1].removeprefix("unknown: Z3 gave no answer")
    assert_no_thread_goes_on()


def test_the_proof_goes_on_without_room_for_a_thread(monkeypatch):
    case, answered = generated("chain", 1_000), []
    start, is_satisfiable = threading.Thread.start, solver.Z3.is_satisfiable

    def refuse_once_asked_for_a_worker(thread):
        if thread._target.__name__ == "_work":
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", refuse_once_asked_for_a_worker)
    monkeypatch.setattr(
        solver.Z3, "is_satisfiable", lambda *a, **k: answered.append(1) or is_satisfiable(*a, **k)
    )
    assert case.run().cross_checked and len(answered) > 2


def test_the_exported_queries_expose_a_wrong_walk(monkeypatch):
    arguments = "verify", parse(ASK), machine(*RIGHT), None, ["p"]
    assert answers_as_listed(symcheck.encode(*arguments, grounding="pruned"))
    plant(monkeypatch, *LAST_PAIR)
    assert not answers_as_listed(symcheck.encode(*arguments, grounding="pruned"))


@pytest.mark.parametrize(
    ("engine", "engines", "line"),
    [
        ("both", ["symbolic", "fixpoint"], "cross-checked: symbolic and fixpoint agree"),
        ("z3", ["symbolic"], "not cross-checked: decided by symbolic alone"),
    ],
)
def test_a_question_that_needs_no_query_does_not_name_z3(monkeypatch, engine, engines, line):
    monkeypatch.delattr(z3.Solver, "check")
    result = symcheck.check(parse("0"), engine=engine)
    assert symcheck.to_json(result)["engines"] == engines
    assert symcheck.to_text(result).splitlines()[-1] == f"{line}; there was nothing to ask a solver"


def test_a_grid_with_no_cell_to_ask_about_is_proved_instead(monkeypatch):
    run = verify("mu t. q->p:m. t", "s -> s : q?m", final="s")
    asked = []
    monkeypatch.setattr(solver.Solver, "prove", lambda _, claim, cnf: asked.append(claim.topic))
    assert run().engines == ("z3", "fixpoint") and asked == ["proof"]


def test_an_engine_that_never_began_is_not_named():
    assert json.dumps(symcheck.to_json(generated("ring", 50).run(timeout=0))["engines"]) == '["symbolic"]'


def test_another_solver_is_named_for_the_search_that_it_proved(monkeypatch):
    monkeypatch.delattr(z3.Solver, "check")
    assert named("fig5-refines-as-a-system").run(solver="cvc5").engines == ("cvc5", "fixpoint")
