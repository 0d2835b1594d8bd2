"""`symcheck crosscheck`."""

from typing import Annotated

import typer

import symcheck
from symcheck.cli import output, signals
from symcheck.cli.campaigns import FAMILIES_HELP, Count, Jobs, ManifestEncoding, Seed, count_cases
from symcheck.cli.options import option
from symcheck.commands.process import usable_cores


def crosscheck(
    manifest: Annotated[
        str | None, typer.Argument(metavar="[MANIFEST]", help="Else cases are generated.")
    ] = None,
    *,
    decider: Annotated[
        str, option("--decider", "COMMAND", "For example 'mytool {command} {protocol} {machines} {super}'.")
    ],
    out: Annotated[str, option("--out", "DIR", "Each disagreement gets a folder here.")],
    family: Annotated[str, option("--family", "FAMILY", FAMILIES_HELP)] = "mixed",
    size: Annotated[int, option("--size", "N", "The size of the generated cases.")] = 6,
    seed: Seed = 0,
    count: Count = 200,
    timeout: Annotated[float, option("--timeout", "S", "The time limit for each run.", min=0)] = 60,
    jobs: Jobs = None,
    encoding: ManifestEncoding = None,
) -> int:
    """Compare another decider with symcheck.

    The decider's exit 0 is holds and 1 is fails. Exit 1 if the two disagree on any case.
    """
    from symcheck.cli.summaries import comparison_lines

    if manifest:
        cases = symcheck.read_manifest(manifest, encoding=encoding)
    else:
        cases = symcheck.generate(family, size, seed=seed, count=count)
    with (
        output.progress_bar("cases", count_cases(manifest) if manifest else count) as advance,
        signals.orderly_end(),
    ):
        comparison = symcheck.crosscheck(
            cases,
            decider,
            out,
            timeout=timeout,
            jobs=jobs or usable_cores(),
            progress=advance,
            notify=output.note,
        )
    output.show(comparison_lines(comparison))
    return comparison.exit_code
