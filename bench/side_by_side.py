"""symcheck's command and other tools on one generated case, through `symcheck batch --decider`."""

from __future__ import annotations

import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path

import symcheck
from bench.measure import LIMIT, OUT, SYMCHECK, Measured, Words

_MEGABYTES = 20_000  # Nearly all that the machine has: only time is to stop a tool.


def ours(*words: str) -> str:
    """symcheck as a decider. The batch's own time leaves out start-up, which every figure here includes."""
    return shlex.join([SYMCHECK, *words])


def prepared(script: str, machines: Path, *words: str | Path) -> str:
    """A decider whose input was translated beforehand, so that its time has none of the translation.

    The shell script gets `words` as $1, $2 and so on. It runs only for the machines that were translated.
    """
    guard = f'cmp -s "$0" {shlex.quote(str(machines))} || exit 2'
    return shlex.join(["sh", "-c", f"{guard}; {script}", "{machines}", *map(str, words)])


def one_turn(case: Words, deciders: Mapping[str, str]) -> dict[str, Measured]:
    """Run each decider once on the case that `symcheck generate` makes of these words. It must hold."""
    manifest, results = OUT / "case.jsonl", OUT / "results.jsonl"
    manifest.write_bytes(subprocess.check_output([SYMCHECK, "generate", *map(str, case)]))
    words = [SYMCHECK, "batch", manifest, "--out", results, "--overwrite", "--jobs=1"]
    words += [f"--timeout={LIMIT}", f"--memory={_MEGABYTES}"]
    words += [f"--decider={name}={command}" for name, command in deciders.items()]
    ran = subprocess.run(words, capture_output=True, text=True)
    if ran.returncode:
        raise SystemExit(ran.stdout + ran.stderr)
    (result,) = symcheck.read_results(results)
    entries = result["deciders"]
    if any(entry["verdict"] != "holds" and entry.get("cause") != "time-out" for entry in entries.values()):
        raise SystemExit(ran.stdout)
    return {
        name: Measured(entry["seconds"], entry["megabytes"], 0 if entry["verdict"] == "holds" else None)
        for name, entry in entries.items()
    }
