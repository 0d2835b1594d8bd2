"""`symcheck crosscheck`: compare another decider with symcheck, on a manifest or on generated cases."""

from typing import Annotated

import typer

import symcheck
from symcheck.campaign import SECONDS_FOR_A_RUN
from symcheck.cli import output, signals
from symcheck.cli.flags import Flags
from symcheck.cli.foreign import Foreign
from symcheck.cli.options import Jobs, ManifestEncoding, option
from symcheck.driver.options import Keywords
from symcheck.driver.process import usable_cores
from symcheck.model.errors import InputError

_DECIDER_HELP = "For example 'mytool {command} {protocol} {machines} {super}'."
_FAMILY_HELP = "A family of `generate`. If left out, mixed, directed or reordered, to suit the question."
_SIZE_HELP = "The size of the generated cases: 6, or 9 for directed."
_SEED_HELP = "The same seed gives the same cases: 0 if left out."
_COUNT_HELP = "How many generated cases: 200 if left out."
_FOR_HELP = "Go on with fresh cases until this much time has passed."
_MOST_SHRUNK = (
    4  # In each group. One bug can show on hundreds of cases, and shrinking each runs the decider often.
)
_TIMEOUT_HELP = "The time limit for each run."


def crosscheck(
    manifest: Annotated[
        str | None, typer.Argument(metavar="[MANIFEST]", help="Else cases are generated.")
    ] = None,
    *,
    decider: Annotated[str | None, option("--decider", "COMMAND", _DECIDER_HELP)] = None,
    out: Annotated[
        str, option("--out", "DIR", "Each group of disagreements gets a folder here.")
    ] = "disagreements",
    foreign: Foreign,
    family: Annotated[str | None, option("--family", "FAMILY", _FAMILY_HELP)] = None,
    size: Annotated[int | None, option("--size", "N", _SIZE_HELP)] = None,
    how: Annotated[Keywords, Flags("network", "reorder", "capacity")],
    seed: Annotated[int | None, option("--seed", "N", _SEED_HELP)] = None,
    count: Annotated[int | None, option("--count", "N", _COUNT_HELP, min=1)] = None,
    seconds: Annotated[float | None, option("--for", "SECONDS", _FOR_HELP, min=0)] = None,
    timeout: Annotated[float, option("--timeout", "S", _TIMEOUT_HELP, min=0)] = SECONDS_FOR_A_RUN,
    jobs: Jobs = None,
    encoding: ManifestEncoding = None,
) -> int:
    """Compare another decider with symcheck.

    The decider's exit 0 is holds and 1 is fails. Exit 1 if the two disagree on any case. With none of
    --family, --size, --seed and --count, cases that were chosen to expose wrong deciders come first.
    """
    from symcheck.campaign.crosschecking.selection import Selection
    from symcheck.cli.comparisons import comparison_lines
    from symcheck.cli.summaries import count_cases

    if not (decider or foreign.peer):
        hint = "give --decider COMMAND, or --peer scribble|nuscr"
        raise InputError("there is no decider to compare", hint=hint)
    commands = foreign.commands or (["check"] if foreign.peer else [])
    if manifest and seconds is not None:
        raise InputError(
            "--for draws fresh cases, and a manifest has only its own", hint="leave out one of the two"
        )
    selection = Selection(
        commands, how["network"], bool(foreign.peer), reorders=how["reorder"] or how["capacity"] is not None,
        in_order_too="{reorder}" in (decider or ""), family=family, size=size, seed=seed, count=count,
    )  # fmt: skip
    cases = symcheck.read_manifest(manifest, encoding=encoding) if manifest else selection.cases()
    total = count_cases(manifest) if manifest else None if seconds else selection.total()
    advance = output.counting_cases(total)
    with signals.orderly_end():
        comparison = symcheck.crosscheck(
            cases, decider or "", out, timeout=timeout, jobs=jobs or usable_cores(), progress=advance,
            notify=output.note, peer=foreign.peer, to=foreign.to, commands=commands, probe=True,
            fails_exit=foreign.fails_exit or (), error_pattern=foreign.error_pattern, machine=foreign.machine,
            incomplete=foreign.incomplete, network=how["network"], reorder=how["reorder"],
            capacity=how["capacity"], fresh=selection.fresh() if seconds else (), seconds=seconds or 0,
            coverage=True, most_shrunk=_MOST_SHRUNK,
        )  # fmt: skip
    output.show(comparison_lines(comparison, foreign.incomplete or bool(foreign.peer), commands == ["check"]))
    return comparison.exit_code
