"""The families whose shape is fixed by their size, each with its machines. docs/batches.md lists them.

Each takes a source of randomness, as every family does, although only `sat` draws from it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from random import Random
from typing import Any, NamedTuple

TransitionText = tuple[str, str, str]
"""A source, an action and a target, as a .csm file spells them: `("idle", "q!m", "done")`."""
_CLAUSES_FOR_A_VARIABLE = 4.26  # Near the satisfiability threshold of random 3-SAT, where it is hardest.


class Instance(NamedTuple):
    command: str
    protocol: str | None
    machines: str | None
    verdict: str | None
    """The expected verdict, where the construction guarantees one."""
    supertype: str | None = None
    extra: dict[str, Any] | None = None
    reorder: bool | None = None
    capacity: int | None = None


def machine_text(role: str, steps: Sequence[TransitionText], finals: Iterable[str] = ()) -> str:
    """A machine in .csm, which starts at the source of its first step."""
    lines = [f"machine {role}", f"initial {steps[0][0]}"]
    if marked := " ".join(finals):
        lines.append(f"final {marked}")
    return "\n  ".join([*lines, *(f"{s} -> {t} : {action}" for s, action, t in steps)]) + "\n"


def ring(n: int, rng: Random) -> Instance:
    """A `go` or `stop` token passes round n roles."""
    roles = [f"r{i}" for i in range(n)]
    hops = list(zip(roles, [*roles[1:], roles[0]], strict=True))
    go, stop = ("".join(f"{a}->{b}:{label}. " for a, b in hops) for label in ("go", "stop"))
    machines = []
    for i, (role, following) in enumerate(hops):
        first, then = f"{roles[i - 1]}?", f"{following}!"
        if i == 0:
            first, then = then, first
        steps = [("idle", f"{first}go", "going"), ("going", f"{then}go", "idle")]
        steps += [("idle", f"{first}stop", "stopping"), ("stopping", f"{then}stop", "done")]
        machines.append(machine_text(role, steps, ["done"]))
    return Instance("verify", f"mu t. ({go}t\n+ {stop}0)\n", "".join(machines), "holds")


def _coordinated(n: int, replies: Sequence[str]) -> str:
    steps = [(f"send{i}", f"w{i}!job", f"send{i + 1}" if i < n else "collect1") for i in range(1, n + 1)]
    for i in range(1, n + 1):
        steps += [(f"collect{i}", f"w{i}?{r}", f"collect{i + 1}" if i < n else "send1") for r in replies]
    worker = [("idle", "c?job", "busy"), *(("busy", f"c!{reply}", "idle") for reply in replies)]
    return machine_text("c", steps) + "".join(machine_text(f"w{i}", worker) for i in range(1, n + 1))


def workers(n: int, rng: Random) -> Instance:
    """A coordinator sends n jobs, then collects n replies in order, for ever."""
    jobs = "".join(f"c->w{i}:job.\n" for i in range(1, n + 1))
    replies = "".join(f"w{i}->c:done.\n" for i in range(1, n + 1))
    return Instance("verify", f"mu t.\n{jobs}{replies}t\n", _coordinated(n, ["done"]), "holds")


def votes(n: int, rng: Random) -> Instance:
    """`workers`, with each reply `ok` or `ko`. In Scribble, since as a .gt term it has 2^n branches."""
    names = [f"w{i}" for i in range(1, n + 1)]
    roles = ", ".join(f"role {role}" for role in ["c", *names])
    lines = [f"global protocol Votes({roles}) {{", "  rec Round {"]
    lines += (f"    job() from c to {w};" for w in names)
    lines += (f"    choice at {w} {{ ok() from {w} to c; }} or {{ ko() from {w} to c; }}" for w in names)
    protocol = "\n".join([*lines, "    continue Round;", "  }", "}\n"])
    return Instance("verify", protocol, _coordinated(n, ["ok", "ko"]), "holds")


def chain(n: int, rng: Random) -> Instance:
    """n interactions in a row, round three roles."""
    words: dict[str, list[str]] = {}
    lines = []
    for i in range(n):
        sender, receiver = "abc"[i % 3], "abc"[(i + 1) % 3]
        lines.append(f"{sender}->{receiver}:m{i}.\n")
        words.setdefault(sender, []).append(f"{receiver}!m{i}")
        words.setdefault(receiver, []).append(f"{sender}?m{i}")
    machines = []
    for role, word in words.items():
        steps = [(f"s{i}", action, f"s{i + 1}") for i, action in enumerate(word)]
        machines.append(machine_text(role, steps, [f"s{len(word)}"]))
    return Instance("verify", "".join(lines) + "0\n", "".join(machines), "holds")


def fanin(n: int, rng: Random) -> Instance:
    """A dispatcher gives a job to one of n workers, and a collector hears from whichever it was."""
    names = [f"w{i}" for i in range(1, n + 1)]
    branches = "\n+ ".join(f"d->{w}:job. {w}->k:done. k->d:ack. t" for w in names)
    machines = [
        machine_text("d", [*(("idle", f"{w}!job", "waiting") for w in names), ("waiting", "k?ack", "idle")]),
        machine_text("k", [*(("idle", f"{w}?done", "told") for w in names), ("told", "d!ack", "idle")]),
        *(machine_text(w, [("idle", "d?job", "busy"), ("busy", "k!done", "idle")]) for w in names),
    ]
    return Instance("verify", f"mu t. ({branches})\n", "".join(machines), "holds")


def api(n: int, rng: Random) -> Instance:
    """A gateway passes each of a client's n operations to one of 20 services, and logs how it went."""
    branches: list[str] = []
    steps: dict[str, list[TransitionText]] = {"c": [], "g": [], "log": []}
    for i in range(1, n + 1):
        service = f"s{(i - 1) % 20 + 1}"
        replies = (f"{service}->g:{r}. g->log:{r}{i}. g->c:{r}. t" for r in ("ok", "ko"))
        branches.append(f"c->g:op{i}. g->{service}:do{i}. ({' + '.join(replies)})")
        steps["c"].append(("idle", f"g!op{i}", "waiting"))
        steps["g"] += [("idle", f"c?op{i}", f"asked{i}"), (f"asked{i}", f"{service}!do{i}", f"waiting{i}")]
        for r in ("ok", "ko"):
            steps["g"] += [(f"waiting{i}", f"{service}?{r}", f"{r}{i}"), (f"{r}{i}", f"log!{r}{i}", r)]
            steps["log"].append(("idle", f"g?{r}{i}", "idle"))
        steps.setdefault(service, []).append(("idle", f"g?do{i}", "busy"))
    for r in ("ok", "ko"):
        steps["c"].append(("waiting", f"g?{r}", "idle"))
        steps["g"].append((r, f"c!{r}", "idle"))
        for service in steps.keys() - {"c", "g", "log"}:
            steps[service].append(("busy", f"g!{r}", "idle"))
    machines = "".join(machine_text(role, own) for role, own in steps.items())
    return Instance("verify", "mu t. (" + "\n+ ".join(branches) + ")\n", machines, "holds")


def stages(n: int, rng: Random) -> Instance:
    """n loops in a row, of which w hears only now and then. In Scribble, since the branches meet again."""
    lines = ["global protocol Stages(role a, role b, role w) {"]
    a: list[TransitionText] = []
    b: list[TransitionText] = []
    for i in range(n):
        lines.append(
            f"  rec S{i} {{ choice at a {{ bid() from a to b; no() from b to a; continue S{i}; }}"
            " or { tell() from a to b; note() from b to w; } or { skip() from a to b; } }"
        )
        here, onward = f"s{i}", f"s{i + 1}"
        a += [(here, "b!bid", f"bid{i}"), (f"bid{i}", "b?no", here)]
        a += [(here, "b!tell", onward), (here, "b!skip", onward)]
        b += [(here, "a?bid", f"bid{i}"), (f"bid{i}", "a!no", here), (here, "a?skip", onward)]
        b += [(here, "a?tell", f"told{i}"), (f"told{i}", "w!note", onward)]
    lines += ["  bye() from a to b;", "  bye() from b to w;", "  done() from w to a;", "}\n"]
    a += [(f"s{n}", "b!bye", "bye"), ("bye", "w?done", "end")]
    b += [(f"s{n}", "a?bye", "bye"), ("bye", "w!bye", "end")]
    w = [("s", "b?note", "s"), ("s", "b?bye", "bye"), ("bye", "a!done", "end")]
    machines = "".join(machine_text(role, own, ["end"]) for role, own in zip("abw", (a, b, w), strict=True))
    return Instance("verify", "\n".join(lines), machines, "holds")


def exponential(n: int, rng: Random) -> Instance:
    """The paper's G_n: the subset construction for q is exponential, and yet one state is enough."""
    loops = "".join(f"mu u{i}. (p->r:m3. p->q:b. u{i} + p->r:n3. p->q:a.\n" for i in range(n, 0, -1))
    opening = "mu t1. (p->r:m1. mu t2. (p->r:m2. p->q:a. t2 + p->r:n2. p->q:a.\n"
    protocol = f"{opening}{loops}t1{')' * n}) + p->r:n1. 0)\n"
    steps = [("t1", "r!m1", "t2"), ("t1", "r!n1", "done"), ("t2", "r!m2", "again"), ("again", "q!a", "t2")]
    steps.append(("t2", "r!n2", f"a{n}"))
    for i in range(n, 0, -1):
        steps += [(f"a{i}", "q!a", f"u{i}"), (f"u{i}", "r!m3", f"b{i}"), (f"b{i}", "q!b", f"u{i}")]
        steps.append((f"u{i}", "r!n3", f"a{i - 1}"))
    machines = machine_text("p", [*steps, ("a0", "q!a", "t1")], ["done"])
    for role, labels in (("q", ["a", "b"]), ("r", ["m1", "n1", "m2", "n2", "m3", "n3"])):
        machines += machine_text(role, [("s", f"p?{label}", "s") for label in labels], ["s"])
    return Instance("verify", protocol, machines, "holds")


def sat(n: int, rng: Random) -> Instance:
    """The race of `from_formula`, for a random 3-SAT formula over n variables. Its verdict is not known."""
    count = round(_CLAUSES_FOR_A_VARIABLE * n)
    clauses = [[v * rng.choice((1, -1)) for v in rng.sample(range(1, n + 1), 3)] for _ in range(count)]
    return from_formula(n, clauses)


def from_formula(n: int, clauses: list[list[int]]) -> Instance:
    """A reduction from SAT: the protocol is implementable, and the machine is wrong iff there is a model.

    While p waits, a path first blocks one literal's role for each variable, and then needs a ping from
    an unblocked literal of each clause. Only then can q's message reach p early.
    """
    levels = []
    for clause in clauses:
        roles = dict.fromkeys(f"x{literal}" if literal > 0 else f"y{-literal}" for literal in clause)
        levels.append([f"c->{role}:ask. c->q:from_{role}. {role}->q:ping." for role in roles])
    for variable in range(1, n + 1):
        pair = f"x{variable}", f"y{variable}"
        levels.append([f"c->k:block_{role}. c->{role}:wait. k->{role}:hold." for role in pair])
    # Each level is nested in the one that follows it, so that a variable can stand for that one.
    lines = ["mu t0. (c->p:fin. c->q:fin. q->p:m. 0"]
    for i, level in enumerate(levels):
        lines.append(f"+ c->z:down. mu t{i + 1}. ({' + '.join(f'{branch} t{i}' for branch in level)}")
    lines.append(f"+ c->z:down. c->p:ready. c->p:go. c->k:listen. p->k:hi. t{len(levels)}{')' * len(lines)}")
    steps = [("idle", "c?ready", "ready"), ("idle", "c?fin", "last"), ("ready", "c?go", "going")]
    steps += [("ready", "q?m", "end"), ("going", "k!hi", "idle"), ("last", "q?m", "end")]
    machine = machine_text("p", steps, ["end"])
    return Instance("refine", "\n".join(lines), machine, None, extra={"cnf": clauses})
