"""`check` of several protocols: each one's diagnostics as they come, and then one summary."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from os.path import isdir, isfile, realpath
from typing import NamedTuple

import symcheck
from symcheck.cli import output, signals
from symcheck.cli.alarm import alarm
from symcheck.cli.asked import ARGUMENTS
from symcheck.cli.options import Deciding, Reporting
from symcheck.cli.reading import Reading, require_apart
from symcheck.cli.verdicts import options_for, repair_command, write_sarif
from symcheck.commands.options import Options
from symcheck.formats.detect import PROTOCOL_FORMATS, known_format
from symcheck.formats.finding import files_under, has_only_parts, may_hold_a_protocol, protocol_names
from symcheck.formats.text import decode
from symcheck.model.errors import InputError, SymcheckError, listing
from symcheck.model.limits import Deadline
from symcheck.report import several
from symcheck.report.sarif import Failure
from symcheck.report.several import Checked


class _Wanted(NamedTuple):
    file: str
    name: str | None = None
    problem: InputError | None = None


def check_several(
    paths: Sequence[str], each: bool, how: Deciding, report: Reporting, reading: Reading
) -> int:
    """The gravest exit code, which is the largest."""
    wanted = list(_protocols(paths, each, how["timeout"], reading))
    require_apart([*paths, *(one.file for one in wanted if one.file != "-")], report.files)
    _require_usable(how, report, reading)
    if not wanted and not each:
        hint = "it takes .gt, .global, .scr and .nuscr, and protocols in DOT, JSON and Sprout"
        raise InputError(f"there is no protocol in {listing(paths, last='or')}", hint=hint)
    checked, count = [], output.counting_cases(len(wanted), "checking the protocols")
    for one in wanted:
        checked.append(_check(one, how, report, replace(reading, protocol_name=one.name)))
        count()
    verdict = max((one.verdict for one in checked), key=output.EXIT_CODES.__getitem__, default="holds")
    if not report.json:
        output.show(several.summary_lines(checked, verdict))
    write_sarif(report.sarif, [one.outcome for one in checked])
    if report.json:
        output.write_json(several.to_json(checked, verdict, how["rules"], how["network"]))
    return output.EXIT_CODES[verdict]


def _require_usable(how: Deciding, report: Reporting, reading: Reading) -> None:
    """A wrong option is refused once, and not for each file."""
    if report.html or report.chart:
        raise InputError("--html and --chart show one protocol", hint="name one file, or take --sarif")
    Options(**how)
    decode("", b" " * 4, reading.encoding)
    if reading.format is not None:
        known_format(reading.format, PROTOCOL_FORMATS)
    if how["solver"] is not None:
        from symcheck.solvers.portable import Portable

        Portable(how["solver"], Deadline())


def _check(wanted: _Wanted, how: Deciding, report: Reporting, reading: Reading) -> Checked:
    try:
        if wanted.problem:
            raise wanted.problem
        read = reading.read_protocol(wanted.file, how["timeout"])
        result = symcheck.check(read.protocol, **options_for(read, how, report, reading))
    except Exception as error:
        if signals.was_interrupted():
            raise
        if not report.json:
            output.failure(error, ARGUMENTS.get(), None)
        return Checked(wanted.file, wanted.name, Failure(error, wanted.file))
    if not report.json:
        output.show(several.checked_lines(result, repair_command(result, reading, [wanted.file], [])))
    return Checked(wanted.file, wanted.name, result)


def _protocols(
    paths: Sequence[str], each: bool, timeout: float | None, reading: Reading
) -> Iterator[_Wanted]:
    seen: set[str] = set()
    for path in paths:
        is_found = isdir(path) or (each and isfile(path))
        for file in files_under(path) if isdir(path) else [path]:
            if isinstance(file, InputError):
                yield _Wanted(path, None, file)
            elif realpath(file) not in seen and (not is_found or may_hold_a_protocol(file, reading.limits)):
                seen.add(realpath(file))
                names = _names_in(file, timeout, reading)
                if is_found and not names and has_only_parts(reading.load(file)):
                    output.note(f"{file} is passed over, since its protocols have `aux` or parameters")
                yield from (_Wanted(file, name) for name in names or ([] if is_found else [None]))


def _names_in(file: str, timeout: float | None, reading: Reading) -> list[str | None]:
    """A file that cannot be read counts as one protocol, and its check then says why."""
    if reading.protocol_name is None and isfile(file):
        with suppress(SymcheckError), alarm(timeout):
            return protocol_names(reading.load(file), reading.format, reading.limits)
    return [reading.protocol_name]
