"""`symcheck batch`: run a manifest's cases, and print a summary."""

import os
from typing import Annotated

import typer

import symcheck
from symcheck import formats
from symcheck.campaign import MEGABYTES_FOR_A_CASE
from symcheck.cli import output, signals
from symcheck.cli.options import (
    Bounds,
    DecidingInAnyOrder,
    Jobs,
    ManifestEncoding,
    option,
    require_report_name,
)
from symcheck.driver.options import Keywords
from symcheck.model.errors import InputError

_Memory = Annotated[int, option("--memory", "MB", "The memory limit for each case.", min=1)]
_RETRY_HELP = "Resume, and run again what was unknown, refused or error: unknown,refused."


def batch(
    manifest: Annotated[str, typer.Argument(metavar="MANIFEST", help="JSON Lines; - is standard input.")],
    out: Annotated[str, option("--out", "RESULTS", "The file that gets a JSON line for each case.")],
    jobs: Jobs = None,
    memory: _Memory = MEGABYTES_FOR_A_CASE,
    resume: Annotated[bool, option("--resume", None, "Run only what RESULTS lacks, or has changed.")] = False,
    overwrite: Annotated[bool, option("--overwrite", None, "Discard what RESULTS holds.")] = False,
    retry: Annotated[list[str] | None, option("--retry", "VERDICTS", _RETRY_HELP)] = None,
    encoding: ManifestEncoding = None,
    strict: Annotated[bool, option("--strict", None, "Exit 3 if any case is refused or unknown.")] = False,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
    csv: Annotated[str | None, option("--csv", "FILE", "Also write a table.")] = None,
    plot: Annotated[str | None, option("--plot", "FILE", "Also plot time against size (.svg, .png).")] = None,
    *,
    how: DecidingInAnyOrder,
    bounds: Bounds,
) -> int:
    """Run many cases on worker processes.

    --timeout holds for each case. Exit 1 if a verdict is not the expected one.
    """
    from symcheck.campaign.batches import summary
    from symcheck.campaign.files import sparing
    from symcheck.campaign.manifest import require_not_manifest
    from symcheck.cli.summaries import batch_lines, count_cases

    named = [os.path.realpath(path) for path in (manifest, out, csv, plot) if path]
    if len(set(named)) < len(named):
        raise InputError("the manifest, the results, the table and the plot each need a file of their own")
    require_report_name(csv)
    if out == "-":
        hint = "name one with --out"
        raise InputError("the results go to a file, so that --resume can read them", hint=hint)
    if scheduler:
        import logging

        # What goes wrong reaches us as an exception; Dask would also log it, with a traceback.
        logging.disable(logging.CRITICAL)
    picture_format = plot and summary.plot_format(plot)
    reports = [path for path in (csv, plot) if path]
    for path in (out, *reports):
        require_not_manifest(manifest, path)
    cases = sparing(symcheck.read_manifest(manifest, encoding=encoding), reports, bounds.limits)
    verdicts = [verdict.strip() for words in retry or () for verdict in words.split(",")]
    options: Keywords = {**how, "limits": bounds.limits}
    with signals.orderly_end():
        done = symcheck.batch(
            cases, out, jobs=jobs, memory=memory, resume=resume, overwrite=overwrite, retry=verdicts,
            scheduler=scheduler, progress=output.counting_cases(count_cases(manifest)), notify=output.note,
            **options,
        )  # fmt: skip
    output.show(batch_lines(done, out))
    if csv:
        formats.write_file(csv, summary.to_csv(symcheck.read_results(out)))
    if plot and picture_format:
        formats.write_file(plot, summary.to_plot(symcheck.read_results(out), picture_format))
    return done.exit_code or (3 if strict and done.unanswered else 0)
