"""The throughput and the memory of `batch`."""

from __future__ import annotations

import subprocess
import threading

import psutil

import symcheck
from bench.measure import OUT, SYMCHECK, Measured, heading, median, once, row

CASES = 2_000


def _run(jobs: int) -> tuple[Measured, list[float]]:
    """With the memory of the batch and its workers together, once a second."""
    samples: list[float] = []
    done = threading.Event()

    def sample() -> None:
        while not done.wait(1):
            try:
                samples.append(
                    sum(p.memory_info().rss for p in psutil.Process().children(recursive=True)) / 1e6
                )
            except psutil.Error:
                continue

    threading.Thread(target=sample).start()
    try:
        run = once(
            [SYMCHECK, "batch", "small.jsonl", "--out", "small.out", "--overwrite", "--jobs", jobs],
            limit=3600,
        )
    finally:
        done.set()
    if sum(result["cross_checked"] for result in symcheck.read_results(OUT / "small.out")) != CASES:
        raise SystemExit("some cases were not cross-checked")
    return median([run]), samples


def throughput() -> dict[str, list[tuple[int, float]]]:
    with (OUT / "small.jsonl").open("w") as manifest:
        subprocess.run(
            [SYMCHECK, "generate", "mixed", "10", "--count", str(CASES)], stdout=manifest, check=True
        )
    heading(
        f"batch on {CASES:,} small cases",
        "Workers",
        "Time",
        "Cases a second",
        "Memory: first fifth, last fifth",
    )
    rounds = [[_run(jobs) for jobs in (1, 2)] for _ in range(3)]
    for jobs, runs in enumerate(zip(*rounds, strict=True), 1):
        run, samples = sorted(runs)[1]
        fifth = len(samples) // 5
        memory = f"{max(samples[:fifth]):.0f} MB, {max(samples[-fifth:]):.0f} MB"
        row(jobs, f"{run.seconds:.1f} s", f"{CASES / run.seconds:.0f}", memory)
    return {}
