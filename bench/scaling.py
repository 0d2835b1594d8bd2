"""Ten times the size."""

from __future__ import annotations

import sys
from pathlib import Path

from bench.checks import Points
from bench.measure import OUT, SYMCHECK, Words, files, heading, in_turns, median, once, row
from bench.shapes import SHAPES

_ROOT = Path(__file__).parents[1]


def _tenfold(name: str, size: int, commands: list[Words], turns: int) -> list[tuple[int, float]]:
    small, large = in_turns(commands, turns)
    if large.code is None:
        raise SystemExit(f"{name} at {10 * size:,} took {large}")
    cells = (f"{run.cpu:.2f} s, {run.megabytes:.0f} MB" for run in (small, large))
    row(name, f"{size:,}", *cells, f"{large.cpu / small.cpu:.1f}x, {large.megabytes / small.megabytes:.1f}x")
    return [(size, small.cpu), (10 * size, large.cpu)]


def scaling() -> Points:
    heading("Ten times the size, in CPU time", "Case", "n", "At n", "At 10 n", "Ratios")
    points: Points = {}
    for command, family, size, *options in [
        ("verify", "ring", 900),
        ("verify", "workers", 900),
        ("check", "fanin", 900),
        ("check", "api", 2_000),
        ("check", "stages", 2_000),
        ("verify", "chain", 10_000),
        ("verify", "exponential", 200),
        ("verify", "random", 1_000, "--variant=loosened"),
    ]:
        cases = (files(family, n, *options)[: 1 if command == "check" else 2] for n in (size, 10 * size))
        points[family] = _tenfold(
            f"{command} {family}", size, [[SYMCHECK, command, *case] for case in cases], 3
        )
    return points


def networks() -> Points:
    heading("verify on the other networks, in CPU time", "Case and network", "n", "At n", "At 10 n", "Ratios")
    for network, family, size in [
        ("mailbox", "fanin", 500),
        ("mailbox", "api", 300),
        ("mailbox", "stages", 500),
        ("senderbox", "workers", 500),
        ("senderbox", "fanin", 500),
        ("senderbox", "api", 300),
        ("bag", "ring", 500),
        ("bag", "votes", 500),
        ("bag", "fanin", 500),
    ]:
        runs: list[Words] = [
            [SYMCHECK, "verify", *files(family, n), "--network", network] for n in (size, 10 * size)
        ]
        _tenfold(f"{family}, {network}", size, runs, 1)
    return {}


def shapes() -> Points:
    heading("check on awkward shapes, in CPU time", "Shape", "n", "At n", "At 10 n", "Ratios")
    for shape in SHAPES:
        paths = [OUT / f"{shape}-{n}.json" for n in (500, 5_000)]
        for n, path in zip((500, 5_000), paths, strict=True):
            median([once([sys.executable, "-m", "bench.shapes", shape, n, path], cwd=_ROOT)])
        _tenfold(shape, 500, [[SYMCHECK, "check", path] for path in paths], 1)
    return {}
