"""Names for what symcheck adds to what the user wrote."""

from __future__ import annotations

from collections.abc import Container


def fresh_name(stem: str, taken: Container[str]) -> str:
    """The first of `stem`, `stem_2`, `stem_3` and so on that is not taken."""
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    return name
