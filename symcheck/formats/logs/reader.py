"""The one way in for logs. The first line that says anything tells the form."""

from __future__ import annotations

import re
from collections.abc import Generator
from itertools import chain

from symcheck.formats.logs.lines import lines_of, name_of
from symcheck.formats.logs.objects import json_entries
from symcheck.formats.logs.tables import csv_entries, separator_of
from symcheck.formats.logs.text import is_comment, text_entries
from symcheck.model.limits import Limits
from symcheck.model.logs import Entry

_JSON = re.compile(r"\s*+(?:\{|\[\s*+(?:[{\]]|\Z))")
_SPREADSHEET_HINT = re.compile(r'"?sep=."?\Z')


def read_log(path: str, by: str | None, encoding: str | None, limits: Limits) -> Generator[Entry, None, None]:
    """`by` is the key that names each event's conversation."""
    name, rest = name_of(path), lines_of(path, encoding, limits)
    for number, text in rest:
        lines = chain([(number, text)], rest)
        if _JSON.match(text):
            yield from json_entries(name, lines, by)
        elif not text.startswith("# ") and (separator := separator_of(text)):
            yield from csv_entries(name, lines, separator, by)
        elif not (is_comment(text) or _SPREADSHEET_HINT.match(text)):
            yield from text_entries(name, lines, by)
