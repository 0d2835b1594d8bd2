"""The `symcheck` command: options in, report out.

`main` sets the process up, `crashes.py` forks it, and `app.py` hands the arguments to the command's own file.
A command's docstring is its `--help`. Imports are late, so that Ctrl-C is handled while they run.
"""

from __future__ import annotations

import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    try:
        from symcheck.cli import signals

        signals.heed_ctrl_c()
        try:
            # A command for many cases has processes and folders, which Python's own exit clears away.
            is_one_case = {"batch", "crosscheck", "generate"}.isdisjoint(sys.argv[1:2])
            signals.leave(_run(sys.argv[1:], is_one_case), at_once=is_one_case)
        except Exception:
            if not signals.was_interrupted():
                raise
            signals.leave(signals.INTERRUPTED)
    except KeyboardInterrupt:
        os._exit(130)  # Nothing is printed yet, and a second Ctrl-C in Python's own exit would be.


def _run(arguments: list[str], is_one_case: bool) -> int:
    from symcheck.cli import crashes, signals, streams
    from symcheck.driver.process import tune

    signals.heed_children()
    streams.prepare()
    tune(for_one_case=is_one_case)
    return crashes.guarded(arguments)
