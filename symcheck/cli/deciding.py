"""The four checks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import typer

import symcheck
from symcheck.cli import output
from symcheck.cli.groups import (
    MACHINES_HELP,
    Deciding,
    MachineFiles,
    ProtocolFile,
    Reporting,
    Roles,
    Supertype,
    option,
)
from symcheck.cli.reading import Read, Reading
from symcheck.formats import write_file
from symcheck.model.errors import InputError
from symcheck.model.result import Result
from symcheck.options import Keywords
from symcheck.report.terminal import result_lines

# A report shows decorations unasked only while there are few enough subterms and roles to look at.
_MOST_TO_DECORATE = 20_000


def check(protocol: ProtocolFile, how: Deciding, report: Reporting, reading: Reading) -> int:
    """Is the protocol implementable?"""
    read = reading.read(protocol, timeout=how.timeout, out=report.html)
    return _report(symcheck.check(read.protocol, **_options(read, how, report, reading)), report)


def verify(
    protocol: ProtocolFile,
    machines: MachineFiles,
    how: Deciding,
    report: Reporting,
    reading: Reading,
    role: Roles = None,
) -> int:
    """Do the machines implement the protocol?

    Every role needs a machine, unless --role picks those to check.
    """
    read = reading.read(protocol, machines, None, role, timeout=how.timeout, out=report.html)
    result = symcheck.verify(
        read.protocol, read.machines, role or None, **_options(read, how, report, reading)
    )
    picks = [word for name in role or () for word in ("--role", name)]
    return _report(result, report, _repair_command(result, reading, [protocol, *machines], picks))


def refine(
    protocol: ProtocolFile,
    machines: Annotated[str, typer.Argument(metavar="MACHINES", help=MACHINES_HELP)],
    how: Deciding,
    report: Reporting,
    reading: Reading,
    third: Annotated[str | None, typer.Argument(metavar="[SUPER]", help="The same as --super.")] = None,
    role: Annotated[str | None, option("--role", "R", "The role, if the file leaves it open.")] = None,
    supertype: Supertype = None,
) -> int:
    """Can this machine replace the canonical one, or the supertype?"""
    if third and supertype:
        raise InputError("the supertype is given twice: as a third file, and with --super")
    roles = None if role is None else [role]
    read = reading.read(protocol, [machines], third or supertype, roles, timeout=how.timeout, out=report.html)
    options = _options(read, how, report, reading)
    result = symcheck.refine(read.protocol, read.machines, read.supertype, role, **options)
    more = ["--refine", "--role", result.machines[0].role]
    return _report(result, report, _repair_command(result, reading, [protocol, machines], more))


def system(
    protocol: ProtocolFile, machines: MachineFiles, how: Deciding, report: Reporting, reading: Reading
) -> int:
    """Do the machines, together, refine the protocol?

    They must stay within it, never deadlock, and leave no role stuck. Channels are unbounded.
    """
    read = reading.read(protocol, machines, timeout=how.timeout, out=report.html)
    result = symcheck.system(read.protocol, read.machines, **_options(read, how, report, reading))
    return _report(result, report, _repair_command(result, reading, [protocol, *machines], ["--refine"]))


def _options(read: Read, how: Deciding, report: Reporting, reading: Reading) -> Keywords:
    small = len(read.protocol.interactions) * len(read.machines) <= _MOST_TO_DECORATE
    options = how.keywords(reading.limits)
    options.update(
        {"timeout": read.timeout, "decorations": report.decorations or bool(report.html and small)}
    )
    return options


def _repair_command(
    result: Result, reading: Reading, files: Sequence[str], more: Sequence[str]
) -> str | None:
    """Only where `repair` would mend what is reported: it knows the exact rules, and no supertype."""
    mendable = (v.trace is not None and v.condition != "send-subtype-validity" for v in result.violations)
    return reading.command_line("repair", files, more) if not result.precondition and any(mendable) else None


def _report(result: Result, report: Reporting, repair_command: str | None = None) -> int:
    printed = result if report.decorations else replace(result, decorations=None)
    if not report.json:
        output.show(result_lines(printed, repair_command))
    if report.html:
        write_file(report.html, symcheck.to_html(result))
    if report.json:
        output.write_json(symcheck.to_json(printed))
    return output.EXIT_CODES[result.verdict]
