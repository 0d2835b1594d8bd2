"""How large a machine `system`, `project --smallest` and `repair` handle within the time limit."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from bench.measure import LIMIT, OUT, SYMCHECK, Words, files, heading, median, once, row

# Ample, so that only the clock stops a search.
_BUDGET = "--budget", 10**12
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


def largest() -> dict[str, list[tuple[int, float]]]:
    heading(
        f"The largest case in {LIMIT} s, doubling the size",
        "Command",
        "Case",
        "States",
        "Time",
        "Twice the size",
    )
    rounds, made = (OUT / "rounds.csm").read_text, (OUT / "made.csm").read_text
    for engine, size in (("z3", 1), ("fixpoint", 4096)):
        options = "--engine", engine, *_BUDGET
        _ladder(
            f"system --engine {engine}",
            "Figure 5, rounds",
            size,
            lambda n, o=options: ["system", *_figure_5(n), *o],
            rounds,
        )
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
    _ladder(
        "repair",
        "random, faulty",
        25,
        lambda n: ["repair", *files("random", n, "--variant=faulty"), *out],
        made,
    )
    return {}
