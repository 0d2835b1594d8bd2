"""`symcheck convert`."""

import os
from typing import Annotated, Literal

import symcheck
from symcheck import formats
from symcheck.cli import output
from symcheck.cli.options import ProtocolFile, option
from symcheck.cli.reading import Reading
from symcheck.formats.writing import protocol_format
from symcheck.model.errors import InputError


def convert(
    protocol: ProtocolFile,
    to: Annotated[
        Literal["gt", "scribble", "nuscr", "json", "dot"] | None,
        option("--to", None, "The format to write; else that of --out."),
    ] = None,
    out: Annotated[str | None, option("--out", "FILE", "Write it here, not to standard output.")] = None,
    module: Annotated[
        str | None, option("--module", "NAME", "For Scribble; else the name of --out, else the protocol's.")
    ] = None,
    *,
    reading: Reading,
) -> int:
    """Write the protocol in another format."""
    out = None if out == "-" else out
    stem, extension = os.path.splitext(os.path.basename(out or ""))
    if not (to or extension):
        raise InputError(
            "there is no format to convert to", hint="give --to gt, scribble, nuscr, json or dot"
        )
    format, read = protocol_format(to or extension), reading.read(protocol, timeout=None, out=[out])
    text = symcheck.format_protocol(read.protocol, format, module=module or stem or None)
    if out:
        formats.write_file(out, text)
    else:
        output.write(text)
    for note in read.protocol.notes:
        output.note(str(note))
    if format in ("scribble", "nuscr") and text.startswith("// "):
        output.note(text.partition("\n")[0][3:])
    if format == "scribble" and not (out or module):
        name = text.partition("module ")[2].partition(";")[0]
        output.note(f"Scribble reads this only from a file named {name}.scr; --out and --module name another")
    return 0
