"""`--table`: a batch's times for a paper, in LaTeX or Markdown, by family and size and by tool."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

from symcheck.campaign.batches import outcomes
from symcheck.campaign.batches.outcomes import ResultRow, in_seconds
from symcheck.campaign.batches.summary import summarise
from symcheck.campaign.batches.tools import OURS
from symcheck.model.errors import InputError
from symcheck.report.phrases import printable

SIGN = "Written by symcheck batch"
"""The comment that opens a table, by which a later batch knows that it may overwrite the file."""
_MEANINGS = {
    outcomes.TIME_OUT: "the time limit ran out",
    outcomes.MEMORY: "the memory limit was passed",
    outcomes.NO_ANSWER: "it crashed, refused the input or gave up",
    outcomes.DISAGREES: "its answer contradicts symcheck's or the expected one",
    outcomes.REJECTS: "an incomplete decider rejects what holds",
    outcomes.NOT_ASKED: "the tool does not take this question or input",
    outcomes.NOT_RUN: "the batch has not run it",
}
_IN_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # In braces, these neither form a ligature nor become an argument of the `\\` before them.
    **{character: "{" + character + "}" for character in "[]*`"},
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}",
    "<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}",
}  # fmt: skip
_LATEX_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LATEX_LETTERS = "ßæÆøØœŒłŁ"  # Those beyond ASCII that LaTeX's default font has.


def table_format(path: str) -> str:
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in ("tex", "md"):
        raise InputError(f"cannot tell the table's format of {path}", hint="end it in .tex or .md")
    return suffix


def to_table(results: Iterable[ResultRow], suffix: str) -> str:
    rows = list(outcomes.slim(results))
    tools = [OURS, *outcomes.tools_in(rows)]
    groups = list(_groups(rows))
    first = "Family" if all(row.get("family") for row in rows) else "Family or case"
    lines = [[first, "Size", "Cases", *tools]]
    for name, size, group in groups:
        cells = [_cell(group, tool) for tool in tools]
        lines.append([name, "" if size is None else str(size), str(len(group)), *cells])
    if tools[1:]:
        summaries = summarise(rows).deciders
        start_ups = (summaries[tool].start_up for tool in tools[1:])
        cells = ["not measured" if seconds is None else in_seconds(seconds) for seconds in start_ups]
        lines.append(["start-up", "", "", "left out", *cells])
    caption = _caption(rows, tools, any(group[1:] for _, _, group in groups))
    return _latex(lines, caption, bool(tools[1:])) if suffix == "tex" else _markdown(lines, caption)


def _groups(rows: list[ResultRow]) -> Iterator[tuple[str, int | None, list[ResultRow]]]:
    """The name, the size and the results of each line. A case with no family has a line of its own."""
    for family, sizes in outcomes.by_family(rows).items():
        yield from ((family, size, group) for size, group in sizes.items())
    for row in sorted(rows, key=lambda row: (isinstance(row["id"], str), row["id"])):
        if not row.get("family"):
            yield str(row["id"]), row.get("size"), [row]


def _cell(group: list[ResultRow], tool: str) -> str:
    """For example `0.120`, `time-out` or `0.120 (1 time-out)`."""
    all_of_them = [outcomes.outcome(row, tool) for row in group]
    marks = Counter(one.mark for one in all_of_them if one.mark)
    if list(marks.values()) == [len(group)]:
        return next(iter(marks))
    unsolved = ", ".join(f"{count} {mark}" for mark, count in sorted(marks.items()))
    if (seconds := outcomes.median_seconds(all_of_them)) is None:
        return f"({unsolved})"
    return in_seconds(seconds) + (f" ({unsolved})" if marks else "")


def _caption(rows: list[ResultRow], tools: list[str], has_medians: bool) -> str:
    sentences = ["Wall-clock seconds"]
    entries = [entry for row in rows for entry in row.get("deciders", {}).values()]
    runs = {count for row in rows for count in outcomes.run_counts(row, tools)}
    if max(runs, default=1) > 1:
        sentences[0] += f", the median of {' or '.join(map(str, sorted(runs)))} runs"
    if has_medians:
        sentences.append("Several cases give their median, with the unsolved ones as the slowest")
    if tools[1:]:
        sentences += [outcomes.WHAT_A_TIME_INCLUDES, "The last row is each tool's time on a trivial case"]
    else:
        sentences.append(outcomes.WHAT_A_TIME_INCLUDES.partition(";")[0])
    used = {outcomes.outcome(row, tool).mark for row in rows for tool in tools}
    meanings = dict(_MEANINGS)
    for limit in (outcomes.TIME_OUT, outcomes.MEMORY):
        # A tool's reason has the limit's figure, which a paper needs.
        if reasons := {str(one.get("reason")) for one in entries if one.get("cause") == limit}:
            meanings[limit] = ", or ".join(sorted(reasons))
    sentences += (f"{mark.capitalize()}: {meaning}" for mark, meaning in meanings.items() if mark in used)
    return ". ".join(sentences) + "."


def _markdown(lines: list[list[str]], caption: str) -> str:
    head, *body = ([_in_markdown(cell) for cell in line] for line in lines)
    rule = [":--", *["--:"] * len(head[1:])]
    table = "".join(f"| {' | '.join(line)} |\n" for line in (head, rule, *body))
    return f"<!-- {SIGN} -->\n\n{table}\n{_in_markdown(caption)}\n"


def _in_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|~$&]", r"\\\g<0>", printable(text))


def _latex(lines: list[list[str]], caption: str, has_foot: bool) -> str:
    """A `tabular` and a paragraph, which need no package, to be `\\input` in a `table`."""
    head, *body = (" & ".join(map(_in_latex, line)) + r" \\" for line in lines)
    if has_foot:
        body.insert(-1, r"\hline")
    opening = r"\begin{tabular}{l" + "r" * len(lines[0][1:]) + "}"
    table = [opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join(
        [f"% {SIGN}", *table, "", r"\smallskip{\footnotesize " + _in_latex(caption) + r"\par}", ""]
    )


def _in_latex(text: str) -> str:
    spelt = "".join(map(_latex_character, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"([-'])(?=\1)", r"\1{}", spelt)


def _latex_character(character: str) -> str:
    """A character that pdfLaTeX lacks would stop it, and so is spelt by its code point."""
    if character.isascii() or character in _LATEX_LETTERS:
        return _IN_LATEX.get(character, character)
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _LATEX_ACCENTS:
        return "\\" + _LATEX_ACCENTS[accents[0]] + "{" + letter + "}"
    return f"(U+{ord(character):04X})"
