"""What `batch` prints: the number of cases for the status line, and a summary at the end."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator

from symcheck.campaign.batches.outcomes import WHAT_A_TIME_INCLUDES
from symcheck.campaign.batches.summary import Summary, ToolSummary
from symcheck.campaign.manifest import read_manifest
from symcheck.model.errors import counted
from symcheck.report.excerpts import StyledLine
from symcheck.report.phrases import printable
from symcheck.report.terminal import labelled

_MOST_LISTED = 20  # Cases under one heading. The results file has them all.


def count_cases(manifest: str) -> int | None:
    """The number of cases, if a status line will show it. A pipe can be read only once, so it has none."""
    if not (os.isatty(2) and os.path.isfile(manifest)):
        return None
    return sum(1 for _ in read_manifest(manifest))


def batch_lines(summary: Summary, results: str) -> Iterator[StyledLine]:
    total = summary.verdicts.total()
    yield labelled(f"{counted(total, 'case')} in {printable(results)}", _tally(summary.verdicts))
    yield labelled("cross-checked", f"{summary.cross_checked:,}")
    yield labelled("time", ", ".join(f"{part} {seconds:.2f} s" for part, seconds in summary.seconds.items()))
    yield labelled("slowest", ", ".join(f"{name} ({seconds:.2f} s)" for seconds, name in summary.slowest))
    if summary.unanswered:
        yield labelled("without a verdict", f"{len(summary.unanswered):,}", "bold yellow")
        yield from _some([f"{name}: {verdict}: {cause}" for name, verdict, cause in summary.unanswered])
    style = "bold red" if summary.mismatches else "bold green"
    yield labelled("mismatches with the expected verdicts", f"{len(summary.mismatches):,}", style)
    yield from _some(
        [f"{name}: expected {expected}, got {given}" for name, expected, given in summary.mismatches]
    )
    if summary.deciders:
        for name, tool in summary.deciders.items():
            yield from _tool_lines(name, tool, total)
        yield labelled("times", WHAT_A_TIME_INCLUDES)
        style = "bold red" if summary.disagreements else "bold green"
        yield labelled("disagreements", f"{len(summary.disagreements):,}", style)
        yield from _some([f"{case}: {name}: {how}" for case, name, how in summary.disagreements])


def _tally(verdicts: Counter[str]) -> str:
    """The commonest first. A tie goes by the kind of verdict, and not by which case ended first."""
    kinds = {kind: place for place, kind in enumerate(("holds", "fails", "unknown", "refused", "error"))}
    ordered = sorted(verdicts, key=lambda kind: (-verdicts[kind], kinds.get(kind, len(kinds)), kind))
    return ", ".join(f"{verdicts[kind]:,} {kind}" for kind in ordered)


def _tool_lines(name: str, tool: ToolSummary, cases: int) -> Iterator[StyledLine]:
    missing = cases - tool.verdicts.total()
    parts = [_tally(tool.verdicts) + (f", {missing:,} not run" if missing else "")]
    if tool.seconds:
        parts.append(f"{tool.seconds:.2f} s in all, at most {tool.megabytes:,.0f} MB")
        if tool.start_up is None:
            parts.append("start-up not measured, as it does not accept a trivial case")
        else:
            parts.append(f"start-up {tool.start_up:.3f} s a case")
    yield labelled(printable(name), "; ".join(parts), "bold yellow" if tool.never_worked else "bold")
    remarks = (
        [f"its answers come from {len(tool.digests)} different commands"] if len(tool.digests) > 1 else []
    )
    for remark, ids in sorted(tool.remarks.items()):
        last_words = tool.outputs.get(remark, "").splitlines()[-1:]
        where = f"{remark} ({counted(len(ids), 'case')}, such as {ids[0]})"
        remarks.append(": ".join([where, *last_words]))
    yield from _some(remarks)


def _some(entries: list[str]) -> Iterator[StyledLine]:
    yield from ([(f"  {printable(entry)}", "")] for entry in entries[:_MOST_LISTED])
    if len(entries) > _MOST_LISTED:
        yield [(f"  and {len(entries) - _MOST_LISTED:,} more", "dim")]
