"""`subtype` against its definition: peers that can run with the supertype can run with the machine."""

from collections import Counter
from random import Random

import pytest
from known import how_many
from small_systems import machine

import symcheck
from symcheck import Action, Machine, Transition, Wildcard

LABELS = "ab"
UNNAMED = "z"
"""Peers may send it, and only a wildcard takes it."""


def built(role, rows, finals):
    """`rows` maps each state to its peer, its direction and the target for each label."""
    steps = [(state, peer, way, *step) for state, (peer, way, on) in rows.items() for step in on.items()]
    return Machine(
        role,
        "0",
        sorted(finals),
        [Transition(s, Action(peer, way, label), t) for s, peer, way, label, t in steps if label != "_"],
        wildcards=[Wildcard(s, peer, t) for s, peer, _, label, t in steps if label == "_"],
    )


def drawn_supertype(rng, peers):
    states = [str(number) for number in range(rng.randint(1, 4))]
    rows = {}
    for state in states:
        way = rng.choice("!?")
        labels = rng.sample(LABELS + "_" * (way == "?"), rng.randint(1, 2))
        rows[state] = rng.choice(peers), way, {label: rng.choice([*states, "e"]) for label in labels}
    return rows, {"e", *(state for state in states if rng.random() < 0.3)}


def varied(rng, rows, finals):
    """A near miss: a step more or less, another final state, a loop unrolled, or two steps swapped."""
    rows, finals = {state: (*row[:2], dict(row[2])) for state, row in rows.items()}, set(finals)
    for number in range(rng.randint(0, 3)):
        state, kind, fresh = rng.choice(list(rows)), rng.choice("dafuuss"), f"n{number}"
        peer, way, on = rows[state]
        label = rng.choice(list(on))
        if kind == "d" and len(on) > 1:
            del on[label]
        elif kind == "a":
            on.setdefault(rng.choice(LABELS + "_" * (way == "?")), rng.choice([*rows, "e"]))
        elif kind == "f":
            finals ^= {state}
        elif kind == "u" and on[label] in rows:
            rows[fresh] = *rows[on[label]][:2], dict(rows[on[label]][2])
            finals |= {fresh} if on[label] in finals else set()
            on[label] = fresh
        elif kind == "s" and on[label] in rows:
            later_peer, later_way, later = rows[on[label]]
            early = rng.choice(list(later))
            rows[fresh] = peer, way, {**on, label: later[early]}
            rows[state] = later_peer, later_way, {early: fresh}
    return rows, finals


def drawn_peers(rng, rows, finals, peers):
    """Machines that follow the supertype in two modes, and send what they like in each.

    The first peer keeps track, and tells any other what to do. It also tells a bystander `w` when it has
    taken certain steps, and `w` waits for that once, or for ever.
    """
    first, steps, ends, wanted = peers[0], [], [], rng.sample([*rows, "e"], rng.randint(0, 1))

    def path(source, actions, target):
        states = [source, *(f"{source}/{'/'.join(map(str, actions[:n]))}" for n in range(1, len(actions)))]
        steps.extend(map(Transition, states, actions, [*states[1:], target]))

    for mode in "01":
        ends.append(f"e{mode}")
        for state, (peer, way, on) in rows.items():
            sends = {(UNNAMED if label == "_" else label): target for label, target in on.items()}
            if way == "?" and state in finals and rng.random() < 0.3:
                ends.append(state + mode)
                continue
            for label in sends if way == "!" else rng.sample(list(sends), rng.randint(1, len(sends))):
                if peer == first:
                    actions = [Action("p", "?" if way == "!" else "!", label)]
                elif way == "?":
                    actions = [Action(peer, "!", f"send {label}")]
                else:
                    actions = [Action(peer, "!", "listen"), Action(peer, "?", label)]
                actions += [Action("w", "!", "seen")] * (sends[label] in wanted)
                path(state + mode, actions, sends[label] + rng.choice("01"))
    machines = [Machine(first, "00", ends, steps)]
    for other in peers[1:]:
        steps = [Transition("idle", Action(first, "?", "listen"), "listening")]
        for label in LABELS + UNNAMED:
            path("idle", [Action(first, "?", f"send {label}"), Action("p", "!", label)], "idle")
            path("listening", [Action("p", "?", label), Action(first, "!", label)], "idle")
        machines.append(Machine(other, "idle", ["idle"], steps))
    seen = Action(first, "?", "seen")
    waiting = [Transition("0", seen, "1"), Transition("1", seen, "1")]
    return [*machines, Machine("w", "0", rng.choice([["1"], []]) if wanted else ["0"], waiting)]


def can_run(rows, finals, peers):
    """True, False or None. The search is held against every interleaving in `test_search.py`."""
    verdict = symcheck.compatible([built("p", rows, finals), *peers], explain=0, budget=10_000).verdict
    return {"holds": True, "fails": False}.get(verdict)


def compared(seed):
    """What was found for one pair of machines, and a few sets of peers."""
    rng = Random(seed)
    peers = ["q", "r"][: rng.randint(1, 2)]
    above = drawn_supertype(rng, peers)
    below = varied(rng, *above)
    result = symcheck.subtype(built("p", *below), built("p", *above), budget=30_000)
    if not result.holds:
        assert below != above, seed
        return result.verdict
    is_for_all = not any("fair peers" in n.message or "more to note" in n.message for n in result.notes)
    assert is_for_all or below != above, seed
    for _ in range(0 if below == above else 4):
        others = drawn_peers(rng, *above, peers)
        if can_run(*below, others) is False and can_run(*above, others):
            assert not is_for_all, seed
            return "unfair peers were found"
    return "holds for all" if is_for_all else "holds for fair peers"


def test_peers_of_the_supertype_can_run_with_a_subtype():
    met = Counter(map(compared, range(how_many(450))))
    assert {"fails", "holds for all", "unfair peers were found"} <= met.keys()


@pytest.mark.parametrize(
    ("below", "above", "peer"),
    [
        # The peer may stop where the supertype rests.
        (
            ("s -> t : q!b; t -> s : q?a", "t"),
            ("s -> t : q?a; t -> s : q!b", "s"),
            "s -> t : p!a; t -> e : p?b",
        ),
        (("s -> s : q?a", ""), ("s -> s : q?a", "s"), "s -> e : p!a"),
        # The supertype does not rest where it can send.
        (("", "s"), ("s -> e : q!a", "s, e"), "s -> e : p?a"),
        (("", "s"), ("s -> e : q!a(x: int) [x == 1]", "s, e"), "s -> e : p?a(x: int)"),
        # A wildcard takes what neither machine names.
        (("s -> e : q?ok", "e"), ("s -> e : q?ok; s -> e : q?_", "e"), "s -> e : p!oops"),
        (("s -> e : q?any_other", "e"), ("s -> e : _?_", "e"), "s -> e : p!oops"),
    ],
)
def test_a_peer_that_tells_them_apart_is_a_failure(below, above, peer):
    below, above, peer = machine("p", *below), machine("p", *above), machine("q", peer)
    assert symcheck.compatible([above, peer]).holds and symcheck.compatible([below, peer]).verdict == "fails"
    assert symcheck.subtype(below, above).verdict == "fails"


def test_the_trace_shows_the_peers_stopping():
    below, above = machine("p", "s -> s : q?a", ""), machine("p", "s -> s : q?a", "s")
    (violation,) = symcheck.subtype(below, above).violations
    assert list(map(str, violation.trace)) == ["q: stops"]
    assert violation.message.endswith("the peers have stopped, as they may in the supertype's final state s")


def test_peers_may_stop_where_a_register_lets_the_supertype_rest():
    steps = "registers n = 0; s -> s : q?a [n < 3] {n := n + 1}"
    assert symcheck.subtype(machine("p", steps, "s"), machine("p", steps, "s")).holds
    counted = "s -> t : q?a; t -> u : q?a; u -> e : q?a"
    assert symcheck.subtype(machine("p", counted), machine("p", steps, "s")).verdict == "fails"


@pytest.mark.parametrize("steps", ["s -> e : q?_", "s -> e : _?_", "s -> t : q!a; t -> e : _?_"])
def test_a_machine_with_only_a_wildcard_is_its_own_subtype(steps):
    assert symcheck.subtype(machine("p", steps), machine("p", steps)).holds


def test_help_for_a_dropped_catch_all_is_the_wildcard():
    result = symcheck.subtype(machine("p", "s -> e : q?ok"), machine("p", "s -> e : q?ok; s -> e : q?_"))
    (violation,) = result.violations
    assert (violation.fix, violation.remedy) == ("add `s -> e : q?_` to p", ())
    assert "any_other stands for any message" in result.notes[0].message


@pytest.mark.parametrize(
    ("below", "above", "peer", "said"),
    [
        (
            "s -> t : q!r; t -> t : q?a; t -> e : q?b",
            "s -> s : q?a; s -> t : q?b; t -> e : q!r",
            "s -> s : p!a",
            "state s leave r from p to q unread for ever",
        ),
        (
            "s -> s : q!a",
            "s -> s : q!a; s -> t : q!b; t -> e : q?c",
            "s -> t : p!c; t -> t : p?a; t -> e : p?b",
            "without the send of b that the supertype has in state s",
        ),
        (
            "s -> s : q!a(x: int) [x == 0]",
            "s -> s : q!a(x: int) [x == 0]; s -> t : q!a(x: int) [x == 1]; t -> e : q?c",
            "s -> t : p!c; t -> t : p?a(x: int) [x == 0]; t -> e : p?a(x: int) [x == 1]",
            "without the send of a(another value)",
        ),
    ],
)
def test_a_pass_that_rests_on_fairness_says_so(below, above, peer, said):
    below, above, peer = machine("p", below), machine("p", above), machine("q", peer)
    assert symcheck.compatible([above, peer]).holds and symcheck.compatible([below, peer]).verdict == "fails"
    result = symcheck.subtype(below, above)
    assert result.holds and said in result.notes[-1].message


def test_sends_that_are_left_out_get_no_note_if_the_machine_can_end():
    above = machine("p", "s -> s : q!a; s -> s : q!b; s -> e : q!c")
    assert symcheck.subtype(machine("p", "s -> s : q!a; s -> e : q!c"), above).notes == ()
