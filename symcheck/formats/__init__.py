"""Protocols and machines as text: a reader and a writer for each format."""

from symcheck.formats.detect import MACHINE_FORMATS, PROTOCOL_FORMATS, extension_for
from symcheck.formats.files import StrPath, is_same_file, make_folder, write_file
from symcheck.formats.reading import (
    imported_files,
    parse_machines,
    parse_protocol,
    read_machines,
    read_protocol,
    read_source,
)
from symcheck.formats.writing import format_machines, format_protocol

__all__ = [
    "MACHINE_FORMATS",
    "PROTOCOL_FORMATS",
    "StrPath",
    "extension_for",
    "format_machines",
    "format_protocol",
    "imported_files",
    "is_same_file",
    "make_folder",
    "parse_machines",
    "parse_protocol",
    "read_machines",
    "read_protocol",
    "read_source",
    "write_file",
]
