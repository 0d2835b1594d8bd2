"""`symcheck crosscheck`: compare another decider with symcheck, on a manifest or on generated cases."""

from typing import Annotated

import typer

import symcheck
from symcheck.campaign import SECONDS_FOR_A_RUN
from symcheck.cli import output, signals
from symcheck.cli.flags import Flags
from symcheck.cli.foreign import Foreign
from symcheck.cli.options import Count, Jobs, ManifestEncoding, Seed, option
from symcheck.driver.options import Keywords
from symcheck.driver.process import usable_cores
from symcheck.model.errors import InputError

_DECIDER_HELP = "For example 'mytool {command} {protocol} {machines} {super}'."
_FAMILY_HELP = "mixed, directed or reordered, to suit the question."
_SIZE_HELP = "The size of the generated cases: 6, or 9 for directed."
_TIMEOUT_HELP = "The time limit for each run."


def _usual_family(peer: str | None, commands: list[str], how: Keywords) -> str:
    from symcheck.campaign.case import REORDERING

    if peer:
        return "directed"
    if commands:
        return "reordered" if set(commands).issubset(REORDERING) else "mixed"
    return "reordered" if how["reorder"] or how["capacity"] is not None else "mixed"


def crosscheck(
    manifest: Annotated[
        str | None, typer.Argument(metavar="[MANIFEST]", help="Else cases are generated.")
    ] = None,
    *,
    decider: Annotated[str | None, option("--decider", "COMMAND", _DECIDER_HELP)] = None,
    out: Annotated[str, option("--out", "DIR", "Each disagreement gets a folder here.")] = "disagreements",
    foreign: Foreign,
    family: Annotated[str | None, option("--family", "FAMILY", _FAMILY_HELP)] = None,
    size: Annotated[int | None, option("--size", "N", _SIZE_HELP)] = None,
    how: Annotated[Keywords, Flags("network", "reorder", "capacity")],
    seed: Seed = 0,
    count: Count = 200,
    timeout: Annotated[float, option("--timeout", "S", _TIMEOUT_HELP, min=0)] = SECONDS_FOR_A_RUN,
    jobs: Jobs = None,
    encoding: ManifestEncoding = None,
) -> int:
    """Compare another decider with symcheck.

    The decider's exit 0 is holds and 1 is fails. Exit 1 if the two disagree on any case.
    """
    from symcheck.campaign.generators.generate import questions
    from symcheck.cli.summaries import comparison_lines, count_cases

    if not (decider or foreign.peer):
        hint = "give --decider COMMAND, or --peer scribble|nuscr"
        raise InputError("there is no decider to compare", hint=hint)
    commands = foreign.commands or (["check"] if foreign.peer else [])
    if manifest:
        cases = symcheck.read_manifest(manifest, encoding=encoding)
    else:
        family = family or _usual_family(foreign.peer, commands, how)
        usual_size = 9 if family == "directed" else 6
        cases = questions(family, usual_size if size is None else size, seed, count, commands)
    advance = output.counting_cases(count_cases(manifest) if manifest else count)
    with signals.orderly_end():
        comparison = symcheck.crosscheck(
            cases, decider or "", out, timeout=timeout, jobs=jobs or usable_cores(), progress=advance,
            notify=output.note, peer=foreign.peer, to=foreign.to, commands=commands, probe=True,
            fails_exit=foreign.fails_exit or (), error_pattern=foreign.error_pattern, machine=foreign.machine,
            incomplete=foreign.incomplete, network=how["network"], reorder=how["reorder"],
            capacity=how["capacity"],
        )  # fmt: skip
    output.show(comparison_lines(comparison, foreign.incomplete or bool(foreign.peer), commands == ["check"]))
    return comparison.exit_code
