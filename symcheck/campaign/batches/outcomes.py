"""How symcheck and each other tool did on a case, in one form for the summary, the table and the plot."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from symcheck.campaign.batches.tools import OURS

ResultRow = dict[str, Any]
Entry = dict[str, Any]
"""One tool's part of a result's `deciders`."""
DECIDED = ("holds", "fails")
TIME_OUT, MEMORY, NO_ANSWER, NOT_ASKED = "time-out", "memory", "no answer", "not asked"
"""The values of an entry's `cause`."""
NOT_RUN, DISAGREES, REJECTS = "not run", "disagrees", "rejects"
WHAT_A_TIME_INCLUDES = (
    "symcheck is timed in a running worker, without its start-up; "
    "each other tool is timed as a whole process, with its start-up"
)


class Outcome(NamedTuple):
    seconds: float | None
    mark: str | None
    """Why the case does not count as solved, if it does not."""

    @property
    def is_miss(self) -> bool:
        """Whether the tool tried the case, and did not solve it."""
        return self.mark not in (None, NOT_ASKED, NOT_RUN)


def reference(row: ResultRow) -> str | None:
    """The verdict that a tool is held to: symcheck's, or the expected one where symcheck has none."""
    return next((verdict for verdict in (row["verdict"], row.get("expected")) if verdict in DECIDED), None)


def disagreement(row: ResultRow, entry: Entry) -> str | None:
    """How a tool's answer is at odds with the reference, if it is."""
    theirs, ours = entry["verdict"], reference(row)
    if (
        theirs in DECIDED
        and ours not in (None, theirs)
        and (theirs == "holds" or not entry.get("incomplete"))
    ):
        whose = "symcheck" if ours == row["verdict"] else "the manifest"
        return f"it says {theirs}, and {whose} {ours}"
    return entry.get("fault")


def outcome(row: ResultRow, tool: str) -> Outcome:
    if tool == OURS:
        return Outcome(row.get("timings", {}).get("total"), _our_mark(row))
    if (entry := row.get("deciders", {}).get(tool)) is None:
        return Outcome(None, NOT_RUN)
    mark = None
    if entry["verdict"] not in DECIDED:
        mark = entry.get("cause", NO_ANSWER)
    elif disagreement(row, entry):
        mark = DISAGREES
    elif reference(row) not in (None, entry["verdict"]):
        mark = REJECTS
    return Outcome(entry.get("seconds"), mark)


def _our_mark(row: ResultRow) -> str | None:
    if row["verdict"] in DECIDED:
        return None if row.get("expected") in (None, row["verdict"]) else DISAGREES
    reason = str(row.get("reason"))
    if "time limit" in reason:
        return TIME_OUT
    return MEMORY if "memory" in reason else NO_ANSWER


def median_seconds(outcomes: Iterable[Outcome]) -> float | None:
    """The median over the cases that were asked. None if it falls on one that was not solved.

    Such a case counts as slower than any other, so that a tool gains nothing by failing on the hard ones.
    """
    asked = [one for one in outcomes if one.is_miss or not one.mark]
    times = [math.inf if one.mark or one.seconds is None else one.seconds for one in asked]
    return median if times and (median := statistics.median(times)) < math.inf else None


def run_counts(row: ResultRow, tools: Iterable[str]) -> set[int]:
    """The numbers of runs behind the times of symcheck and of these tools, where they solved the case."""
    answers = {name: row["deciders"][name] for name in tools if name in row.get("deciders", {})} | {OURS: row}
    return {len(one.get("runs", ())) or 1 for name, one in answers.items() if not outcome(row, name).mark}


def slim(rows: Iterable[ResultRow]) -> Iterator[ResultRow]:
    """The results without their violations and machines, so that many fit in memory."""
    keys = "id verdict expected reason timings engines sizes reorder family size runs deciders"
    return ({key: row[key] for key in keys.split() if key in row} for row in rows)


def tools_in(rows: Iterable[ResultRow]) -> list[str]:
    """The other tools' names, in the order in which the fullest result has them."""
    lists = sorted({tuple(row.get("deciders", ())) for row in rows}, key=lambda names: (-len(names), names))
    return list(dict.fromkeys(name for names in lists for name in names))


def by_family(rows: Sequence[ResultRow]) -> dict[str, dict[int | None, list[ResultRow]]]:
    """The results that have a family, by its name and then by rising size."""
    families: dict[str, dict[int | None, list[ResultRow]]] = {}
    labelled = (row for row in rows if row.get("family"))
    for row in sorted(labelled, key=lambda row: (row["family"], row.get("size", math.inf))):
        families.setdefault(row["family"], {}).setdefault(row.get("size"), []).append(row)
    return families


def in_seconds(seconds: float) -> str:
    """Three decimals at most, and three significant digits where that allows."""
    decimals = 3 if seconds < 1 else 2 if seconds < 10 else 1 if seconds < 100 else 0
    return f"{seconds:.{decimals}f}"
