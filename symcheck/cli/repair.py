"""`symcheck repair`."""

from typing import Annotated

import symcheck
from symcheck.cli.options import (
    MachineFiles,
    ProtocolFile,
    Roles,
    Timeout,
    option,
)
from symcheck.cli.reading import Reading
from symcheck.cli.writing import Writing


def repair(
    protocol: ProtocolFile,
    machines: MachineFiles,
    role: Roles = None,
    refine: Annotated[bool, option("--refine", None, "Pass `refine`, not `verify`.")] = False,
    timeout: Timeout = None,
    *,
    writing: Writing,
    reading: Reading,
) -> int:
    """Print the nearest correct machines.

    The edits go to standard error, as a diff. The input files are never changed.
    """
    read = reading.read(protocol, machines, None, role, timeout=timeout, out=writing.out)
    made = symcheck.repair(
        read.protocol, read.machines, role or None, refine=refine, timeout=read.timeout, limits=reading.limits
    )
    return writing.deliver(made, quiet=False)
