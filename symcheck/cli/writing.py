"""Where `project` and `repair` put what they made."""

import os
from dataclasses import dataclass
from typing import Annotated, Literal

import symcheck
from symcheck import formats
from symcheck.cli import output
from symcheck.cli.options import (
    AsJson,
    option,
)
from symcheck.model.result import Synthesis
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
