"""Summaries of a batch's results: counts, a CSV table, and a plot of time against size."""

from __future__ import annotations

import csv
import heapq
import io
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from symcheck.model.errors import InputError

ResultRow = dict[str, Any]
_SIZES = ("roles", "interactions", "states", "transitions")
_SEARCH_ENGINES = ("search", "checker")
_COPIED_KEYS = ("id", "command", "verdict", "expected", "cross_checked")
_MOST_SLOWEST = 5  # They are printed on one line.


@dataclass
class Summary:
    verdicts: Counter[str] = field(default_factory=Counter)
    mismatches: list[tuple[str | int, str, str]] = field(default_factory=list)
    """The id, the expected verdict and the one given."""
    unanswered: list[tuple[str | int, str, str]] = field(default_factory=list)
    """The id, the verdict (unknown, refused or error) and its cause, where that was not expected."""
    unconfirmed: int = 0
    """How many cases have an expected verdict, and came out unknown."""
    cross_checked: int = 0
    slowest: list[tuple[float, str]] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    """By engine, and for reading, explanation and the total."""

    @property
    def exit_code(self) -> int:
        return 4 if self.verdicts["error"] else 1 if self.mismatches else 3 if self.unconfirmed else 0


def summarise(rows: Iterable[ResultRow]) -> Summary:
    summary = Summary()
    for row in rows:
        verdict, expected, timings = row["verdict"], row.get("expected"), row.get("timings", {})
        summary.verdicts[verdict] += 1
        summary.cross_checked += bool(row.get("cross_checked"))
        if verdict not in ("holds", "fails", expected):
            summary.unanswered.append((row["id"], verdict, _cause(row)))
        if expected not in (None, verdict):
            if verdict == "unknown":
                summary.unconfirmed += 1
            else:
                summary.mismatches.append((row["id"], expected, verdict))
        for part, seconds in timings.items():
            summary.seconds[part] = summary.seconds.get(part, 0.0) + seconds
        if "total" in timings:
            timed = timings["total"], str(row["id"])
            summary.slowest = heapq.nlargest(_MOST_SLOWEST, [*summary.slowest, timed])
    return summary


def _cause(row: ResultRow) -> str:
    for error in row.get("errors", ()):
        place = error.get("location")
        prefix = f"{place['file']}:{place['line']}:{place['column']}: " if place else ""
        return f"{prefix}{error['message']}"
    return str(row.get("reason") or "")


def to_csv(rows: Iterable[ResultRow]) -> str:
    text = io.StringIO()
    table = csv.writer(text)
    header = [*_COPIED_KEYS, "violations", *_SIZES, "total_seconds", "solver_seconds", "fixpoint_seconds"]
    header += ["cause", "network", "reorder", "capacity", "search_seconds", "checker_seconds"]
    table.writerow(header)
    for row in rows:
        sizes, timings = row.get("sizes") or {}, row.get("timings", {})
        engines = row.get("engines", ())
        solver = next((name for name in engines if name not in ("fixpoint", *_SEARCH_ENGINES)), None)
        cells = [row.get(key) for key in _COPIED_KEYS]
        cells += [len(row.get("violations", ())), *map(sizes.get, _SIZES)]
        cells += [*map(timings.get, ("total", solver, "fixpoint")), _cause(row), row.get("network", "p2p")]
        cells += [row.get("reorder", False), row.get("capacity"), *map(timings.get, _SEARCH_ENGINES)]
        table.writerow(map(_inert, cells))
    # Without a byte-order mark, spreadsheets read UTF-8 as a local code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _inert(cell: object) -> object:
    """The cell, with a `'` before it if a spreadsheet would otherwise run it as a formula."""
    if not isinstance(cell, str):
        return cell
    text = cell.encode(errors="backslashreplace").decode().replace("\0", "\\x00")
    return f"'{text}" if text.lstrip(" ")[:1] in ("=", "+", "-", "@", "\t", "\r", "\n") else text


def plot_format(path: str) -> str:
    """The picture's format. Asked before a batch starts, it refuses a plot that could not be written."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError("a plot needs matplotlib", hint="install symcheck's extra `plot`") from None
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in ("svg", "png", "pdf"):
        raise InputError(f"cannot tell the picture format of {path}", hint="end it in .svg, .png or .pdf")
    return suffix


def _size(row: ResultRow) -> tuple[int, str]:
    """A case's size and its unit. Machines that reorder can be of any size, whatever the protocol's."""
    if row.get("reorder"):
        return row["sizes"]["transitions"], "transitions of machines that reorder"
    return row["sizes"]["interactions"], "interactions in the protocol"


def to_plot(rows: Iterable[ResultRow], picture_format: str) -> bytes:
    from matplotlib.figure import Figure

    series: dict[str, list[tuple[int, float]]] = {}
    units: set[str] = set()
    for row in rows:
        if not row.get("sizes"):
            continue
        size, unit = _size(row)
        units.add(unit)
        for part in ("total", *row.get("engines", ())):
            if row["timings"].get(part):
                series.setdefault(part, []).append((max(1, size), row["timings"][part]))
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for part, points in series.items():
        sizes, seconds = zip(*points, strict=True)
        axes.scatter(sizes, seconds, s=14, alpha=0.6, label=part)
    axes.set(xlabel=", or ".join(sorted(units)) or "size", ylabel="seconds", title="Time against size")
    if series:
        axes.set(xscale="log", yscale="log")
        axes.legend()
    picture = io.BytesIO()
    figure.savefig(picture, format=picture_format, dpi=130)
    return picture.getvalue()
