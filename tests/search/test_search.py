"""The search against known answers and against every interleaving; and its checker against planted faults."""

from collections import Counter
from functools import cache
from random import Random

import pytest
from interleavings import Interleavings
from known import by_id, how_many, rows
from planting import plant

import symcheck
from symcheck import Action, InternalError, Machine, Transition
from symcheck.campaign.generators.mixed import arbitrary_protocol
from symcheck.execution.projection import canonical_machine
from symcheck.model.limits import Deadline, Limits
from symcheck.model.network import NETWORKS
from symcheck.search.checker import stepping
from symcheck.search.engine import (
    abstract,
    exact,
    game,
    moves,
    obligations,
    over_approximation,
    queue_abstraction,
    stubborn_sets,
)

KNOWN = rows("reorder")
CAPACITIES = [None, 0, 1, 2]
DEBTS = {"eventual-reception": {"receive"}, "progress": {"move", "run"}, "send-validity": {"place"}}


@pytest.mark.parametrize("row", KNOWN, ids=by_id)
def test_a_known_case_gets_its_verdict(row):
    result = symcheck.Case(**row).run()
    assert (result.verdict, result.cross_checked) == (row["verdict"], True)
    assert "z3" not in symcheck.to_text(result)
    assert [violation.trace is not None for violation in result.violations] == [True] * (not result.holds)


def mutated(machine, roles, rng):
    """With two neighbouring steps swapped, a step more or less, or a silent step."""
    steps, finals = list(machine.transitions), set(machine.finals)
    states, peers = list(machine.states), [role for role in roles if role != machine.role]
    for number in range(rng.choice((0, 1, 1, 2))):
        kind, some = rng.choice("sssadtf"), rng.choice(steps) if steps else None
        following = [step for step in steps if some and step.source == some.target]
        if kind == "s" and following:
            other, between = rng.choice(following), f"n{number}"
            steps += [
                Transition(some.source, other.action, between),
                Transition(between, some.action, other.target),
            ]
            if rng.random() < 0.6:
                steps.remove(some)
        elif kind == "a":
            action = Action(rng.choice(peers), rng.choice("!??"), rng.choice("ab"))
            steps.append(Transition(rng.choice(states), action, rng.choice(states)))
        elif kind == "d" and some:
            steps.remove(some)
        elif kind == "t":
            steps.append(Transition(rng.choice(states), Action("", "", "tau"), rng.choice(states)))
        else:
            finals.add(rng.choice(states))
    return Machine(
        machine.role, machine.initial, sorted(finals), {t.source + str(t.action): t for t in steps}.values()
    )


def drawn(seed):
    """Machines, and in half of the cases their protocol."""
    rng = Random(seed)
    protocol = arbitrary_protocol(rng.randint(2, 6), rng)
    canonical = (canonical_machine(protocol, role, Limits(), Deadline()) for role in protocol.roles)
    return [mutated(machine, protocol.roles, rng) for machine in canonical], protocol if seed % 2 else None


def ask(machines, protocol, **options):
    if protocol:
        return symcheck.system(protocol, machines, reorder=True, **options)
    return symcheck.compatible(machines, **options)


def compare(seed, network, capacity):
    """What kind of case it was."""
    machines, protocol = drawn(seed)
    result = ask(machines, protocol, network=network, capacity=capacity, budget=50_000)
    every = Interleavings(machines, protocol, network, capacity).explore()
    if every.failing or every.is_whole:
        assert result.verdict == ("fails" if every.failing else "holds"), seed
    if result.verdict != "fails":
        return result.verdict, every.is_whole
    (violation,) = result.violations
    world = every.after(violation.trace)
    assert world is not None, seed
    if every.is_whole:
        unpaid = {debt for debt in every.failing[world] if debt[0] in DEBTS[violation.condition]}
        assert unpaid, seed
        assert capacity == 0 or not has_a_step_to_spare(every, violation.trace, world, unpaid), seed
    return violation.condition, every.is_whole


def has_a_step_to_spare(every, trace, world, unpaid):
    """Whether all that is unpaid is so without one of the steps, with the same messages unread."""

    def unread(world):
        return {m for m in every.firsts(world) if ("receive", every.queue(m)) in unpaid}

    shorter = (every.after(trace[:index] + trace[index + 1 :]) for index in range(len(trace)))
    return any(
        unpaid <= set(every.failing.get(other, ())) and unread(other) == unread(world)
        for other in filter(None, shorter)
    )


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("capacity", CAPACITIES)
def test_the_search_agrees_with_every_interleaving(monkeypatch, network, capacity):
    if capacity in (None, 1) and network in ("p2p", "mailbox"):
        # So that these small systems take the ways that are meant for large ones.
        monkeypatch.setattr(stubborn_sets, "_SMALL", 3)
        monkeypatch.setattr(moves, "WIDE", 0)
        monkeypatch.setattr(stepping, "_MANY", 0)
    first = 1_000 * (4 * list(NETWORKS).index(network) + CAPACITIES.index(capacity))
    met = Counter(compare(seed, network, capacity) for seed in range(first, first + how_many(80)))
    assert {("holds", True), ("progress", True)} <= met.keys()
    assert capacity == 0 or ("eventual-reception", True) in met
    assert capacity is not None or ("holds", False) in met


def system_of(*machines):
    blocks = (
        f"machine {role}\ninitial s\nfinal e\n{steps.replace(';', chr(10))}\n" for role, steps in machines
    )
    return symcheck.parse_machines("".join(blocks))


PILING = system_of(("p", "s -> t : q!a; t -> u : q!a; u -> s : q?b"), ("q", "s -> t : p?a; t -> s : p!b"))
"""Each round leaves one more message under way."""
IGNORED = system_of(
    ("p", "s -> s : q!a"), ("q", "s -> s : p?a"), ("r", "s -> e : t!b"), ("t", "s -> e : r?b")
)
TRIED = [
    *((machines, None, {}) for machines in (PILING, IGNORED)),
    *((*drawn(seed), {}) for seed in (918, 2075)),
    *((*drawn(seed), {"network": "senderbox"}) for seed in (490, 505, 1080)),
    *((*drawn(seed), {"capacity": 1}) for seed in (33, 63, 251)),
    *((*drawn(seed), {"network": "mailbox"}) for seed in range(25)),
    *((*drawn(seed), {"capacity": 0}) for seed in range(25)),
]
"""Systems in which, between them, each part of the search matters."""
PLANTED = {
    "a receive brings in no writer": (
        moves.Moves.brought_in,
        "EMPTY:\n                    yield from system.writers[queue]",
        "EMPTY:\n                    pass",
    ),
    "a send brings in no other writer": (
        moves.Moves.brought_in,
        "choices.sends):\n                yield from system.writers[queue]",
        "choices.sends):\n                pass",
    ),
    "a receive does not bring in who is ahead of it": (
        moves.Moves.brought_in,
        "else:\n                    yield self.reader(position, queue)",
        "else:\n                    pass",
    ),
    "a full queue brings in nobody": (moves.Moves.brought_in, "self._is_full(position, queue)", "False"),
    "a meeting brings in no peer": (moves.Moves.brought_in, "if send.message)", "if False)"),
    "an idle actor is ignored": (exact.ExactSearch._takes_idle_actors, "or 1, 0", "or 0, 0"),
    "a debt is overlooked": (exact.ExactSearch._unpaid, "debt not in paid", "False"),
    "a debt is invented": (obligations.restless_at, "if not system.is_final(actor, state)]", "]"),
    "hope is given up": (over_approximation.OverApproximation.rules_out, "debt not in self.paid", "True"),
    "a fold is never used up": (
        queue_abstraction.AbstractMoves._after_taking,
        "rests.append([entry, *last])",
        "pass",
    ),
    "a fold holds one message": (
        queue_abstraction.AbstractMoves._after_taking,
        "rests.append([entry, FOLD, *last])",
        "pass",
    ),
    "a fold is not recorded": (
        queue_abstraction.AbstractMoves._after_writing,
        "self._record(queue, one, other)",
        "pass",
    ),
    "the folds are not read again": (
        abstract.AbstractSearch._read_the_folds_again,
        "self.graph.follow(node, move)",
        "pass",
    ),
}


def verdicts():
    for machines, protocol, options in TRIED:
        try:
            yield ask(machines, protocol, explain=0, budget=30_000, **options).verdict
        except InternalError as error:
            assert "the checker finds" in str(error)
            yield "caught"


RIGHT = cache(lambda: list(verdicts()))


@pytest.mark.parametrize("fault", PLANTED)
def test_a_fault_in_the_groups_or_the_folding_is_caught_and_never_a_wrong_verdict(monkeypatch, fault):
    assert "caught" not in RIGHT()
    plant(monkeypatch, *PLANTED[fault])
    found = list(verdicts())
    assert "caught" in found
    assert all({now, right} != {"holds", "fails"} for now, right in zip(found, RIGHT(), strict=True))


def test_what_the_checker_catches_is_exit_4(cli, tmp_path, monkeypatch):
    (tmp_path / "m.csm").write_text(symcheck.format_machines(PILING))
    assert cli("compatible", "m.csm").code == 0
    plant(monkeypatch, *PLANTED["a fold is never used up"])
    ran = cli("compatible", "m.csm")
    assert (ran.code, ran.out) == (4, "") and "the checker finds" in ran.err


def test_a_lost_game_is_never_a_pass(monkeypatch):
    late = system_of(
        ("p", "s -> t : q!a; t -> u : q!a; u -> u : q!z; u -> s : q?b"), ("q", "s -> t : p?a; t -> s : p!b")
    )
    assert symcheck.compatible(late).verdict == "fails"
    monkeypatch.setattr(exact.ExactSearch, "_look_at_components", lambda _: None)
    monkeypatch.setattr(exact.ExactSearch, "_look_at_the_frontier", lambda *_: None)
    assert symcheck.compatible(late, budget=20_000).verdict == "unknown"
    plant(
        monkeypatch,
        game.Game.reaching,
        "        return won",
        "        return set(range(len(self.graph.edges)))",
    )
    with pytest.raises(InternalError, match="cannot be forced"):
        symcheck.compatible(late, budget=20_000)


def test_no_bound_on_a_queue_hides_a_failure():
    asks = "; ".join(f"s{n or ''} -> s{n + 1} : q!a" for n in range(300))
    takes = "; ".join(f"t{n} -> t{n + 1} : p?a" for n in range(299))
    machines = system_of(
        ("p", f"{asks}; s300 -> e : r!go"),
        ("r", "s -> t : p?go; t -> e : q!go"),
        ("q", f"s -> t0 : r?go; {takes}".replace("t299", "e")),
    )
    assert symcheck.compatible(machines).verdict == "fails"


def test_unknown_names_the_queue_that_kept_growing():
    result = symcheck.compatible(PILING, budget=300)
    assert result.verdict == "unknown" and not result.cross_checked
    assert "--budget" in result.reason and "the queue from q to p kept growing" in result.reason
    assert symcheck.compatible(PILING).holds
