"""From bytes, however they were saved, to the one form of text that the readers see."""

from __future__ import annotations

import codecs
import re
import unicodedata

from symcheck.model.errors import InputError
from symcheck.model.source import Source

# The mark of UTF-32 LE begins with that of UTF-16 LE, so it goes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or an office document",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"{\\rtf": "rich text",
}
_CONTROL = r"[\x00-\x08\x0e-\x19\x1c-\x1f]"  # Control characters, but for white space, Ctrl-Z and escape.
_SPACES = "[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]"
_INVISIBLE = "[\ufeff\u200b\u2060\u200e\u200f]"
SAMPLE = 4096  # This much of a file's start shows if it is binary or UTF-16, and saves reading the rest.


class NotText(InputError):
    """The file is binary, whichever encoding it is read in."""


class GuessedSource(Source):
    """A file that is not valid UTF-8, and whose bytes cannot say what it is instead."""

    def __init__(self, name: str, text: str, reading: str) -> None:
        super().__init__(name, text)
        self.doubt = f"the file is not valid UTF-8, and was read {reading}; --encoding NAME overrides that"


def decode(name: str, data: bytes, encoding: str | None = None) -> Source:
    """The text of a file. A byte-order mark decides its encoding, then `encoding`, then the bytes."""
    if codec := _stated_encoding(name, data, encoding):
        return normalise(name, _decode_as(name, data, codec))
    try:
        return normalise(name, data.decode(_wide_encoding(data[:SAMPLE]) or "utf-8"))
    except UnicodeDecodeError:
        return _guess(name, data)


def encoding_of(name: str, start: bytes, encoding: str | None) -> str | None:
    """The encoding of a stream, of which only the start is known. None where `decode` would try UTF-8."""
    return _stated_encoding(name, start, encoding) or _wide_encoding(start[:SAMPLE])


def _stated_encoding(name: str, data: bytes, encoding: str | None) -> str | None:
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise _not_text(name, kind)
    return next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)


def _guess(name: str, data: bytes) -> GuessedSource:
    """Read as UTF-8 if that fits half of what is not ASCII: one stray byte must not garble every name."""
    text = data.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * text.count("\ufffd") <= beyond_ascii:
        return GuessedSource(name, normalise(name, text).text, "with U+FFFD for each stray byte")
    return GuessedSource(name, normalise(name, data.decode("cp1252", "replace")).text, "as Windows-1252")


def normalise(name: str, text: str) -> Source:
    """Text with line feeds, ordinary spaces, no marks that cannot be seen, and composed letters."""
    if "\0" in text or len(re.findall(_CONTROL, text[:SAMPLE])) > 2:
        raise _not_text(name, "binary")
    newline = "\r\n" if text.find("\r\n") + 1 == text.find("\n") > 0 else "\n"
    # DOS editors end a file with Ctrl-Z.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError:
            raise _not_text(name, "broken Unicode") from None
        text = re.sub("[\x85\u2028\u2029]", "\n", re.sub(_SPACES, " ", re.sub(_INVISIBLE, "", text)))
        text = unicodedata.normalize("NFC", text)
    source = Source(name, text)
    source.newline = newline
    return source


def _wide_encoding(sample: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 with no mark: the syntax is ASCII, so many of their bytes are zero."""
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) * 8 <= len(sample):
        return None
    if min(even, odd) * 4 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-32-le" if sample[0] else "utf-32-be"


def _decode_as(name: str, data: bytes, codec: str) -> str:
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        before = normalise(name, data[: error.start].decode(codec, "ignore")).text
        raise InputError(
            f"{name} is not valid {codec}: byte {error.start + 1:,} is 0x{data[error.start]:02X}",
            Source(name, before + "\ufffd").at(len(before)),
            hint="save it as UTF-8, or name its encoding with --encoding NAME",
        ) from None
    except (LookupError, ValueError):
        raise no_such_encoding(codec) from None


def no_such_encoding(codec: str) -> InputError:
    hint = "--encoding takes names such as utf-8, utf-16, cp1252, cp1251 and shift_jis"
    return InputError(f"there is no text encoding named {codec}", hint=hint)


def _not_text(name: str, kind: str) -> InputError:
    return NotText(f"{name} is not a plain text file: it is {kind}", Source(name, "").at(0))
