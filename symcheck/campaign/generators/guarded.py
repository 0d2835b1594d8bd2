"""Two families with data: `auction`, of a fixed shape and any size, and `guarded`, small and arbitrary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from random import Random

from symcheck.campaign.generators.families import Instance
from symcheck.campaign.generators.mixed import arbitrary_protocol
from symcheck.formats import format_machines, format_protocol
from symcheck.formats.expressions import parse_data
from symcheck.model.machine import Machine, Transition
from symcheck.model.protocol import Interaction, Protocol

_REGISTERS = {"m": 0, "n": 0}
_TESTS = ("m == n", "m < n", "n > 0", "m % 2 == 0", "m + n >= 2")
_VALUES = ("true", "true", "x == m", "x == n", "x != m", "x >= n", "x > m")
_STORES = ("", "{m := x}", "{m := x}", "{n := x}")
_COUNTS = ("", "", "", "{m := 0}", "{n := (n + 1) % 3}")


def auction(n: int, rng: Random) -> Instance:
    """A price goes round n bidders, of whom each may raise it, until the first sells. It has no bound."""
    roles = [f"b{i}" for i in range(n)]
    first, *hops = [*pairwise(roles), (roles[-1], roles[0])]
    bid, sold = "bid(x: int) [x >= price] {price := x}", "sold(x: int) [x == price]"
    rounds, ending = (
        "".join(f"\n  {a}->{b}:{message}." for a, b in (first, *hops)) for message in (bid, sold)
    )
    machines = []
    for i, role in enumerate(roles):
        ahead, behind = f"{roles[(i + 1) % n]}!", f"{roles[i - 1]}?"
        bids = [ahead + bid.replace("price", "last"), behind + "bid(x: int) {last := x}"]
        sales = [ahead + sold.replace("price", "last"), behind + "sold(x: int) {last := x}"]
        steps = [("idle", "bidding", bids[i > 0]), ("bidding", "idle", bids[i == 0])]
        steps += [("idle", "selling", sales[i > 0]), ("selling", "done", sales[i == 0])]
        lines = [f"machine {role}", "registers last = 0", "initial idle", "final done"]
        machines.append("\n  ".join([*lines, *("{} -> {} : {}".format(*step) for step in steps)]) + "\n")
    protocol = f"registers price = 0;\nmu t. ({rounds} t\n+{ending} 0)\n"
    return Instance("verify", protocol, "".join(machines), "holds")


def guarded_instance(size: int, rng: Random) -> Instance:
    """An arbitrary protocol over the values 0 to 2, and perhaps one role's part of it as a machine."""
    bare, edges = arbitrary_protocol(size, rng), list[Interaction]()
    valued = {edge.label: rng.random() < 0.7 for edge in bare.interactions}
    for choice in bare.edges:
        test = rng.choice(_TESTS) if len(choice) == 2 and rng.random() < 0.6 else None
        guards = (test, f"not ({test})") if test else ["true"] * len(choice)
        for edge, own in zip(choice, guards, strict=True):
            if valued[edge.label]:
                tests = (t for t in (own, "0 <= x and x <= 2", rng.choice(_VALUES)) if t != "true")
                data = parse_data(f"(x: int) [{' and '.join(tests)}] {rng.choice(_STORES)}")
                edges.append(replace(edge, payload="int", data=data))
            else:
                guard = f"[{own}]" if test else ""
                data = parse_data(f"{guard} {rng.choice(_COUNTS)}")
                edges.append(replace(edge, data=data if data.terms else None))
    protocol, command = Protocol(edges, registers=_REGISTERS), rng.choice(("check", "check", "refine"))
    machines = None
    if command == "refine":
        machines = format_machines(part_of(protocol, rng.choice(protocol.roles), lambda: rng.random() < 0.2))
    return Instance(command, format_protocol(protocol), machines, None)


def part_of(protocol: Protocol, role: str, forgets_a_guard: Callable[[], bool]) -> Machine:
    """A naive projection: the role's own steps, with registers that see only those. It may well be wrong."""
    transitions, finals = dict[object, Transition](), []
    states, seen = [protocol.root], {protocol.root}
    for state in states:
        silent = [state]
        for subterm in silent:
            if subterm == protocol.end:
                finals.append(f"s{state}")
            for edge in protocol.edges[subterm]:
                if action := edge.seen_by(role):
                    data = edge.data and (replace(edge.data, guard=None) if forgets_a_guard() else edge.data)
                    payload = edge.payload or None
                    step = Transition(f"s{state}", action, f"s{edge.target}", payload, None, data)
                    transitions.setdefault((state, action), step)
                    states += {edge.target} - seen
                    seen.add(edge.target)
                elif edge.target not in silent:
                    silent.append(edge.target)
    return Machine(role, f"s{protocol.root}", finals, transitions.values(), registers=protocol.registers)
