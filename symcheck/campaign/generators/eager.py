"""The families whose roles leave the protocol's order, so that messages cross, and which still hold."""

from __future__ import annotations

from random import Random

from symcheck.campaign.generators.families import Instance, machine_text, workers


def _holding(protocol: str, machines: list[str], variant: str) -> Instance:
    if variant == "compatible":
        return Instance("compatible", None, "".join(machines), "holds")
    return Instance("system", protocol, "".join(machines), "holds", reorder=True)


def eager_ring(n: int, rng: Random, variant: str = "system") -> Instance:
    """The protocol passes a value round n roles. In each round, every role sends before it receives."""
    hops, machines = [], []
    for i in range(n):
        before, role, after = f"r{(i - 1) % n}", f"r{i}", f"r{(i + 1) % n}"
        hops.append(f"{role}->{after}:value.\n")
        steps = [("idle", f"{after}!value", "sent"), ("sent", f"{before}?value", "idle")]
        machines.append(machine_text(role, steps))
    return _holding(f"mu t.\n{''.join(hops)}t\n", machines, variant)


def relay(n: int, rng: Random, variant: str = "system") -> Instance:
    """A relay passes items from a source to a sink, and asks for n more than the protocol has yet."""
    protocol = "mu t. relay->source:ask. source->relay:item. sink->relay:ask. relay->sink:item. t\n"
    steps = [(f"ahead{i}", "source!ask", f"ahead{i + 1}") for i in range(n + 1)]
    steps += [
        (f"ahead{n + 1}", "source?item", "holding"),
        ("holding", "sink?ask", "asked"),
        ("asked", "sink!item", f"ahead{n}"),
    ]
    machines = [
        machine_text("relay", steps),
        machine_text("source", [("idle", "relay?ask", "asked"), ("asked", "relay!item", "idle")]),
        machine_text("sink", [("idle", "relay!ask", "waiting"), ("waiting", "relay?item", "idle")]),
    ]
    return _holding(protocol, machines, variant)


def gather(n: int, rng: Random, variant: str = "system") -> Instance:
    """The protocol of `workers`, with a hub that takes the n replies in any order."""
    everyone = 2**n - 1
    steps = [
        (f"send{i}", f"w{i}!job", f"send{i + 1}" if i < n else f"await{everyone}") for i in range(1, n + 1)
    ]
    for awaited in range(everyone, 0, -1):  # It has a bit for each worker that has not replied.
        for i in range(n):
            if awaited & (1 << i):
                rest = awaited - (1 << i)
                steps.append((f"await{awaited}", f"w{i + 1}?done", f"await{rest}" if rest else "send1"))
    worker = [("idle", "c?job", "busy"), ("busy", "c!done", "idle")]
    machines = [machine_text("c", steps), *(machine_text(f"w{i}", worker) for i in range(1, n + 1))]
    return _holding(workers(n, rng).protocol or "", machines, variant)
