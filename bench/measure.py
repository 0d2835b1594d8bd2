"""Whole-process time and peak memory."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

OUT = Path(__file__).parent / "out"
SYMCHECK = str(Path(sys.executable).with_name("symcheck"))
LIMIT = 60
Words = Sequence[str | int | Path]


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    code: int | None
    """None if it was stopped at the limit."""
    output: str = ""
    cpu: float = 0

    def __str__(self) -> str:
        return f"over {LIMIT} s" if self.code is None else f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def once(words: Words, cwd: Path = OUT, limit: float = LIMIT) -> Measured:
    """A child starts with its parent's peak memory, so this process must stay smaller than any of them."""
    with (OUT / "output.txt").open("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, words)), cwd=cwd, stdout=output, stderr=subprocess.DEVNULL)
        timer = threading.Timer(limit, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return Measured(
            seconds,
            megabytes,
            None if seconds >= limit else process.returncode,
            output.read(1 << 20),
            usage.ru_utime + usage.ru_stime,
        )


def median(runs: Sequence[Measured], expected: int = 0) -> Measured:
    """A time counts only if the answer was right."""
    if any(run.code is None for run in runs):
        return Measured(LIMIT, 0, None)
    if wrong := [run for run in runs if run.code != expected]:
        raise SystemExit(f"expected exit {expected}, but got {wrong[0].code}:\n{wrong[0].output[:2000]}")
    return runs[0]._replace(
        seconds=statistics.median(run.seconds for run in runs),
        cpu=statistics.median(run.cpu for run in runs),
        megabytes=statistics.median(run.megabytes for run in runs),
    )


def files(family: str, size: int, *options: str | int) -> list[Path]:
    """The protocol and the machines of a generated case."""
    folder = OUT / "cases" / "-".join(map(str, [family, size, *options])).replace("--", "")
    if not folder.exists():
        median([once([SYMCHECK, "generate", family, size, *options, "--out", folder])])
    return [next(folder.glob(f"*.{part}.*")) for part in ("protocol", "machines")]


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def in_turns(commands: Sequence[Words], turns: int, expected: Sequence[int] = ()) -> list[Measured]:
    """Each command's median. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[once(words) for words in commands] for _ in range(turns)]
    return [median(runs, expected[n] if expected else 0) for n, runs in enumerate(zip(*rounds, strict=True))]
