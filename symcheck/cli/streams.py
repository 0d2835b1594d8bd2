"""Makes the standard streams safe to print to, even if they were closed or the locale is not UTF-8."""

from __future__ import annotations

import io
import os
import sys


def prepare() -> None:
    # A closed stream's number would go to the next file that is opened, and what is printed with it.
    # Standard output is given one that cannot be written, so that printing fails as it should.
    for descriptor, mode in ((0, os.O_RDONLY), (1, os.O_RDONLY), (2, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, mode), True)
    sys.stdout = sys.stdout or open(1, "w", closefd=False)  # noqa: SIM115
    sys.stderr = sys.stderr or open(2, "w", closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What goes to a file or a pipe may be read back, so it is UTF-8 in every locale.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
