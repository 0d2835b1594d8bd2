"""`symcheck encode`: write a check's queries to a folder, for any solver."""

import json
import os
from contextlib import suppress
from typing import Annotated, Literal, get_args

import typer

import symcheck
from symcheck import formats
from symcheck.cli import output
from symcheck.cli.flags import Flags
from symcheck.cli.options import AnyMachineFiles, ProtocolFile, Roles, Supertype, option
from symcheck.cli.reading import Reading
from symcheck.commands.encode import Encodable
from symcheck.driver.encoding import INDEX
from symcheck.driver.options import Keywords
from symcheck.model.commands import TAKES
from symcheck.model.errors import InputError, counted
from symcheck.report.phrases import printable


def encode(
    command: Annotated[Encodable, typer.Argument(metavar="|".join(get_args(Encodable)))],
    protocol: ProtocolFile,
    machines: AnyMachineFiles = None,
    *,
    out: Annotated[str, option("--out", "DIR", "The folder for the queries.")],
    to: Annotated[Literal["smtlib", "dimacs"], option("--to", None, "The queries' format.")] = "smtlib",
    role: Roles = None,
    supertype: Supertype = None,
    how: Annotated[Keywords, Flags("rules", "grounding", "network", "timeout")],
    reading: Reading,
) -> int:
    """Write a check's queries for any solver.

    DIR/README.txt says how their answers give the verdict.
    """
    _require_fitting(command, bool(machines), bool(supertype), bool(role))
    read = reading.read(protocol, machines or (), supertype, role, timeout=how["timeout"])
    options = reading.keywords(how, read)
    files = symcheck.encode(
        command, read.protocol, read.machines, read.supertype, role or None, to=to, **options
    )
    formats.make_folder(out)
    _clear(out, list(files))
    for name, text in files.items():
        formats.write_file(os.path.join(out, name), text)
    statement = printable(os.path.join(out, "README.txt"))
    written = counted(len(files) - 2, "file")  # The other two are the index and README.txt.
    output.write(f"wrote {written} of queries; {statement} says how to read the answers\n")
    return 0


def _require_fitting(command: str, has_machines: bool, has_supertype: bool, has_roles: bool) -> None:
    takes = TAKES[command]
    if has_machines and "machines" not in takes.parts:
        raise InputError(f"`{command}` takes no machines")
    if not has_machines and "machines" in takes.needs:
        raise InputError(f"`{command}` needs MACHINES after the protocol")
    if has_supertype and "super" not in takes.parts:
        raise InputError("only `refine` takes a supertype")
    if has_roles and takes.roles == "all":
        raise InputError(f"`{command}` is about every role", hint="leave out --role")


def _clear(folder: str, names: list[str]) -> None:
    """Remove earlier queries, lest they be taken for these. Refuse to write over any other file."""
    ours: set[str] = set()
    with suppress(OSError, ValueError, KeyError, TypeError), open(os.path.join(folder, INDEX), "rb") as index:
        ours = {INDEX, "README.txt", *(query["file"] for query in json.load(index)["queries"])}
    present = set(os.listdir(folder))
    if foreign := [name for name in names if name in present - ours]:
        path = os.path.join(folder, foreign[0])
        raise InputError(f"{path} would be overwritten", hint="name another folder")
    for name in (present & ours).difference(names):
        os.remove(os.path.join(folder, name))
