"""The one way in for logs. The first line that says anything tells the form."""

from __future__ import annotations

import re
from collections.abc import Generator
from itertools import chain

from symcheck.model.limits import Limits
from symcheck.monitoring.logs.entries import Account, Entry, Log, Place
from symcheck.monitoring.logs.lines import lines_of, name_of
from symcheck.monitoring.logs.objects import json_entries
from symcheck.monitoring.logs.tables import csv_entries, separator_of
from symcheck.monitoring.logs.text import passes_over, text_entries

_JSON = re.compile(r"\s*+(?:\{|\[\s*+(?:[{\]]|\Z))")
_SPREADSHEET_HINT = re.compile(r'"?sep=."?\Z')


def read_log(
    path: str,
    by: tuple[str, ...],
    roles: frozenset[str],
    account: Account,
    encoding: str | None,
    limits: Limits,
) -> Generator[Entry, None, None]:
    """The events of a file, as they come. `Log` says what the other arguments are for."""
    log, rest = Log(name_of(path), by, roles, account), lines_of(path, encoding, limits, account)
    for number, text in rest:
        lines = chain([(number, text)], rest)
        if _JSON.match(text):
            yield from json_entries(log, lines)
        elif not text.startswith(("# ", "//")) and (separator := separator_of(text)):
            yield from csv_entries(log, lines, separator)
        elif not (_SPREADSHEET_HINT.match(text) or passes_over(log, Place.of_line(log.name, number, text))):
            yield from text_entries(log, lines)
