"""The commands for many cases. What they need is imported only when one of them runs."""

import json
import os
from dataclasses import replace
from typing import Annotated, Literal

import typer

import symcheck
from symcheck import formats
from symcheck.cli import output
from symcheck.cli.groups import Bounds, Deciding, option, require_report_name
from symcheck.model.errors import InputError, counted
from symcheck.report.phrases import printable

Seed = Annotated[int, option("--seed", "N", "The same seed gives the same cases.")]
Count = Annotated[int, option("--count", "N", "How many cases.", min=1)]
Jobs = Annotated[int | None, option("--jobs", "N", "Cases at a time; one for each core if left out.", min=1)]
_FAMILIES = "ring, workers, votes, chain, exponential, sat, random or mixed."


def generate(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help=_FAMILIES)],
    size: Annotated[int, typer.Argument(metavar="SIZE", help="Roles, interactions or variables, by family.")],
    seed: Seed = 0,
    count: Count = 1,
    variant: Annotated[
        Literal["plain", "merged", "loosened", "faulty"] | None,
        option("--variant", None, "For `random`: only this kind of machines."),
    ] = None,
    out: Annotated[
        str | None, option("--out", "DIR", "Write separate files, and a manifest of them.")
    ] = None,
    *,
    bounds: Bounds,
) -> int:
    """Print a manifest of generated protocols with their machines."""
    from pathlib import Path

    from symcheck.campaign.files import write_parts

    cases = symcheck.generate(family, size, seed=seed, count=count, variant=variant, limits=bounds.limits)
    if out is None:
        for case in cases:
            output.write_json(case.to_json())
        return 0
    manifest = os.path.join(out, "manifest.jsonl")
    if os.path.exists(manifest):
        raise InputError(f"{manifest} would be overwritten", hint="name another folder")
    lines = []
    for case in cases:
        paths = write_parts(case, Path(out), f"{case.id}.")
        files = {f"{part}_file": os.path.basename(path) for part, path in paths.items()}
        lines.append(
            json.dumps(replace(case, protocol=None, machines=None, super=None).to_json() | files) + "\n"
        )
    formats.write_file(manifest, "".join(lines))
    output.write(f"wrote {counted(count, 'case')}, listed in {printable(manifest)}\n")
    return 0


def batch(
    manifest: Annotated[str, typer.Argument(metavar="MANIFEST", help="JSON Lines; - is standard input.")],
    out: Annotated[str, option("--out", "RESULTS", "The file that gets a JSON line for each case.")],
    jobs: Jobs = None,
    memory: Annotated[int, option("--memory", "MB", "The memory limit for each case.", min=1)] = 4000,
    resume: Annotated[bool, option("--resume", None, "Run only the cases that RESULTS lacks.")] = False,
    overwrite: Annotated[bool, option("--overwrite", None, "Discard what RESULTS holds.")] = False,
    strict: Annotated[bool, option("--strict", None, "Exit 3 if any case is refused or unknown.")] = False,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
    csv: Annotated[str | None, option("--csv", "FILE", "Also write a table.")] = None,
    plot: Annotated[str | None, option("--plot", "FILE", "Also plot time against size (.svg, .png).")] = None,
    *,
    how: Deciding,
    bounds: Bounds,
) -> int:
    """Run many cases on worker processes.

    --timeout holds for each case. Exit 1 if a verdict is not the expected one.
    """
    from symcheck.campaign import summary
    from symcheck.cli.summaries import batch_lines

    named = [os.path.realpath(path) for path in (manifest, out, csv, plot) if path]
    if len(set(named)) < len(named):
        raise InputError("the manifest, the results, the table and the plot each need a file of their own")
    require_report_name(csv)
    if out == "-":
        raise InputError(
            "the results go to a file, so that --resume can read them", hint="name one with --out"
        )
    if scheduler:
        import logging

        # What goes wrong reaches us as an exception; Dask would also log it, with a traceback.
        logging.disable(logging.CRITICAL)
    picture_format = plot and summary.plot_format(plot)
    with output.progress_bar("cases", _count(manifest)) as advance:
        done = symcheck.batch(
            manifest, out, jobs=jobs, memory=memory, resume=resume, overwrite=overwrite,
            scheduler=scheduler, progress=advance, notify=output.note, **how.keywords(bounds.limits),
        )  # fmt: skip
    output.show(batch_lines(done, out))
    if csv:
        formats.write_file(csv, summary.to_csv(symcheck.read_results(out)))
    if plot and picture_format:
        formats.write_file(plot, summary.to_plot(symcheck.read_results(out), picture_format))
    return done.exit_code or (3 if strict and done.unanswered else 0)


def crosscheck(
    manifest: Annotated[
        str | None, typer.Argument(metavar="[MANIFEST]", help="Else cases are generated.")
    ] = None,
    *,
    decider: Annotated[
        str, option("--decider", "COMMAND", "For example 'mytool {command} {protocol} {machines} {super}'.")
    ],
    out: Annotated[str, option("--out", "DIR", "Each disagreement gets a folder here.")],
    family: Annotated[str, option("--family", "FAMILY", _FAMILIES)] = "mixed",
    size: Annotated[int, option("--size", "N", "The size of the generated cases.")] = 6,
    seed: Seed = 0,
    count: Count = 200,
    timeout: Annotated[float, option("--timeout", "S", "The time limit for each run.", min=0)] = 60,
    jobs: Jobs = None,
) -> int:
    """Compare another decider with symcheck.

    The decider's exit 0 is holds and 1 is fails. Exit 1 if the two disagree on any case.
    """
    from symcheck.cli.summaries import comparison_lines

    cases = manifest or symcheck.generate(family, size, seed=seed, count=count)
    with output.progress_bar("cases", _count(manifest) if manifest else count) as advance:
        comparison = symcheck.crosscheck(
            cases, decider, out, timeout=timeout, jobs=jobs or os.cpu_count() or 1, progress=advance
        )
    output.show(comparison_lines(comparison))
    return comparison.exit_code


def _count(manifest: str) -> int | None:
    """The length of a progress bar. A pipe can be read only once, so its length stays unknown."""
    if not (os.isatty(2) and os.path.isfile(manifest)):
        return None
    return sum(1 for _ in symcheck.read_manifest(manifest))
