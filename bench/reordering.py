"""Machines that reorder: ten times the size, and against k-MC."""

from __future__ import annotations

import os
import shutil

from bench import kmc, side_by_side
from bench.checks import Points
from bench.measure import SYMCHECK, Measured, Words, files, heading, in_turns, median, row

_TURNS = 3
_TURNS_WITH_KMC = 5


def reordering() -> Points:
    program = _kmc_program()
    _tenfold()
    if program:
        _against_kmc(program)
    else:
        print("\nk-MC is skipped: it needs the environment variable SYMCHECK_KMC to name its program.")
    return {}


def _kmc_program() -> str | None:
    if not (name := os.environ.get("SYMCHECK_KMC")):
        return None
    if not (program := shutil.which(name)):
        raise SystemExit(f"SYMCHECK_KMC is {name}, which is not a program that can be run")
    return os.path.abspath(program)


def _words(question: str, family: str, size: int) -> Words:
    protocol, machines = files(family, size)
    if question == "compatible":
        return [SYMCHECK, "compatible", machines]
    return [SYMCHECK, "system", protocol, machines, "--reorder"]


def _tenfold() -> None:
    heading("Machines that reorder, ten times the size, in CPU time", "Case", "n", "Small", "Large", "Ratios")
    # A hub for 11 workers has eleven times the transitions of one for 8.
    for family, sizes in [("eager-ring", (200, 2_000)), ("relay", (200, 2_000)), ("gather", (8, 11))]:
        for question in ("system --reorder", "compatible"):
            small, large = in_turns([_words(question, family, size) for size in sizes], _TURNS)
            cells = [
                str(run) if run.code is None else f"{run.cpu:.2f} s, {run.megabytes:.0f} MB"
                for run in (small, large)
            ]
            ratios = ""
            if small.code is not None and large.code is not None:
                ratios = f"{large.cpu / small.cpu:.1f}x, {large.megabytes / small.megabytes:.1f}x"
            row(f"{question}, {family}", f"{sizes[0]:,} to {sizes[1]:,}", *cells, ratios)


def _against_kmc(program: str) -> None:
    heading("compatible against k-MC, on eager-ring", "Roles", "symcheck", "k-MC", "k-MC / symcheck")
    for size in (10, 20, 30, 60):
        _, machines = files("eager-ring", size)
        command, peers = side_by_side.ours("compatible", "{machines}"), kmc.deciders(program, machines)
        our_runs: list[Measured] = []
        their_runs: list[Measured] = []
        for _ in range(_TURNS_WITH_KMC):
            theirs_too = peers if all(run.code is not None for run in their_runs) else {}
            turn = side_by_side.one_turn(
                ["eager-ring", size, "--variant=compatible"], {"ours": command, **theirs_too}
            )
            our_runs.append(turn.pop("ours"))
            if turn:
                their_runs.append(min(turn.values(), key=lambda run: run.seconds))
        ours, theirs = median(our_runs), median(their_runs)
        over = "over " if theirs.code is None else ""
        ratio = theirs.seconds / ours.seconds
        row(size, f"{ours.seconds:.2f} s", f"{over}{theirs.seconds:.2f} s", f"{over}{ratio:.1f}x")
