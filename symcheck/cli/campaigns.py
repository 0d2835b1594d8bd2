"""What `generate`, `batch` and `crosscheck` share."""

import os
from typing import Annotated

import symcheck
from symcheck.cli.options import option

Seed = Annotated[int, option("--seed", "N", "The same seed gives the same cases.")]
Count = Annotated[int, option("--count", "N", "How many cases.", min=1)]
Jobs = Annotated[int | None, option("--jobs", "N", "Cases at a time; one for each core if left out.", min=1)]
ManifestEncoding = Annotated[
    str | None, option("--encoding", "NAME", "The manifest's encoding, if not Unicode.")
]


def count_cases(manifest: str) -> int | None:
    """For the status line. A pipe can be read only once, so its length stays unknown."""
    if not (os.isatty(2) and os.path.isfile(manifest)):
        return None
    return sum(1 for _ in symcheck.read_manifest(manifest))
