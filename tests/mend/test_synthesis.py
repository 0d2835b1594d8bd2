"""`project`, `project --smallest`, `repair`, and the budget of `system`."""

from dataclasses import replace
from itertools import product

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from known import EXAMPLES, SAMPLED, by_id, case_of, generated, how_many, named, only_in_ci
from strategies import changed, implementable, randoms, with_machine

import symcheck
from symcheck import Action, Machine, Transition, Undecided
from symcheck.execution import projection
from symcheck.execution.behaviour import Canonical
from symcheck.execution.projection import canonical_machine
from symcheck.mend.nearest import edited, window
from symcheck.mend.nearest import search as repair_search
from symcheck.mend.smallest import search as smallest
from symcheck.model.limits import Deadline
from symcheck.model.question import Question
from symcheck.reference.engine import ReferenceEngine
from symcheck.solvers.z3_backend import Z3


def passes(protocol, machine, command="verify"):
    return not ReferenceEngine(protocol, Deadline()).decide(Question(command, protocol, (machine,))).faults


def smallest_machine(protocol, role, **options):
    (machine,) = symcheck.project(protocol, [role], smallest=True, **options).machines
    return machine


def without(machine, transition):
    return machine.with_transitions(t for t in machine.transitions if t is not transition)


@settings(max_examples=how_many(60))
@given(implementable(12))
def test_projections_pass_verify_and_have_no_two_equivalent_states(protocol):
    machines = symcheck.project(protocol).machines
    assert symcheck.verify(protocol, machines)
    for machine in machines:
        kinds = {state: state in machine.finals for state in machine.states}
        for _ in machine.states:
            moves = {
                s: frozenset((x, kinds[t.target]) for x, t in machine.outgoing[s].items()) for s in kinds
            }
            kinds = {state: hash((kinds[state], moves[state])) for state in kinds}
        assert len(set(kinds.values())) == len(machine.states)


def test_the_smallest_machines_of_the_papers_examples():
    sizes = [
        len(smallest_machine(symcheck.read_protocol(EXAMPLES / f"paper/{g}.gt"), "p").states)
        for g in ("g1", "g2")
    ]
    assert sizes == [2, 3]
    assert len(smallest_machine(generated("exponential", 40).read().protocol, "q").states) == 1


@settings(max_examples=how_many(30))
@given(implementable(7), randoms)
def test_smallest_matches_exhaustive_search_and_keeps_nothing_needless(protocol, rng):
    role = rng.choice(protocol.roles)
    machine, actions = smallest_machine(protocol, role), list(protocol.alphabet(role))
    assert not any(passes(protocol, without(machine, t)) for t in machine.transitions)
    assert not any(
        passes(protocol, machine.with_transitions(machine.transitions, machine.finals - {s}))
        for s in machine.finals
    )
    # A machine with fewer states is one with exactly one fewer, some of them unreachable.
    states = [f"s{n}" for n in range(len(machine.states) - 1)]
    slots = list(product(states, actions))
    assume((len(states) + 1) ** len(slots) <= 20_000)
    for targets in product([None, *states], repeat=len(slots)) if states else ():
        steps = [Transition(s, x, t) for (s, x), t in zip(slots, targets, strict=True) if t]
        assert not passes(protocol, Machine(role, "s0", states, steps))


@settings(max_examples=60)
@given(implementable(25), randoms)
@only_in_ci
def test_pinning_a_clique_loses_no_machine(protocol, rng):
    role = rng.choice(protocol.roles)
    expected = len(smallest_machine(protocol, role).states)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(smallest, "clique", lambda conflicts: list(conflicts)[:1])
        patch.setattr(smallest, "find_conflicts", lambda specification: {specification.root: set()})
        assert len(smallest_machine(protocol, role).states) == expected


def cut_short(search, keep):
    def cut(*arguments):
        yield from list(search(*arguments))[:keep]
        raise Undecided("the time limit ran out")

    return cut


@pytest.mark.parametrize("found", [0, 1])
def test_a_search_that_times_out_prints_the_best_machine_so_far(cli, monkeypatch, found):
    monkeypatch.setattr(smallest, "ever_smaller", cut_short(smallest.ever_smaller, found))
    ran = cli("project", EXAMPLES / "paper/g1.gt", "--smallest", "--timeout", "100")
    assert ran.code == 3 and "not proved smallest" in ran.err and ("canonical" in ran.err) == (not found)
    assert symcheck.verify(symcheck.read_protocol(EXAMPLES / "paper/g1.gt"), symcheck.parse_machines(ran.out))


@pytest.fixture
def no_slips(monkeypatch):
    """The solver's search is left to itself."""
    monkeypatch.setattr("symcheck.mend.machines.slips_undone", lambda *_: None)


def test_a_repair_that_times_out_before_it_has_one_prints_nothing(cli, monkeypatch, no_slips):
    monkeypatch.setattr("symcheck.mend.machines.ever_fewer", cut_short(repair_search.ever_fewer, 0))
    assert cli("repair", EXAMPLES / "paper/fig1.gt", EXAMPLES / "paper/fig1.csm")[:2] == (3, "")


@pytest.mark.parametrize(
    "row", [r for r in SAMPLED if r["verdict"] == "fails" and r["command"] != "check"], ids=by_id
)
def test_every_known_failure_is_repaired(row):
    protocol, machines, _ = case_of(row).read()
    made = symcheck.repair(protocol, machines, refine=row["command"] == "refine")
    assert made.holds and made.cross_checked and (made.edits or "super" in row)
    assert all(passes(protocol, machine, row["command"]) for machine in made.machines)
    assert [machine.initial for machine in made.machines] == [machine.initial for machine in machines]


def single_edits(machine, protocol):
    for transition in machine.transitions:
        rest = without(machine, transition)
        yield rest
        yield from (
            rest.with_transitions([*rest.transitions, replace(transition, target=t)]) for t in machine.states
        )
    for state in machine.states:
        yield machine.with_transitions(machine.transitions, machine.finals | {state})
        for action, target in product(protocol.alphabet(machine.role), machine.states):
            if action not in machine.outgoing[state]:
                yield machine.with_transitions([*machine.transitions, Transition(state, action, target)])


@settings(max_examples=how_many(60))
@given(with_machine(), st.sampled_from(["verify", "refine"]))
def test_a_repair_has_one_edit_exactly_if_one_is_enough(drawn, command):
    protocol, machine = drawn
    edits = symcheck.repair(protocol, machine, refine=command == "refine").edits
    enough = any(passes(protocol, edited, command) for edited in single_edits(machine, protocol))
    assert min(len(edits), 2) == (0 if passes(protocol, machine, command) else 1 if enough else 2)


@settings(max_examples=how_many(70))
@given(implementable(10), randoms, st.integers(1, 3))
def test_a_machine_broken_by_k_edits_is_repaired_in_at_most_k(protocol, rng, times):
    machine = whole = rng.choice(symcheck.project(protocol).machines)
    for _ in range(times):
        state, kind = rng.choice(machine.states), rng.choice(["drop", "move", "add", "unmark"])
        action = rng.choice([*protocol.alphabet(machine.role), Action("q", "!", "stray")])
        if kind == "unmark":
            machine = machine.with_transitions(machine.transitions, sorted(machine.finals)[1:])
        elif kind == "add" and action not in machine.outgoing[state]:
            machine = machine.with_transitions(
                [*machine.transitions, Transition(state, action, machine.initial)]
            )
        elif machine.transitions:
            rest = without(machine, victim := rng.choice(machine.transitions))
            machine = rest.with_transitions(
                [*rest.transitions, *[replace(victim, target=state)] * (kind == "move")]
            )
    # A state that no line names any longer has been removed too, which is one more edit.
    vanished = len(whole.states) - len(machine.states)
    assert len(symcheck.repair(protocol, machine).edits) <= times + vanished


@settings(max_examples=15)
@given(implementable(30), randoms, st.booleans())
def test_ports_lose_no_repair(protocol, rng, refine):
    machine = max(symcheck.project(protocol).machines, key=lambda machine: len(machine.states))
    machine, lengths = changed(machine, protocol, rng, 3), set()
    for states_for_a_port in (0, 10**6):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(edited, "_STATES_FOR_A_PORT", states_for_a_port)
            edits = symcheck.repair(protocol, machine, refine=refine).edits
            lengths.add((len(edits), sum(edit.kind == "add-state" for edit in edits)))
    assert len(lengths) == 1


def test_a_new_state_gets_a_fresh_name_and_the_rest_stays_as_written(no_slips):
    protocol = symcheck.parse_protocol("p->q:a. p->q:b. 0")
    (machine,) = symcheck.parse_machines("machine p\n initial new1\n final end\n new1 -> end : q!a(int)")
    made = symcheck.repair(protocol, machine)
    assert [edit.state for edit in made.edits if edit.kind == "add-state"] == ["new2"]
    assert len(made.edits) == 3 and made.machines[0].transitions[0].payload == "int"


def test_a_state_is_added_only_where_nothing_less_will_do(no_slips):
    protocol = symcheck.parse_protocol("p->q:a. p->q:b. 0")
    text = "machine p\n initial s\n final end\n s -> end : q!a\n"

    def added(spare):
        edits = symcheck.repair(protocol, symcheck.parse_machines(text + spare)).edits
        return len(edits), sum(edit.kind == "add-state" for edit in edits)

    # An unreachable state is reused if clearing it costs no more than making one.
    assert added("spare -> spare : q!x") == (3, 0)
    assert added("spare -> spare : q!x\n spare -> spare : q!y") == (3, 1)


@pytest.mark.parametrize("engine", ["both", "z3", "fixpoint"])
def test_a_spent_budget_leaves_a_system_unknown(engine):
    result = named("fig5-refines-as-a-system").run(engine=engine, budget=20)
    assert (result.verdict, result.cross_checked) == ("unknown", False) and "--budget" in result.reason


def test_a_system_that_only_one_engine_decides_is_not_cross_checked():
    result = named("fig5-refines-as-a-system").run(budget=500, grounding="full")
    assert result.holds and not result.cross_checked and "not cross-checked" in result.notes[0].message


@settings(max_examples=15)
@given(st.integers(0, 999), randoms, st.booleans())
@only_in_ci
def test_windows_lose_no_repair(seed, rng, refine):
    protocol, machines, _ = generated("random", 16, seed=seed, variant="merged").read()
    machine, costs = changed(rng.choice(machines), protocol, rng, rng.choice((1, 2, 3))), set()
    for small in (0, 10**9):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(repair_search, "_LARGEST_WITHOUT_WINDOWS", small)
            patch.setattr(window, "_FIRST_STEPS", 1)
            patch.setattr(window.Window, "is_narrow", property(lambda self: self.steps <= 4))
            edits = symcheck.repair(protocol, machine, refine=refine).edits
            costs.add((len(edits), sum(edit.kind == "add-state" for edit in edits)))
    assert len(costs) == 1


@pytest.mark.parametrize("faults", [1, 2])
def test_the_formula_for_a_repair_follows_the_faults_and_not_the_machine(monkeypatch, faults, no_slips):
    sizes, optimum = [], Z3.optimum
    monkeypatch.setattr(
        Z3, "optimum", lambda z3, cnf, soft: sizes.append(len(cnf.clauses)) or optimum(z3, cnf, soft)
    )
    protocol, (machine, *_), _ = generated("chain", 1500).read()
    broken = machine.with_transitions(
        t for n, t in enumerate(machine.transitions, 1) if n % 300 or n > 300 * faults
    )
    assert symcheck.repair(protocol, broken).machines == (machine,) and max(sizes) < 50_000


def test_a_projection_past_its_limit_is_counted_and_not_built(monkeypatch):
    protocol, unfolded, unfold = generated("exponential", 12).read().protocol, [], Canonical.unfold
    monkeypatch.setattr(
        Canonical, "unfold", lambda self, state: unfolded.append(state) or unfold(self, state)
    )
    subsets = projection._count(Canonical(protocol, "q"), 10**6, Deadline())
    assert subsets > 4000 and canonical_machine(protocol, "q", symcheck.Limits(states=subsets), Deadline())
    unfolded.clear()
    with pytest.raises(symcheck.InputError, match="subset construction for q"):
        canonical_machine(protocol, "q", symcheck.Limits(states=subsets - 1), Deadline())
    assert len(unfolded) < subsets
