"""The `symcheck` command: options in, report out."""

from __future__ import annotations

import sys
from typing import NoReturn


def main() -> NoReturn:
    try:
        from symcheck.cli import memory, signals, streams

        signals.heed_ctrl_c()
        streams.prepare()
        from symcheck.commands.process import tune

        tune(for_one_case={"batch", "crosscheck", "generate"}.isdisjoint(sys.argv[1:2]))
        signals.leave(memory.guarded(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
