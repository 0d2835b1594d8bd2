"""The `symcheck` command: options in, report out."""

from __future__ import annotations

import io
import sys
from typing import NoReturn

from symcheck.commands.process import tune


def main() -> NoReturn:
    tune()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What goes to a file or a pipe may be read back, so it is UTF-8 in every locale.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        from symcheck.cli.app import run

        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
