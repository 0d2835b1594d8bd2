"""A solver-backed checker for asynchronous multiparty protocols.

The functions return data and print nothing. Refused input raises `InputError`.
"""

from symcheck.checks import check, refine, verify
from symcheck.exporting import encode
from symcheck.formats import (
    format_machines,
    format_protocol,
    parse_machines,
    parse_protocol,
    read_machines,
    read_protocol,
)
from symcheck.making import project, repair
from symcheck.model.errors import Disagreement, InputError, InternalError, Note, SymcheckError, Undecided
from symcheck.model.limits import Limits
from symcheck.model.machine import Action, Machine, Transition, Wildcard
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.question import Condition
from symcheck.model.result import CoreItem, Edit, Event, Result, Synthesis, Violation
from symcheck.model.source import Location
from symcheck.model.version import VERSION as __version__
from symcheck.systems import system

__all__ = [
    "Action",
    "Condition",
    "CoreItem",
    "Disagreement",
    "Edit",
    "Event",
    "InputError",
    "Interaction",
    "InternalError",
    "Limits",
    "Location",
    "Machine",
    "Note",
    "Protocol",
    "Result",
    "SymcheckError",
    "Synthesis",
    "Transition",
    "Undecided",
    "Violation",
    "Wildcard",
    "__version__",
    "check",
    "encode",
    "format_machines",
    "format_protocol",
    "parse_machines",
    "parse_protocol",
    "project",
    "read_machines",
    "read_protocol",
    "refine",
    "repair",
    "system",
    "verify",
]
