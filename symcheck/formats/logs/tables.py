"""CSV with a header, whichever separator a spreadsheet has used."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress

from symcheck.formats.logs.lines import Line
from symcheck.formats.logs.records import entry_of, keys_among
from symcheck.model.errors import InputError, counted
from symcheck.model.logs import Entry, Place

_LONGEST_CELL = 2**26


def separator_of(header: str) -> str | None:
    """None if it is no header of a log."""
    for separator in ",;\t|":
        with suppress(csv.Error):
            keys = keys_among(
                tuple(next(csv.reader([header], delimiter=separator, skipinitialspace=True))), None
            )
            if keys.step or keys.message:
                return separator
    return None


def csv_entries(name: str, lines: Iterable[Line], separator: str, by: str | None) -> Iterator[Entry]:
    """The first line is the header."""
    taken: list[Line] = []
    """The lines of the row that is being read."""

    def texts() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line[1] + "\n"

    def place() -> Place:
        number, text = taken[0]
        return Place(name, number, text, 0, len(text))

    # A column that is ignored may hold a whole message.
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    header: list[str] = []
    try:
        for row in csv.reader(texts(), delimiter=separator, skipinitialspace=True, strict=True):
            header = header or row
            if row != header and not _is_no_event(row):
                if any(row[len(header) :]):
                    message = f"this row has {counted(len(row), 'cell')}, but the header has {len(header)}"
                    hint = f"put a cell with `{separator}` in double quotes"
                    raise InputError(message, place().location, hint=hint)
                yield entry_of(dict(zip(header, row + [""] * len(header), strict=False)), by, place())
            taken.clear()
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}", place().location) from None


def _is_no_event(row: list[str]) -> bool:
    """It is blank, a rule as in Markdown, or a comment. But a row may well start with a number such as #1."""
    is_comment = row[:1] != [] and row[0].startswith("#") and (len(row) == 1 or not row[0][1:2].isalnum())
    return is_comment or not any(cell.strip(" \t-:") for cell in row)
