"""Summaries of a batch's results: the counts for symcheck and for each other tool, and a CSV table."""

from __future__ import annotations

import csv
import heapq
import io
import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from symcheck.campaign.batches.outcomes import (
    DECIDED,
    MEMORY,
    REJECTS,
    TIME_OUT,
    Entry,
    ResultRow,
    disagreement,
    outcome,
    reference,
    slim,
    tools_in,
)

_EXIT_SUCCESS, _EXIT_CONTRADICTED, _EXIT_UNKNOWN, _EXIT_BUG = 0, 1, 3, 4
_TOOL_KEYS = ("verdict", "seconds", "megabytes", "startup_seconds", "reason")
_SIZES = ("roles", "interactions", "states", "transitions")
_SEARCH_ENGINES = ("search", "checker")
_COPIED_KEYS = ("id", "command", "verdict", "expected", "cross_checked")
_MOST_SLOWEST = 5  # They are printed on one line.


@dataclass
class ToolSummary:
    """How another tool did, over the cases that have an entry for it."""

    verdicts: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0
    """In all, with the runs that gave no verdict."""
    megabytes: float = 0.0
    """The highest peak."""
    start_ups: set[float] = field(default_factory=set)
    """Its times on a trivial case, one from each worker."""
    digests: set[str | None] = field(default_factory=set)
    """Those of the commands that its answers came from."""
    stopped: int = 0
    """How many runs passed the time or the memory limit."""
    remarks: dict[str, list[str | int]] = field(default_factory=dict)
    """The ids of the cases for each reason that it has no verdict, and for each note."""
    outputs: dict[str, str] = field(default_factory=dict)
    """For a reason in `remarks`, what the tool said on the first such case."""

    @property
    def start_up(self) -> float | None:
        return statistics.median(self.start_ups) if self.start_ups else None

    @property
    def never_worked(self) -> bool:
        """Whether it gave no verdict at all, and not for lack of time or memory."""
        return not (self.stopped or any(self.verdicts[verdict] for verdict in DECIDED))

    def count(self, row: ResultRow, name: str) -> None:
        entry: Entry = row["deciders"][name]
        self.verdicts[entry["verdict"]] += 1
        self.digests.add(entry.get("digest"))
        self.seconds += entry.get("seconds") or 0
        self.megabytes = max(self.megabytes, entry.get("megabytes") or 0)
        self.stopped += entry.get("cause") in (TIME_OUT, MEMORY)
        if entry.get("startup_seconds") is not None:
            self.start_ups.add(entry["startup_seconds"])
        remarks = list(entry.get("notes", ()))
        if entry["verdict"] not in DECIDED:
            remarks.append(f"unknown: {entry.get('reason')}")
            self.outputs.setdefault(remarks[-1], entry.get("output", ""))
        elif reference(row) is None:
            remarks.append("there is no verdict to compare its own with")
        elif outcome(row, name).mark == REJECTS:
            remarks.append("it rejects what holds, as an incomplete decider may")
        for remark in remarks:
            self.remarks.setdefault(remark, []).append(row["id"])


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
    deciders: dict[str, ToolSummary] = field(default_factory=dict)
    disagreements: list[tuple[str | int, str, str]] = field(default_factory=list)
    """The id, the other tool's name, and how its answer differs."""

    @property
    def exit_code(self) -> int:
        if self.verdicts["error"]:
            return _EXIT_BUG
        if self.mismatches or self.disagreements:
            return _EXIT_CONTRADICTED
        if self.unconfirmed or any(tool.never_worked for tool in self.deciders.values()):
            return _EXIT_UNKNOWN
        return _EXIT_SUCCESS

    @property
    def strict_exit_code(self) -> int:
        """The exit code under `--strict`, where symcheck and each tool must answer every case."""
        has_gaps = self.unanswered or any(tool.verdicts["unknown"] for tool in self.deciders.values())
        return self.exit_code or (_EXIT_UNKNOWN if has_gaps else _EXIT_SUCCESS)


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
        for name, entry in row.get("deciders", {}).items():
            summary.deciders.setdefault(name, ToolSummary()).count(row, name)
            if how := disagreement(row, entry):
                summary.disagreements.append((row["id"], name, how))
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
    lines: list[tuple[list[object], ResultRow]] = []
    for row in rows:
        sizes, timings = row.get("sizes") or {}, row.get("timings", {})
        engines = row.get("engines", ())
        solver = next((name for name in engines if name not in ("fixpoint", *_SEARCH_ENGINES)), None)
        cells = [row.get(key) for key in _COPIED_KEYS]
        cells += [len(row.get("violations", ())), *map(sizes.get, _SIZES)]
        cells += [*map(timings.get, ("total", solver, "fixpoint")), _cause(row), row.get("network", "p2p")]
        cells += [row.get("reorder", False), row.get("capacity"), *map(timings.get, _SEARCH_ENGINES)]
        lines.append(([*cells, row.get("family"), row.get("size")], next(slim([row]))))
    tools = tools_in(row for _, row in lines)
    # No other column has a dot, so no tool's name can make one of them a second time.
    header += [
        "family",
        "size",
        *(f"{name}.{key}" for name in tools for key in (*_TOOL_KEYS, "disagreement")),
    ]
    table.writerow(map(_inert, header))
    for cells, row in lines:
        for name in tools:
            entry = row.get("deciders", {}).get(name, {})
            cells += [*map(entry.get, _TOOL_KEYS), disagreement(row, entry) if entry else None]
        table.writerow(map(_inert, cells))
    # Without a byte-order mark, spreadsheets read UTF-8 as a local code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _inert(cell: object) -> object:
    """The cell, with a `'` before it if a spreadsheet would otherwise run it as a formula."""
    if not isinstance(cell, str):
        return cell
    text = cell.encode(errors="backslashreplace").decode().replace("\0", "\\x00")
    return f"'{text}" if text.lstrip(" ")[:1] in ("=", "+", "-", "@", "\t", "\r", "\n") else text
