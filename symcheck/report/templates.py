"""The templates of the page and the pictures. Users' text is escaped in all of them."""

from __future__ import annotations

import jinja2

from symcheck.report import phrases
from symcheck.report.chart import LONGEST_LABEL, chart, protocol_chart
from symcheck.report.outline import outline


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("symcheck.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: phrases.printable(value) if type(value) is str else value,
    )
    environment.globals.update(phrases=phrases, chart=chart, outline=outline, protocol_chart=protocol_chart)
    environment.globals["longest_label"] = LONGEST_LABEL
    return environment.get_template(name)
