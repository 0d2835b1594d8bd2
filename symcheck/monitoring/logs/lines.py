"""The lines of a file or a pipe, one at a time, however they were saved."""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TextIO, cast

from symcheck.formats.files import MEGABYTE, STANDARD_INPUT, unreadable
from symcheck.formats.text import decode, encoding_of, no_such_encoding, normalise
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits
from symcheck.model.source import Source
from symcheck.monitoring.logs.entries import Account

NumberedLine = tuple[int, str]
"""A line's number, and its text with no ending."""
_COLOUR = re.compile(r"\x1b\[[0-9;]*+[mK]")


def name_of(path: str) -> str:
    return STANDARD_INPUT if path == "-" else path


def lines_of(path: str, encoding: str | None, limits: Limits, account: Account) -> Iterator[NumberedLine]:
    """The lines of a log. It may be of any length, so the limit on a file's size applies to each line."""
    name, longest, number = name_of(path), limits.megabytes * MEGABYTE, 0
    try:
        with _opened(path, encoding) as stream:
            for number, line in enumerate(iter(partial(stream.readline, longest + 1), ""), 1):
                text = line.removesuffix("\n")
                if len(text) == len(line) and not text.endswith((")", "]", "}")):
                    account.mark_unended(name, number)
                if len(text) > longest:
                    where = Source(name, "", number).at(0)
                    limits.enforce("megabytes", len(text) / MEGABYTE, where, "this line")
                yield number, text if text.isascii() and text.isprintable() else _plain(name, number, text)
    except UnicodeError as error:
        message = f"{name} is not valid {getattr(error, 'encoding', 'text')} from about here on"
        hint = "save it as UTF-8, or name its encoding with --encoding NAME"
        raise InputError(message, Source(name, "", number + 1).at(0), hint=hint) from None
    except (OSError, ValueError) as error:
        raise unreadable(name, error) from None


@contextmanager
def _opened(path: str, encoding: str | None) -> Iterator[TextIO]:
    if path != "-":
        with open(path, "rb") as file, _as_text(path, file, encoding) as text:
            yield text
    elif sys.stdin is None:
        raise InputError("standard input is closed")
    elif hasattr(getattr(sys.stdin, "buffer", None), "peek"):
        with _as_text(STANDARD_INPUT, cast(io.BufferedReader, sys.stdin.buffer), encoding) as text:
            yield text
    else:
        yield sys.stdin


@contextmanager
def _as_text(name: str, stream: io.BufferedReader, encoding: str | None) -> Iterator[TextIO]:
    codec = encoding_of(name, stream.peek(), encoding)
    try:
        # With no known encoding, the bytes that are not UTF-8 are kept for a guess at each line.
        text = io.TextIOWrapper(stream, codec or "utf-8", "strict" if encoding else "surrogateescape")
    except LookupError:
        raise no_such_encoding(str(codec)) from None
    try:
        yield text
    finally:
        if not stream.closed:
            text.detach()


def _plain(name: str, number: int, text: str) -> str:
    text = _COLOUR.sub("", text)
    try:
        try:
            text.encode()
        except UnicodeEncodeError:
            source = decode(name, b" " + text.encode(errors="surrogateescape"))
            return source.text[1:].replace("\n", " ")
        return normalise(name, text).text.replace("\n", " ")
    except InputError as error:
        raise InputError(error.message, Source(name, "", number).at(0)) from None
