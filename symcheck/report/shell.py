"""Command lines for people to paste."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterable, Sequence


def shell_line(words: Iterable[str]) -> str:
    """The words as a shell reads them back, in printable characters alone."""
    return " ".join(map(_quoted, words))


def symcheck_line(command: str, files: Sequence[str], options: Sequence[str]) -> str:
    if any(file.startswith("-") and file != "-" for file in files):
        return shell_line(["symcheck", command, *options, "--", *files])
    return shell_line(["symcheck", command, *files, *options])


def _quoted(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    # Every shell has printf, but it would lose a line feed at the end, which only $'...' can keep.
    plain = (c if c.isascii() and c.isalnum() else "".join(f"\\{b:03o}" for b in _bytes(c)) for c in word)
    return f"$'{''.join(plain)}'" if word.endswith("\n") else f"\"$(printf '{''.join(plain)}')\""


def _bytes(character: str) -> bytes:
    try:
        return os.fsencode(character)
    except UnicodeEncodeError:
        return character.encode(errors="surrogatepass")
