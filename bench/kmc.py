"""The same machines before k-MC.

k-MC gets its best case: its partial order reduction, the least bound first, the mode that writes no
transition system, and the faster of one core and all cores.
"""

from __future__ import annotations

import re
from pathlib import Path

from bench.measure import OUT, Measured, median, once
from symcheck import formats

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def run(program: str, machines: Path) -> Measured:
    """The machines must be compatible at the bound 1."""
    system = OUT / "system.fsm"
    system.write_text(formats.format_machines(formats.read_machines(machines), "kmc"))
    # With a range of bounds, it stops at the first that decides.
    words = [program, str(system), "1", "2", "--fsm"]
    runs = [_confirmed(once(words)), _confirmed(once([*words, "+RTS", "-N"]))]
    return min(runs, key=lambda run: run.seconds)


def _confirmed(run: Measured) -> Measured:
    """k-MC exits with 0 whatever it finds, even a syntax error."""
    if run.code == 0 and "1-MC: True" not in _COLOUR.sub("", run.output):
        raise SystemExit(f"k-MC did not find the machines compatible:\n{run.output[:2000]}")
    return median([run])
