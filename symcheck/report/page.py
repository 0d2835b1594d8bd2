"""A result as one self-contained HTML page."""

from __future__ import annotations

import jinja2
from markupsafe import Markup

from symcheck.model.machine import Machine
from symcheck.model.result import Result, Violation
from symcheck.model.version import VERSION
from symcheck.report import diagnostics, drawing, phrases
from symcheck.report.chart import chart
from symcheck.report.terminal import core_lines


def to_html(result: Result) -> str:
    """The verdict, each violation with its chart and its machine, and any decorations."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("symcheck.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: phrases.printable(value) if type(value) is str else value,
    )

    def picture(machine: Machine, violation: Violation | None = None) -> tuple[Markup, bool]:
        svg, whole = drawing.draw(machine, violation)
        return Markup(svg), whole  # Graphviz has escaped every label.

    def at_fault(violation: Violation) -> Machine | None:
        if violation.state is None or result.precondition == "supertype":
            return None if violation.state is None else result.supertype
        # Under --reorder, the role may be one with no machine of its own.
        return next((machine for machine in result.machines if machine.role == violation.role), None)

    return environment.get_template("page.jinja").render(
        result=result, version=VERSION, phrases=phrases, can_draw=drawing.can_draw(),
        diagnostics=diagnostics, chart=chart, picture=picture, at_fault=at_fault, core_lines=core_lines,
    )  # fmt: skip
