"""k-MC's comments: `--` to the end of the line, and `/* */`, which nests."""

from __future__ import annotations

import re

from symcheck.model.errors import InputError
from symcheck.model.source import Source

LINE_COMMENT = "--.*"


def comment_end(text: str, start: int) -> int | None:
    """The offset after the `/*` comment that opens at `start`, or None if it is never closed."""
    depth = 0
    for mark in re.compile(r"/\*|\*/").finditer(text, start):
        depth += 1 if mark[0] == "/*" else -1
        if depth == 0:
            return mark.end()
    return None


def first_token(text: str) -> int:
    """The offset of what follows the opening comments, or of a comment that is never closed."""
    gap, offset = re.compile(rf"(?>\s++|{LINE_COMMENT})*+"), 0
    while found := gap.match(text, offset):
        offset = found.end()
        end = comment_end(text, offset) if text.startswith("/*", offset) else None
        if end is None:
            break
        offset = end
    return offset


def without_nesting(source: Source, skipped: str) -> str:
    """The text with spaces for each `/* */`, so that patterns can do the rest at the same offsets.

    No comment opens inside a match of `skipped`.
    """
    text, offset = source.text, 0
    parts: list[str] = []
    if "/*" not in text:
        return text
    # Text up to a comment, and the comment too if it holds no other: `a!b /* c */`. That saves counting.
    code = re.compile(rf"((?>[^-/<]++|{skipped}|[-<]|/(?!\*))*+)(/\*(?>[^*/]++|\*(?!/)|/(?!\*))*+\*/)?")
    while found := code.match(text, offset):
        start = found.end(1)
        if start == len(text):
            break
        end = found.end() if found[2] else comment_end(text, start)
        if end is None:
            hint = "comments nest, so each `/*` inside one needs a `*/` of its own"
            raise InputError("this comment is never closed", source.at(start, start + 2), hint=hint)
        parts += found[1], " " * (end - start)
        offset = end
    return "".join([*parts, text[offset:]])
