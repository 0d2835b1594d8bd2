"""`symcheck generate`: print a manifest of a family's cases, or write them as files."""

import json
import os
from dataclasses import replace
from typing import Annotated, Literal

import typer

import symcheck
from symcheck import formats
from symcheck.campaign.case import Case
from symcheck.campaign.generators.generate import FAMILIES
from symcheck.cli import output
from symcheck.cli.options import Bounds, OnNetwork, Seed, option
from symcheck.model.errors import InputError, counted
from symcheck.report.phrases import printable

_COUNT_HELP = "How many cases for each size: one, or all of `distinguishing`."
_SIZE_HELP = "Roles, interactions or variables, by family. Several make a sweep: 10,100,1000."


def _sizes(text: str) -> list[int]:
    hint = "commas part the sizes, as in 10,100,1000"
    words = [word.strip() for word in text.split(",")]
    if any(word.startswith("0") for word in words[1:]):
        raise InputError(f"in the sizes {text}, one after a comma starts with 0", hint=hint)
    try:
        sizes = [int(word) for word in words]
    except ValueError:
        raise InputError(f"each size must be a whole number, but SIZE is {text!r}", hint=hint) from None
    if len(set(sizes)) < len(sizes):
        raise InputError(f"the sizes {text} have one twice", hint="--count gives several cases of a size")
    return sizes


def _as_check(case: Case) -> Case:
    """The case that asks whether this one's protocol is implementable, as it is if its machines verify."""
    if case.protocol is None:
        raise InputError(
            f"{case.id} has no protocol to check", hint="leave out --command, or take --variant system"
        )
    is_known = case.command == "check" or (case.command, case.verdict) == ("verify", "holds")
    verdict = case.verdict if is_known else None
    return replace(
        case, command="check", machines=None, super=None, reorder=None, capacity=None, verdict=verdict
    )


def generate(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help=f"One of {', '.join(FAMILIES)}.")],
    size: Annotated[str, typer.Argument(metavar="SIZE", help=_SIZE_HELP)],
    seed: Seed = 0,
    count: Annotated[int | None, option("--count", "N", _COUNT_HELP, min=1)] = None,
    variant: Annotated[
        Literal[
            "plain",
            "merged",
            "loosened",
            "faulty",
            "check",
            "verify",
            "refine",
            "system",
            "compatible",
            "subtype",
        ]
        | None,
        option(
            "--variant",
            "NAME",
            "For `random`: plain, merged, loosened or faulty machines. "
            "For a family that reorders, `distinguishing` or `near-miss`: the command.",
        ),
    ] = None,
    out: Annotated[
        str | None, option("--out", "DIR", "Write separate files, and a manifest of them.")
    ] = None,
    command: Annotated[
        Literal["check"] | None, option("--command", None, "Ask this of each protocol, with no machines.")
    ] = None,
    *,
    how: OnNetwork,
    bounds: Bounds,
) -> int:
    """Print a manifest of generated protocols with their machines."""
    from pathlib import Path

    from symcheck.campaign.files import write_parts

    sizes = _sizes(size)
    cases = symcheck.generate(
        family, sizes, seed=seed, count=count, variant=variant, limits=bounds.limits, network=how["network"]
    )
    if command:
        cases = map(_as_check, cases)
    advance = output.counting_cases(count and count * len(sizes), "generating")
    if out is None:
        for case in cases:
            output.write_json(case.to_json())
            advance()
        return 0
    manifest = os.path.join(out, "manifest.jsonl")
    if os.path.exists(manifest):
        raise InputError(f"{manifest} would be overwritten", hint="name another folder")
    lines = []
    for case in cases:
        advance()
        paths = write_parts(case, Path(out), f"{case.id}.")
        files = {f"{part}_file": os.path.basename(path) for part, path in paths.items()}
        without_texts = replace(case, protocol=None, machines=None, super=None)
        lines.append(json.dumps(without_texts.to_json() | files) + "\n")
    formats.write_file(manifest, "".join(lines))
    output.write(f"wrote {counted(len(lines), 'case')}, listed in {printable(manifest)}\n")
    return 0
