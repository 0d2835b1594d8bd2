"""Saves a disagreement as a folder: the shrunk case, the original, and commands that reproduce it."""

from __future__ import annotations

import json
import os
import re
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from symcheck import formats
from symcheck.campaign.crosschecking.command import Command
from symcheck.campaign.crosschecking.comparer import Comparer, Difference
from symcheck.campaign.files import write_parts
from symcheck.driver.options import as_words
from symcheck.model.commands import TAKES
from symcheck.report.data import to_json
from symcheck.report.phrases import printable
from symcheck.report.shell import shell_line
from symcheck.report.terminal import to_text


def saved(difference: Difference, out: Path, comparer: Comparer) -> Difference:
    """Write the difference to a new folder in `out`, and return it with that folder."""
    case = difference.shrunk
    stem = re.sub(r"[^\w.-]+", "_", str(case.id)).strip(".-")[:60] or "case"
    names = chain([stem], (f"{stem}-{n}" for n in count(2)))
    folder = next(out / name for name in names if not (out / name).exists())
    if difference.wrong_machines:
        case = replace(case, command="verify", machines=formats.format_machines(difference.result.machines))
    paths = _absolute(write_parts(case, folder))
    write_parts(difference.original, folder / "original")
    result = case.asking(case.id, **{f"{part}_file": path for part, path in paths.items()}).run()
    files = []
    for part, path in paths.items():
        is_positional = part != "super" or part in TAKES[case.command].needs
        files += [path] if is_positional else ["--super", path]
    picked = ["--role", case.role] if case.role else []
    commands = [["symcheck", case.command, *files, *picked, *as_words(case.options)]]
    decider = comparer.decider
    if isinstance(decider, Command):
        asked = comparer.converted(difference.shrunk)
        theirs = _absolute(decider.write(asked, folder / "decider")) if comparer.to else paths
        commands.append(decider.arguments(asked, theirs))
        if difference.wrong_machines and decider.usage.machine:
            commands[-1] = decider.arguments(asked, theirs, decider.usage.machine, result.violations[0].role)
    lines = [f"case {case.id}", f"symcheck:    {difference.ours}", f"the decider: {difference.theirs}"]
    if difference.wrong_machines:
        lines.append("but the decider's machines fail `verify`")
    lines += ["", "To reproduce it:", *(f"  {shell_line(command)}" for command in commands), ""]
    if said := difference.output.strip():
        lines += ["The decider says:", "", *said.splitlines()[:200], ""]
    readme = "\n".join([*map(printable, lines), "symcheck says:", "", to_text(result)])
    manifest_line = json.dumps(replace(case, verdict=result.verdict).to_json())
    formats.write_file(folder / "README.txt", readme)
    formats.write_file(folder / "result.json", json.dumps(to_json(result), indent=1) + "\n")
    formats.write_file(folder / "case.jsonl", manifest_line + "\n")
    return replace(difference, folder=folder)


def _absolute(paths: dict[str, str]) -> dict[str, str]:
    return {part: os.path.abspath(path) for part, path in paths.items()}
