"""The searches: `system`, `repair` and `project --smallest`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path

from bench.measure import LIMIT, OUT, SYMCHECK, Words, files, heading, in_turns, median, once, row

_STOPS = {None: f"over {LIMIT} s", 2: "past the input limit", 3: "formula too large"}


def _figure_5(rounds: int) -> list[Path]:
    """A loop of Figure 5's rounds: no role but p passes `refine`, so the search must run to its end."""
    protocol = ["global protocol Rounds(role p, role q, role r) { rec All {"]
    machines = {role: [f"machine {role}", "initial a0"] for role in "pqr"}
    for n in range(rounds):
        a, b, c, after = f"a{n}", f"b{n}", f"c{n}", f"a{(n + 1) % rounds}"
        choice = "choice at {0} {{ b{2}() from {0} to {1}; }} or {{ o{2}() from {0} to {1}; }}"
        protocol += [
            f"m{n}() from p to q;",
            choice.format("r", "q", n),
            f"m{n}() from p to r;",
            choice.format("q", "r", n),
        ]
        steps = {
            "p": [(a, b, "q!m"), (b, after, "r!m")],
            "q": [(a, b, "p?m"), (a, b, "r?b"), (b, c, "r?b"), (b, c, "r?o"), (c, after, "r!b")],
            "r": [(a, b, "q!o"), (b, c, "p?m"), (b, c, "q?o"), (c, after, "q?b"), (c, after, "q?o")],
        }
        for role, own in steps.items():
            machines[role] += (f"{source} -> {target} : {action}{n}" for source, target, action in own)
    (OUT / "rounds.scr").write_text("\n".join([*protocol, "continue All; } }"]))
    (OUT / "rounds.csm").write_text("\n".join(line for lines in machines.values() for line in lines))
    return [OUT / "rounds.scr", OUT / "rounds.csm"]


def _states(machines: str) -> int:
    """In the largest machine of a .csm text that symcheck or this file wrote."""
    blocks = (
        [line.split() for line in block.splitlines() if " -> " in line]
        for block in machines.split("machine ")
    )
    return max(len({words[i] for words in block for i in (0, 2)}) for block in blocks)


def _ladder(
    name: str, case: str, size: int, words: Callable[[int], Words], machines: Callable[[], str]
) -> None:
    """Double the size until there is no answer; the row is for the last size before that."""
    best = f"{case} {size:,}", "-", "-"
    while (run := once([SYMCHECK, *words(size)])).code not in _STOPS:
        best = f"{case} {size:,}", f"{_states(machines()):,}", f"{median([run]).seconds:.1f} s"
        size *= 2
    row(name, *best, _STOPS[run.code])


def systems() -> dict[str, list[tuple[int, float]]]:
    heading("system on Figure 5 in rounds", "Rounds", "States", "Both engines")
    for rounds in (50, 500, 5_000):
        run = median([once([SYMCHECK, "system", *_figure_5(rounds), "--budget", 10**8])])
        if run.code == 0 and "z3 and fixpoint agree" not in run.output:
            raise SystemExit(f"not cross-checked:\n{run.output}")
        row(f"{rounds:,}", f"{3 * rounds:,}", run)
    return {}


def repairs() -> dict[str, list[tuple[int, float]]]:
    heading("repair of one planted fault", "Case", "States", "Fault", "verify", "repair", "Ratio")
    for family, size, role in (
        ("workers", 115, "c"),
        ("random", 700, "p"),
        ("chain", 15_000, "a"),
        ("random", 30_000, "p"),
    ):
        protocol, machines = files(family, size, *["--variant=plain"] * (family == "random"))
        own = machines.read_text().split(f"machine {role}\n")[1].split("machine ")[0]
        lines = [f"machine {role}", *own.strip().splitlines()]
        source, _, target, *action = lines[middle := 2 * len(lines) // 3].split()
        for fault, planted in {
            "missing": [],
            "stray send": [lines[middle], f"{source} -> {target} : {re.split('[!?]', action[1])[0]}!stray"],
            "wrong target": [" ".join([source, "->", lines[middle // 2].split()[0], *action])],
        }.items():
            (OUT / "broken.csm").write_text(
                text := "\n".join([*lines[:middle], *planted, *lines[middle + 1 :], ""])
            )
            words = protocol, "broken.csm", "--role", role
            failing, mending = in_turns(
                [[SYMCHECK, "verify", *words], [SYMCHECK, "repair", *words]], 1, (1, 0)
            )
            row(
                f"{family} {size:,}",
                f"{_states(text):,}",
                fault,
                failing,
                mending,
                f"{mending.seconds / failing.seconds:.1f}x",
            )
    return {}


def _two_phase_commit(size: int) -> Path:
    workers = [f"w{n}" for n in range(size - 1)]
    everyone = ", ".join(workers)
    lines = [
        f"global protocol Commit(role c, {', '.join(f'role {w}' for w in workers)}) {{ rec Round {{",
        f"prepare() from c to {everyone};",
        *(f"choice at {w} {{ yes() from {w} to c; }} or {{ no() from {w} to c; }}" for w in workers),
        f"choice at c {{ commit() from c to {everyone}; }} or {{ abort() from c to {everyone}; }}",
        *(f"ack() from {w} to c;" for w in workers),
        "continue Round; } }",
    ]
    (OUT / "commit.scr").write_text("\n".join(lines))
    return OUT / "commit.scr"


def _tree(size: int) -> Path:
    """A request goes down a binary tree, and each role gathers its children's replies."""
    down = [f"r{(n - 1) // 2}->r{n}:ask." for n in range(1, size)]
    up = [f"r{n}->r{(n - 1) // 2}:reply." for n in reversed(range(1, size))]
    (OUT / "tree.gt").write_text("\n".join([*down, *up, "0"]))
    return OUT / "tree.gt"


def mends() -> dict[str, list[tuple[int, float]]]:
    heading(
        "Help and repair on mailbox", "Protocol", "Roles", "check --explain 0", "check", "repair", "Messages"
    )
    for name, write in (("two-phase commit", _two_phase_commit), ("tree", _tree)):
        for size in (100, 400):
            words = write(size), "--network", "mailbox"
            commands: list[Words] = [
                [SYMCHECK, "check", *words, "--explain", 0],
                [SYMCHECK, "check", *words],
                [SYMCHECK, "repair", *words],
            ]
            bare, *others = in_turns(commands, 3, (1, 1, 0))
            times = (f"{run.seconds:.2f} s, {run.seconds / bare.seconds:.1f}x" for run in others)
            added = len(re.findall("after_|chose_", others[-1].output))
            row(name, size, f"{bare.seconds:.2f} s", *times, f"{added:,}")
    return {}


def _ring_with_data(size: int) -> Path:
    """Each role passes on a larger number than it got."""
    hops = (f"r{n}->r{(n + 1) % size}:m(x: int) [x > last] {{last := x}}." for n in range(size))
    (OUT / "ring.gt").write_text("\n".join(["registers last = 0;", "mu t.", *hops, "t"]))
    return OUT / "ring.gt"


def _wrapping(modulus: int) -> list[Path]:
    (OUT / "wrap.gt").write_text("registers n = 0; mu t. s->r:data(q: int) [q == n] {n := n + 1}. t")
    step = f"a -> a : r!data(q: int) [q == n] {{n := (n + 1) % {modulus}}}"
    (OUT / "wrap.csm").write_text(f"machine s\nregisters n = 0\ninitial a\n{step}\n")
    return [OUT / "wrap.gt", OUT / "wrap.csm"]


def with_data() -> dict[str, list[tuple[int, float]]]:
    heading("With data", "Command", "Verdict", "Time")
    folder = Path(__file__).parents[1] / "examples/auction"
    for machine, code in (("seller.csm", 0), ("greedy-seller.csm", 1)):
        words: Words = [SYMCHECK, "verify", folder / "auction.gt", folder / machine, "--role", "seller"]
        row(f"verify {machine}", ("holds", "fails")[code], median([once(words) for _ in range(3)], code))
    for size in (10, 100):
        words = [SYMCHECK, "verify", *files("auction", size)]
        row(f"verify auction {size}", "holds", median([once(words) for _ in range(3)]))
    for size in (4, 40):
        words = [SYMCHECK, "check", _ring_with_data(size)]
        row(f"check ring {size}", "holds", median([once(words) for _ in range(3)]))
    for modulus in (256, 2**32):
        words = [SYMCHECK, "verify", *_wrapping(modulus), "--role", "s"]
        row(f"verify a wrap at {modulus:,}", "fails", median([once(words) for _ in range(3)], 1))
    if others := os.environ.get("SYMCHECK_SPROUT"):
        runs = [once([SYMCHECK, "check", path]) for path in sorted(Path(others).iterdir())]
        decided = sorted((run for run in runs if run.code in (0, 1)), key=lambda run: run.seconds)
        for name, run in (("median", decided[len(decided) // 2]), ("slowest", decided[-1])):
            row(f"check, Sprout's {len(runs)}: the {name}", f"{len(decided)} decided", run)
    return {}


def smallest() -> dict[str, list[tuple[int, float]]]:
    heading(
        f"The largest case in {LIMIT} s, doubling the size",
        "Command",
        "Case",
        "States",
        "Time",
        "Twice the size",
    )
    made = (OUT / "made.csm").read_text
    out = "--out", "made.csm"
    for family, size, role in (("random", 25, "p"), ("workers", 25, "c")):
        options = "--smallest", "--role", role, *out
        _ladder(
            "project --smallest",
            family,
            size,
            lambda n, f=family, o=options: ["project", files(f, n)[0], *o],
            made,
        )
    return {}
