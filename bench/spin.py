"""The same machines in Promela, and SPIN's three steps on them.

SPIN gets its best case: channels of capacity 1, exclusive-access declarations for its partial order
reduction, a safety-only search, and no time spent in the C compiler's optimiser.
"""

from __future__ import annotations

from collections.abc import Sequence

from bench.measure import OUT, Measured, median, once
from symcheck import Machine


def promela(machines: Sequence[Machine]) -> str:
    channels: dict[tuple[str, str], str] = {}
    labels: dict[str, int] = {}
    processes = []
    for number, machine in enumerate(machines):
        names = {s: f"{'end' if s in machine.finals else 'at'}{n}" for n, s in enumerate(machine.states)}
        exclusive, body = {}, []
        for state, moves in machine.outgoing.items():
            steps = []
            for action, transition in moves.items():
                ends = (machine.role, action.peer) if action.is_send else (action.peer, machine.role)
                channel = channels.setdefault(ends, f"c{len(channels)}")
                exclusive[f"{'xs' if action.is_send else 'xr'} {channel};"] = None
                label = labels.setdefault(action.label, len(labels))
                steps.append(f"{channel}{action.direction}{label}; goto {names[transition.target]}")
            choice = f"if :: {' :: '.join(steps)} fi" if steps[1:] else steps[0] if steps else "false"
            body.append(f"{names[state]}: {choice};")
        processes.append("\n  ".join([f"active proctype p{number}() {{", *exclusive, *body]) + "\n}")
    return "\n".join([*(f"chan {name} = [1] of {{ byte }};" for name in channels.values()), *processes, ""])


def run(machines: Sequence[Machine]) -> Measured:
    folder = OUT / "spin"
    folder.mkdir(exist_ok=True)
    (folder / "model.pml").write_text(promela(machines))
    build = [
        "gcc",
        "-O0",
        "-w",
        "-DSAFETY",
        "-DNOFAIR",
        "-DNOBOUNDCHECK",
        "-DVECTORSZ=4096",
        "-o",
        "pan",
        "pan.c",
    ]
    steps = [
        median([once(words, folder)])
        for words in (["spin", "-a", "model.pml"], build, ["./pan", "-n", "-m100000"])
    ]
    search = steps[-1]
    if search.code == 0 and ("errors: 0" not in search.output or "too small" in search.output):
        raise SystemExit(f"SPIN did not finish its search:\n{search.output}")
    return Measured(sum(step.seconds for step in steps), max(step.megabytes for step in steps), search.code)
