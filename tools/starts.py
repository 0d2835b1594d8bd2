"""The cases that the search for distinguishing cases starts from: random ones, and ones built around a race.

A random protocol seldom has a race, and hardly ever one that lies behind a loop or a chain of waiting roles.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from random import Random

from symcheck.campaign.case import REORDERING, Case
from symcheck.campaign.generators.distinguishing import DIRECTED
from symcheck.campaign.generators.generate import questions
from symcheck.campaign.generators.near_misses import unrolled
from symcheck.execution.projection import canonical_machine
from symcheck.formats import format_machines, parse_protocol
from symcheck.model.errors import InputError
from symcheck.model.limits import DEFAULT_LIMITS, Deadline
from symcheck.model.machine import RECEIVE, SEND, Action, Machine, Transition
from symcheck.model.protocol import Protocol

_SEED, _SIZE = 7, 7
_LONGEST_BURST = 6  # More than the capacities that the mutants have.


def starts(network: str, kind: str) -> Iterator[Case]:
    """Some of them break a precondition, and are left to the caller to drop."""
    rng, count = Random(kind), 400 if network == "p2p" else 150
    if kind in REORDERING:
        cases = [*_bursts(kind), *questions("reordered", _SEED, 28, count // 5, [kind])]
        if kind == "system":  # The family `reordered` never asks for the protocol's own order.
            cases += (replace(case, command=kind) for case in questions("mixed", _SEED, 28, 40, ["verify"]))
    else:
        family, command = ("directed", "check") if kind == DIRECTED else ("mixed", kind)
        cases = list(questions(family, _SEED, 28, count // 4, [command]))
        for _ in range(count * 4):
            with suppress(InputError):
                cases.append(rng.choice([_around_a_send, *[_around_a_race] * 5])(kind, rng))
        if kind in ("verify", "refine"):
            cases += (_with_a_merged_loop(kind, rng) for _ in range(count // 10))
    own = None if network == "p2p" else network
    return (replace(case, capacity=None, network=own, family=None, size=None) for case in cases)


def _talk(rng: Random, informed: str, length: int, last: str) -> str:
    """So many interactions, and then `last`. Only a role that has had a message may send."""
    if length <= 0:
        return last
    sender = rng.choice([informed[-1], informed[-1], "p", rng.choice(informed)])
    fresh = next((role for role in "stuv" if role not in informed), "q")
    receiver = rng.choice(
        [role for role in (*"pqq", *informed, *informed[:2], fresh, fresh, fresh) if role != sender]
    )
    informed += receiver
    rest = _talk(rng, informed, length - 1, last)
    if rng.random() < 0.75:
        return f"{sender}->{receiver}:{rng.choice('abc')} . {rest}"
    loop = f"t{length}"
    others = [loop, "0", last, _talk(rng, informed, min(length - 1, rng.randrange(3)), last)]
    return f"mu {loop} . {_choice(rng, f'{sender}->{receiver}:', 'd', rest, others)}"


def _choice(rng: Random, pair: str, label: str, rest: str, others: list[str]) -> str:
    """A choice in which the branch with `label` and `rest` stands anywhere, but most often last."""
    branches = [f"{pair}{other} . {rng.choice(others)}" for other in "efgh"[: rng.choice((1, 1, 1, 2, 3, 4))]]
    branches.insert(rng.choice([len(branches), rng.randint(0, len(branches))]), f"{pair}{label} . {rest}")
    return f"( {' + '.join(branches)} )"


def _two_ways(rng: Random, last: str) -> str:
    """Two branches come to `last`. On each, `q` is free, or blocked, or behind its own message."""
    free, hidden = "p->q:x", "p->q:w . q->r:c"
    ways = [free, free, hidden, "r->q:x", "r->q:x", "r->s:x . s->q:x", "p->s:x . s->q:x"]
    ways += ["r->s:x . p->q:x", "p->q:w . r->q:x"]
    one, other = (f"{'p->t:a . ' * rng.choice((0, 0, 1, 2))}{rng.choice(ways)} . {last}" for _ in range(2))
    return f"( p->r:d . {one} + p->r:e . {other} )"


def _with_a_merged_loop(kind: str, rng: Random) -> Case:
    """One state of `r` takes a run of receives, so its decoration grows over several rounds."""
    run = "".join(f"p->r:{rng.choice('aab')} . " for _ in range(rng.randint(2, 5)))
    text = f"{run}{rng.choice(['0', 'p->r:c . 0', 'q->r:c . 0', 'r->p:c . 0'])}"
    protocol = parse_protocol(text)
    loops = [Transition("s", x, "s") for x in protocol.alphabet("r") if x.label != "c" or rng.random() < 0.5]
    merged = Machine("r", "s", ["s"] if rng.random() < 0.5 else [], loops)
    others = [_canonical(protocol, role) for role in protocol.roles if role != "r" and kind == "verify"]
    return Case("", kind, text, format_machines([merged, *others]))


def _around_a_send(kind: str, rng: Random) -> Case:
    """`r` sends after talk that it has no part in, so each branch of the talk must come to that send."""
    before = rng.choice(["", "", "p->r:a . ", "r->p:a . "])
    talk = _talk(rng, "qp", rng.choice((1, 2, 3, 4, 6, 9, 11)), f"r->w:b . {rng.choice(['0', '0', 'top'])}")
    if rng.random() < 0.15:  # Two branches each have some of the sends that two peers and two labels allow.
        sends = [f"r->{peer}:{label} . 0" for peer in "vw" for label in "ab"]
        one, other = (" + ".join(rng.sample(sends, rng.randint(2, 4))) for _ in range(2))
        talk = f"( p->q:a . ( {one} ) + p->q:b . ( {other} ) )"
    text = f"mu top . {before}{talk}"
    if kind in ("check", DIRECTED):
        return Case("", "check", text)
    protocol = parse_protocol(text)
    roles = protocol.roles if kind == "verify" else "r"
    return Case("", kind, text, format_machines(_canonical(protocol, role) for role in roles))


def _around_a_race(kind: str, rng: Random) -> Case:
    """`r` is due a step with `p`. After some talk, `q` sends it a message, which may come first."""
    late = f"q->r:{rng.choice('ab')}"
    told = f"{rng.choice('pprst')}->q:x . " if rng.random() < 0.5 else ""
    # In a rotated protocol the late message comes first in the text, so it is reached only round the loop.
    is_rotated = rng.random() < 0.3
    last = f"{told}top" if is_rotated else f"{told}{late} . {rng.choice(['0', '0', 'top'])}"
    talk = _talk(rng, rng.choice(["rp", "pr"]), rng.choice((0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 8, 11)), last)
    if rng.random() < (0.4 if is_rotated else 0.1):
        talk = _two_ways(rng, last.removeprefix(told))
    elif rng.random() < 0.15:  # The late message is one of several that `q` may choose.
        others = ["0", "s->r:a . 0", "s->r:b . 0"]
        chosen = f"q->s:x . {rng.choice(['', 's->q:x . '])}{last.removeprefix(told)}"
        branches = [chosen, f"q->{rng.choice('rrs')}:{rng.choice('abc')} . {rng.choice(others)}"]
        talk = f"{rng.choice('ppr')}->q:x . ( {' + '.join(rng.sample(branches, 2))} )"
    pair = "p->r:" if kind in ("check", DIRECTED) else rng.choice(["p->r:", "p->r:", "r->p:"])
    due = _choice(rng, pair, "a", talk, ["0"]) if rng.random() < 0.3 else f"{pair}a . {talk}"
    start = f"mu top . {late} . r->p:c ." if is_rotated else "mu top ."
    if kind in ("check", DIRECTED):
        branches = [f"p->q:y . {due}", f"p->q:z . {late} . {rng.choice(['0', 'top'])}"]
        if kind == "check" and not due.startswith("(") and rng.random() < 0.6:
            branches[0] = due
        rng.shuffle(branches)
        return Case("", "check", f"{start} ( {' + '.join(branches)} )")
    text = f"{start} {due}"
    protocol = parse_protocol(text)
    if kind == "refine" and rng.random() < 0.4:
        return _beyond_a_supertype(text, protocol, rng)
    machines = {role: _canonical(protocol, role) for role in (protocol.roles if kind == "verify" else "r")}
    own, receive = machines["r"], Action("q", RECEIVE, late[-1])
    waiting = next(t.source for t in own.transitions if t.action.peer == "p" and t.action.label == "a")
    machines["r"] = own.with_transitions(
        [*own.transitions, Transition(waiting, receive, rng.choice(own.states))]
    )
    return Case("", kind, text, format_machines(list(machines.values())))


def _beyond_a_supertype(text: str, protocol: Protocol, rng: Random) -> Case:
    """The machine has a send that the supertype lacks: at once, in a later round, or where no run leads."""
    choices = [choice for choice in protocol.edges if len(choice) > 1] or [protocol.edges[0]]
    edge = rng.choice(rng.choice(choices))
    machine, send = _canonical(protocol, edge.sender), Action(edge.receiver, SEND, edge.label)
    if rng.random() < 0.1:
        never = Transition(rng.choice(machine.states), Action(edge.receiver, RECEIVE, "never"), "aside")
        supertype = machine.with_transitions([*machine.transitions, never])
        machine = supertype.with_transitions([*supertype.transitions, Transition("aside", send, "aside")])
    else:
        whole = unrolled(machine, rng)
        lacking = rng.choice([step for step in whole.transitions if step.action == send][-2:])
        supertype = whole.with_transitions(step for step in whole.transitions if step is not lacking)
        if rng.random() < 0.4:  # The machine lacks the same send, or else another one.
            sends = [step for step in whole.transitions if step.source == lacking.source]
            dropped = rng.choice(sends)
            machine = whole.with_transitions(step for step in whole.transitions if step is not dropped)
    return Case("", "refine", text, format_machines([machine]), super=format_machines([supertype]))


def _canonical(protocol: Protocol, role: str) -> Machine:
    return canonical_machine(protocol, role, DEFAULT_LIMITS, Deadline())


def _bursts(kind: str) -> Iterator[Case]:
    """Both roles send a burst before they receive, which a short queue turns into a deadlock."""
    for length in range(1, _LONGEST_BURST + 1):
        there, back = "p->q:a . " * length, "q->p:b . " * length
        in_turn, swapped = parse_protocol(f"{there}{back}0"), parse_protocol(f"{back}{there}0")
        eager = _canonical(swapped, "q")
        if kind == "subtype":
            yield Case(
                "", kind, None, format_machines([eager]), super=format_machines([_canonical(in_turn, "q")])
            )
        else:
            machines = format_machines([_canonical(in_turn, "p"), eager])
            is_system = kind == "system"
            yield Case(
                "", kind, f"{there}{back}0" if is_system else None, machines, reorder=is_system or None
            )
