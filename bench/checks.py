"""`verify` and `refine`: against SPIN, on hard races, and with a long core."""

from __future__ import annotations

import shutil
from itertools import count

from bench import side_by_side, spin
from bench.measure import LIMIT, OUT, SYMCHECK, Measured, files, heading, median, once, row

ENGINES = ("both", "z3", "fixpoint")
Points = dict[str, list[tuple[int, float]]]


def against_spin() -> Points:
    if not (has_spin := bool(shutil.which("spin") and shutil.which("gcc"))):
        print(
            "\nSPIN is skipped: it needs `spin` and `gcc` on the path (on Debian: apt-get install spin gcc)."
        )
    heading("verify against SPIN", "Case", "Both engines", "Z3", "Fixpoint", "SPIN", "SPIN / both")
    points: Points = {"votes, symcheck": [], "votes, SPIN": []}
    for family, size in [("ring", 120), ("workers", 120), *(("votes", n) for n in (12, 16, 20, 200))]:
        verify = "verify", "{protocol}", "{machines}", "--engine"
        runs: dict[str, list[Measured]] = {name: [] for name in (*ENGINES, "spin")}
        # In turns, so that a slow spell of the machine falls on all alike.
        for turn in range(5):
            deciders = {engine: side_by_side.ours(*verify, engine) for engine in ENGINES}
            # SPIN has at most 255 channels, and votes 200 needs 400.
            if has_spin and size <= 120 and (turn == 0 or runs["spin"][0].seconds < 10):
                deciders["spin"] = spin.decider(files(family, size)[1])
            for name, run in side_by_side.one_turn([family, size], deciders).items():
                runs[name].append(run)
        ours, theirs = [median(runs[e]) for e in ENGINES], median(runs["spin"]) if runs["spin"] else None
        ratio = theirs.seconds / ours[0].seconds if theirs else None
        row(f"{family} {size}", *ours, theirs or "-", f"{ratio:.1f}x" if ratio else "-")
        if family == "votes":
            points["votes, symcheck"].append((size, ours[0].seconds))
            points["votes, SPIN"] += [(size, theirs.seconds)] if theirs else []
    return points


def hard_races() -> Points:
    heading("Unsatisfiable sat", "Variables", "Seed", "Z3", "Fixpoint", "Fixpoint / Z3")
    points: Points = {"sat, Z3": [], "sat, fixpoint": []}
    fixpoint_finishes = True
    for size in (8, 10, 12, 13, 14, 20, 40, 75, 150, 200):
        for seed in count():
            words = [SYMCHECK, "refine", *files("sat", size, "--seed", seed), "--explain", 0, "--engine"]
            if (z3 := once([*words, "z3"])).code != 1:
                break
        z3 = median([z3])
        fixpoint = median([once([*words, "fixpoint"])]) if fixpoint_finishes else None
        ratio = (
            f"{'over ' if fixpoint.code is None else ''}{fixpoint.seconds / z3.seconds:.0f}x"
            if fixpoint
            else "-"
        )
        row(size, seed, z3, fixpoint or "-", ratio)
        fixpoint_finishes = bool(fixpoint and fixpoint.code is not None)
        for name, run in (("sat, Z3", z3), ("sat, fixpoint", fixpoint)):
            points[name] += [(size, run.seconds)] if run and run.seconds < LIMIT else []
        if z3.code is None:
            break
    return points


def long_core() -> Points:
    heading(
        "One wrong send in a machine of 10,001 states",
        "Fault",
        "verify --role a",
        "Against none",
    )
    protocol, machines = files("chain", 15_000)
    text, runs = machines.read_text().split("machine b")[0], dict[str, list[Measured]]()
    for _ in range(5):
        for place, state in (("none", None), ("near the start", "s2"), ("near the end", "s9998")):
            (OUT / "a.csm").write_text(text + (f"  {state} -> s0 : b!stray\n" if state else ""))
            runs.setdefault(place, []).append(once([SYMCHECK, "verify", protocol, "a.csm", "--role", "a"]))
    row("none", passing := median(runs.pop("none")), "")
    for place, failing in runs.items():
        ratio = (run := median(failing, expected=1)).seconds / passing.seconds
        row(place, run, f"{ratio:.1f}x")
    return {}
