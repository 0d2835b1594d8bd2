"""What `crosscheck` prints: each group of disagreements, what the run covered, and the counts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from symcheck.campaign.case import Case
from symcheck.campaign.crosschecking.comparison import Comparison
from symcheck.campaign.crosschecking.coverage import Coverage
from symcheck.campaign.crosschecking.groups import MOST_GUESSES, Group
from symcheck.driver.options import as_words
from symcheck.model.commands import PARTS, QUESTIONS
from symcheck.model.errors import counted, listing
from symcheck.model.network import NETWORKS
from symcheck.report.excerpts import StyledLine
from symcheck.report.phrases import printable
from symcheck.report.terminal import finding_lines, labelled

_MOST_LINES_OF_A_PART = 24  # The folder has the whole of it.


def comparison_lines(comparison: Comparison, incomplete: bool, of_protocols: bool) -> Iterator[StyledLine]:
    differences = comparison.differences
    for group in comparison.groups:
        yield from _group_lines(group)
    if comparison.coverage and comparison.coverage.cases:
        yield from _coverage_lines(comparison.coverage)
    tallies = {"not compared": comparison.apart, "machines not verified": comparison.unverified}
    for label, tally in tallies.items():
        for cause, number in tally.most_common():
            first = comparison.first_apart[cause]
            yield labelled(label, f"{cause} ({counted(number, 'case')}, from {first} on)", "bold yellow")
            for line in comparison.output_apart[cause].strip().splitlines()[:6]:
                yield [(f"  | {printable(line.expandtabs(2)[:200])}", "dim")]
    if incomplete and comparison.holding:
        what = "implementable protocols" if of_protocols else "cases that hold"
        some, every = comparison.accepted, comparison.holding
        yield labelled("the decider accepts", f"{some:,} of the {every:,} {what} ({some / every:.0%})")
    if comparison.machines:
        yield labelled("its machines that pass verify", f"{comparison.machines:,}")
    verdict = counted(len(differences), "disagreement") if comparison.agreed or differences else "unknown"
    if len(differences) > 1:
        verdict += f" in {counted(len(comparison.groups), 'group')}"
    style = {0: "bold green", 1: "bold red", 3: "bold yellow"}[comparison.exit_code]
    agreement = f"the two agree on {comparison.agreed:,} of {counted(comparison.compared, 'case')} compared"
    excused = f", and the decider rejects {comparison.excused:,} that hold" if comparison.excused else ""
    yield labelled(verdict, agreement + excused, style)


def _question(case: Case) -> str:
    words = [case.command]
    if case.super and case.command != "subtype":
        words.append("--super")
    words += as_words({"reorder": bool(case.reorder), "capacity": case.capacity})
    return " ".join(words)


def _group_lines(group: Group) -> Iterator[StyledLine]:
    """The smallest disagreement, with symcheck's core and trace if it fails, or else the case itself."""
    smallest, others = group.differences[0], len(group.differences) - 1
    how = f"symcheck says {smallest.ours}, the decider {smallest.theirs}"
    if smallest.wrong_machines:
        faults = listing(str(violation.fault) for violation in smallest.result.violations)
        how = f"both say holds, but the decider's machines fail: {faults}"
    yield labelled(printable(str(smallest.folder)), f"{_question(smallest.shrunk)}: {how}", "bold red")
    if others:
        yield labelled("  like it", f"{counted(others, 'more case')}, in alike/")
    if 0 < len(group.guesses) <= MOST_GUESSES:
        yield labelled("  a guess", f"it answers as if {group.guesses[0]}")
        yield from ([(f"    or as if {guess}", "")] for guess in group.guesses[1:])
    yield []
    if smallest.result.violations:
        yield from finding_lines(
            replace(smallest.result, violations=smallest.result.violations[:1], notes=())
        )
        return
    for part in PARTS:
        if lines := (getattr(smallest.shrunk, part) or "").strip().splitlines():
            yield [(f"  {part}:", "bold")]
            yield from ([(f"    {printable(line)}".rstrip(), "")] for line in lines[:_MOST_LINES_OF_A_PART])
            if len(lines) > _MOST_LINES_OF_A_PART:
                yield [(f"    and {counted(len(lines) - _MOST_LINES_OF_A_PART, 'more line')}", "dim")]
    yield []


def _coverage_lines(coverage: Coverage) -> Iterator[StyledLine]:
    gaps = []
    rows = [("covered", "fail it alone", "near misses that hold")]
    for command in (command for command in QUESTIONS if command in coverage.cases):
        rows.append((f"  {command}, {counted(coverage.cases[command], 'case')}", "", ""))
        for condition in coverage.conditions(command):
            alone, near = coverage.alone[command, condition], coverage.near[command, condition]
            is_counted = coverage.has_near_misses(command, condition)
            rows.append((f"    {condition}", f"{alone:,}", f"{near:,}" if is_counted or near else "-"))
            gaps += [] if alone else [f"{command}: no case fails {condition} alone"]
            gaps += [f"{command}: no near miss of {condition} holds"] if is_counted and not near else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for number, (name, *counts) in enumerate(rows):
        cells = (count.rjust(width) for count, width in zip(counts, widths[1:], strict=True))
        yield [("  ".join([name.ljust(widths[0]), *cells]).rstrip(), "" if number else "bold")]
    if commands := [command for command in QUESTIONS if command not in coverage.cases]:
        gaps.append(f"the commands {listing(commands)}" if commands[1:] else f"the command {commands[0]}")
    if coverage.networks and (networks := [name for name in NETWORKS if name not in coverage.networks]):
        gaps.append(f"the networks {listing(networks)}" if networks[1:] else f"the network {networks[0]}")
    gaps += [] if coverage.has_data else ["protocols with data"]
    gaps += [f"protocols of more than {counted(coverage.largest, 'interaction')}"] if coverage.largest else []
    yield [("not covered:", "bold yellow")]
    yield from ([(f"  {gap}", "")] for gap in gaps)
