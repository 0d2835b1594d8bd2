"""`symcheck check`."""

import symcheck
from symcheck.cli.options import (
    Deciding,
    ProtocolFile,
    Reporting,
)
from symcheck.cli.reading import Reading
from symcheck.cli.verdicts import deliver, options_for, repair_command


def check(protocol: ProtocolFile, how: Deciding, report: Reporting, reading: Reading) -> int:
    """Is the protocol implementable?"""
    read = reading.read(protocol, timeout=how["timeout"], out=report.files)
    result = symcheck.check(read.protocol, **options_for(read, how, report, reading))
    return deliver(result, report, repair_command(result, reading, [protocol], []))
