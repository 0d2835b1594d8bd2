"""A case as separate files."""

from __future__ import annotations

from pathlib import Path

from symcheck import formats
from symcheck.campaign.case import PARTS, Case


def write_parts(case: Case, folder: Path, prefix: str = "") -> dict[str, str]:
    """Write each part that the case has, with the extension of its format; their paths, by part."""
    formats.make_folder(folder)
    paths: dict[str, str] = {}
    for part in PARTS:
        if (text := case.text(part)) is not None:
            paths[part] = str(folder / f"{prefix}{part}{formats.extension_for(text, part == 'protocol')}")
            formats.write_file(paths[part], text)
    return paths
