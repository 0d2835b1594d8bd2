"""The commands that write something other than a verdict: machines, or a solver's queries."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import typer

import symcheck
from symcheck import formats
from symcheck.cli import output
from symcheck.cli.groups import (
    MACHINES_HELP,
    AsJson,
    GroundingOption,
    MachineFiles,
    ProtocolFile,
    Roles,
    RulesOption,
    Supertype,
    Timeout,
    option,
)
from symcheck.cli.reading import Reading
from symcheck.exporting import INDEX
from symcheck.model.errors import InputError, counted
from symcheck.model.limits import Limits
from symcheck.model.result import Synthesis
from symcheck.report.phrases import printable
from symcheck.report.terminal import result_lines


@dataclass
class Writing:
    to: Annotated[
        Literal["csm", "dot", "json", "kmc"] | None,
        option("--to", None, "The machines' format; else that of --out, else csm."),
    ] = None
    out: Annotated[
        str | None, option("--out", "FILE", "Write the machines here, not to standard output.")
    ] = None
    json: AsJson = False

    def deliver(self, made: Synthesis, quiet: bool) -> int:
        """Standard output gets the machines alone, so that it can be redirected."""
        suffix = os.path.splitext(self.out or "")[1][1:].lower()
        to = self.to or (suffix if suffix in (*formats.MACHINE_FORMATS, "gv", "fsm") else "csm")
        text = None
        if made.machines or made.holds:
            text = formats.format_machines(made.machines, to, roles=made.protocol.roles)
        if text is not None and self.out not in (None, "-"):
            formats.write_file(self.out or "", text)
        elif text is not None and not self.json:
            output.write(text)
        if self.json:
            output.write_json(symcheck.to_json(made) | {"machines": text})
        elif quiet and made.holds:
            for note in made.notes:
                output.note(str(note))
        else:
            output.show(result_lines(made), to_stderr=True)
        return output.EXIT_CODES[made.verdict]


def project(
    protocol: ProtocolFile,
    role: Roles = None,
    smallest: Annotated[bool, option("--smallest", None, "With the fewest states, found by SAT.")] = False,
    timeout: Timeout = None,
    *,
    writing: Writing,
    reading: Reading,
    max_states: Annotated[int, option("--max-states", "N", "Limit on a projection.", min=0)] = Limits.states,
) -> int:
    """Print correct machines for the protocol's roles."""
    read = reading.read(protocol, timeout=timeout, out=writing.out)
    limits = replace(reading.limits, states=max_states)
    made = symcheck.project(
        read.protocol, role or None, smallest=smallest, timeout=read.timeout, limits=limits
    )
    return writing.deliver(made, quiet=True)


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


def encode(
    command: Annotated[Literal["check", "verify", "refine"], typer.Argument(metavar="check|verify|refine")],
    protocol: ProtocolFile,
    machines: Annotated[list[str] | None, typer.Argument(metavar="[MACHINES]...", help=MACHINES_HELP)] = None,
    *,
    out: Annotated[str, option("--out", "DIR", "The folder for the queries.")],
    to: Annotated[Literal["smtlib", "dimacs"], option("--to", None, "The queries' format.")] = "smtlib",
    role: Roles = None,
    supertype: Supertype = None,
    rules: RulesOption = "exact",
    grounding: GroundingOption = "auto",
    timeout: Timeout = None,
    reading: Reading,
) -> int:
    """Write a check's queries for any solver.

    DIR/README.txt says how their answers give the verdict.
    """
    if (command == "check") == bool(machines):
        raise InputError(
            "`check` takes no machines" if machines else f"`{command}` needs MACHINES after the protocol"
        )
    if supertype and command != "refine":
        raise InputError("only `refine` takes a supertype")
    read = reading.read(protocol, machines or (), supertype, role, timeout=timeout)
    files = symcheck.encode(
        command, read.protocol, read.machines, read.supertype, role or None,
        to=to, rules=rules, grounding=grounding, timeout=read.timeout, limits=reading.limits,
    )  # fmt: skip
    formats.make_folder(out)
    _clear(out, list(files))
    for name, text in files.items():
        formats.write_file(os.path.join(out, name), text)
    statement = printable(os.path.join(out, "README.txt"))
    output.write(
        f"wrote {counted(len(files) - 2, 'file')} of queries; {statement} says how to read the answers\n"
    )
    return 0


def _clear(folder: str, names: list[str]) -> None:
    """Earlier queries go, lest they be taken for these. Any other file stays, and is not written over."""
    ours: set[str] = set()
    with suppress(OSError, ValueError, KeyError, TypeError), open(os.path.join(folder, INDEX), "rb") as index:
        ours = {INDEX, "README.txt", *(query["file"] for query in json.load(index)["queries"])}
    present = set(os.listdir(folder))
    if foreign := [name for name in names if name in present - ours]:
        raise InputError(
            f"{os.path.join(folder, foreign[0])} would be overwritten", hint="name another folder"
        )
    for name in (present & ours).difference(names):
        os.remove(os.path.join(folder, name))
