"""The `symcheck` command: options in, report out."""

from __future__ import annotations

import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    try:
        from symcheck.cli import signals

        signals.heed_ctrl_c()
        try:
            signals.leave(_run(sys.argv[1:]))
        except Exception:
            if not signals.was_interrupted():
                raise
            signals.leave(signals.INTERRUPTED)
    except KeyboardInterrupt:
        os._exit(130)  # Nothing is printed yet, and a second Ctrl-C in Python's own exit would be.


def _run(arguments: list[str]) -> int:
    from symcheck.cli import memory, signals, streams
    from symcheck.commands.process import tune

    signals.heed_children()
    streams.prepare()
    tune(for_one_case={"batch", "crosscheck", "generate"}.isdisjoint(arguments[:1]))
    return memory.guarded(arguments)
