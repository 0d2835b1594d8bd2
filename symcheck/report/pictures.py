"""A result as one picture, to paste into a report."""

from __future__ import annotations

import textwrap
from typing import Literal

from symcheck.model.errors import InputError
from symcheck.model.result import Result
from symcheck.report import mermaid, phrases
from symcheck.report.diagnostics import diagnostics
from symcheck.report.outline import outline

_WIDTH_OF_A_LETTER = 7  # In pixels, roughly. SVG does not wrap text, so captions are wrapped by this guess.


def to_chart(result: Result, to: Literal["svg", "mermaid"] = "svg") -> str | None:
    """A chart of the first trace, or of the protocol if the result holds. None if it has neither."""
    if to not in ("svg", "mermaid"):
        raise InputError(f"there is no format {to} for a chart", hint="the formats are svg and mermaid")
    violation = next((one.main for one in diagnostics(result) if one.main.trace is not None), None)
    if violation is None and not (result.holds and result.protocol.interactions):
        return None
    if to == "mermaid":
        return mermaid.of_trace(violation) if violation else mermaid.of_protocol(outline(result.protocol))
    from symcheck.report.templates import template

    def lines(text: str, width: float) -> list[str]:
        return textwrap.wrap(phrases.printable(text), int(width) // _WIDTH_OF_A_LETTER, max_lines=8)

    return template("picture.jinja").render(violation=violation, protocol=result.protocol, lines=lines)
