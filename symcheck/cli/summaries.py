"""What `batch` and `crosscheck` print at their end."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from symcheck.campaign.batches.summary import Summary
from symcheck.campaign.crosschecking.crosscheck import Comparison
from symcheck.model.errors import counted
from symcheck.report.excerpts import Line
from symcheck.report.phrases import printable
from symcheck.report.terminal import labelled

_MOST = 20


def batch_lines(summary: Summary, results: str) -> Iterator[Line]:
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


def comparison_lines(comparison: Comparison) -> Iterator[Line]:
    differences = comparison.differences
    for d in differences:
        command = d.shrunk.command + (" --super" if d.shrunk.super else "")
        yield labelled(printable(str(d.folder)), f"{command}: symcheck says {d.ours}, the decider {d.theirs}")
    for cause, number in comparison.apart.most_common():
        first = comparison.first_apart[cause]
        yield labelled("not compared", f"{cause} ({counted(number, 'case')}, from {first} on)", "bold yellow")
    verdict = counted(len(differences), "disagreement") if comparison.agreed or differences else "unknown"
    style = {0: "bold green", 1: "bold red", 3: "bold yellow"}[comparison.exit_code]
    compared = counted(comparison.agreed + len(differences), "case")
    yield labelled(verdict, f"the two agree on {comparison.agreed:,} of {compared} compared", style)


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{number:,} {kind}" for kind, number in counts.most_common())


def _some(entries: list[str]) -> Iterator[Line]:
    yield from ([(f"  {printable(entry)}", "")] for entry in entries[:_MOST])
    if len(entries) > _MOST:
        yield [(f"  and {len(entries) - _MOST:,} more", "dim")]
