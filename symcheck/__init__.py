"""A solver-backed checker for asynchronous multiparty protocols.

The functions return data and print nothing. Refused input raises `InputError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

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
from symcheck.report.data import to_json
from symcheck.report.terminal import to_text
from symcheck.systems import system

if TYPE_CHECKING:
    from symcheck.campaign.batches import batch
    from symcheck.campaign.case import Case, read_manifest
    from symcheck.campaign.crosschecking import Comparison, Difference, crosscheck
    from symcheck.campaign.generation import generate
    from symcheck.campaign.results import read_results
    from symcheck.campaign.summary import Summary
    from symcheck.report.page import to_html
else:
    # Loaded on first use, since start-up is most of the time of a small check.
    _ON_DEMAND = {
        "batch": "campaign.batches",
        "Case": "campaign.case",
        "read_manifest": "campaign.case",
        "Comparison": "campaign.crosschecking",
        "Difference": "campaign.crosschecking",
        "crosscheck": "campaign.crosschecking",
        "generate": "campaign.generation",
        "read_results": "campaign.results",
        "Summary": "campaign.summary",
        "to_html": "report.page",
    }

    def __getattr__(name: str) -> object:
        if name not in _ON_DEMAND:
            raise AttributeError(f"module 'symcheck' has no attribute {name!r}")
        return getattr(import_module(f"symcheck.{_ON_DEMAND[name]}"), name)


__all__ = [
    "Action",
    "Case",
    "Comparison",
    "Condition",
    "CoreItem",
    "Difference",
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
    "Summary",
    "SymcheckError",
    "Synthesis",
    "Transition",
    "Undecided",
    "Violation",
    "Wildcard",
    "__version__",
    "batch",
    "check",
    "crosscheck",
    "encode",
    "format_machines",
    "format_protocol",
    "generate",
    "parse_machines",
    "parse_protocol",
    "project",
    "read_machines",
    "read_manifest",
    "read_protocol",
    "read_results",
    "refine",
    "repair",
    "system",
    "to_html",
    "to_json",
    "to_text",
    "verify",
]
