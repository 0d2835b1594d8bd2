"""The same machines before k-MC.

k-MC gets its best case: its partial order reduction, the least bound first, the mode that writes no
transition system, and the faster of one core and all cores.
"""

from __future__ import annotations

from pathlib import Path

from bench.measure import OUT
from bench.side_by_side import prepared
from symcheck import formats

# k-MC exits with 0 whatever it finds, even a syntax error. Its report has colour codes.
_SCRIPT = r"""report=$("$@") || exit 2
printf %s "$report" | tr -d '\033' | sed 's/\[[0-9;]*m//g' | grep '1-MC: True'"""


def deciders(program: str, machines: Path) -> dict[str, str]:
    """The commands for one core and for all. They say holds if the machines are compatible at the bound 1."""
    system = OUT / "system.fsm"
    system.write_text(formats.format_machines(formats.read_machines(machines), "kmc"))
    # With a range of bounds, it stops at the first that decides.
    words = [program, str(system), "1", "2", "--fsm"]
    return {
        "one core": prepared(_SCRIPT, machines, *words),
        "all cores": prepared(_SCRIPT, machines, *words, "+RTS", "-N"),
    }
