"""A solver-backed checker for asynchronous multiparty protocols.

The functions return data and print nothing. Refused input raises `InputError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from symcheck.model.version import VERSION as __version__

if TYPE_CHECKING:
    from symcheck.campaign.batches.batch import batch
    from symcheck.campaign.batches.results import read_results
    from symcheck.campaign.batches.summary import Summary
    from symcheck.campaign.case import Case
    from symcheck.campaign.crosschecking.crosscheck import Comparison, crosscheck
    from symcheck.campaign.crosschecking.judge import Difference
    from symcheck.campaign.generators.generate import generate
    from symcheck.campaign.manifest import read_manifest
    from symcheck.commands.check import check
    from symcheck.commands.encode import encode
    from symcheck.commands.project import project
    from symcheck.commands.refine import refine
    from symcheck.commands.repair import repair
    from symcheck.commands.system import system
    from symcheck.commands.verify import verify
    from symcheck.formats import (
        format_machines,
        format_protocol,
        parse_machines,
        parse_protocol,
        read_machines,
        read_protocol,
    )
    from symcheck.formats.expressions import parse_data
    from symcheck.model.additions import Addition
    from symcheck.model.data import Data
    from symcheck.model.errors import Disagreement, InputError, InternalError, Note, SymcheckError, Undecided
    from symcheck.model.limits import Limits
    from symcheck.model.machine import Action, Machine, Transition, Wildcard
    from symcheck.model.protocol import Interaction, Protocol
    from symcheck.model.question import Condition
    from symcheck.model.result import CoreItem, Edit, Event, Mend, Result, Runs, Synthesis, Violation
    from symcheck.model.source import Location
    from symcheck.report.data import to_json
    from symcheck.report.page import to_html
    from symcheck.report.terminal import to_text
else:
    # Loaded on first use, since start-up is most of the time of a small check.
    _HOMES = {
        "campaign.batches.batch": "batch",
        "campaign.batches.results": "read_results",
        "campaign.batches.summary": "Summary",
        "campaign.case": "Case",
        "campaign.crosschecking.crosscheck": "Comparison crosscheck",
        "campaign.crosschecking.judge": "Difference",
        "campaign.generators.generate": "generate",
        "campaign.manifest": "read_manifest",
        "commands.check": "check",
        "commands.encode": "encode",
        "commands.project": "project",
        "commands.refine": "refine",
        "commands.repair": "repair",
        "commands.system": "system",
        "commands.verify": "verify",
        "formats.expressions": "parse_data",
        "model.data": "Data",
        "formats.reading": "parse_machines parse_protocol read_machines read_protocol",
        "formats.writing": "format_machines format_protocol",
        "model.additions": "Addition",
        "model.errors": "Disagreement InputError InternalError Note SymcheckError Undecided",
        "model.limits": "Limits",
        "model.machine": "Action Machine Transition Wildcard",
        "model.protocol": "Interaction Protocol",
        "model.question": "Condition",
        "model.result": "CoreItem Edit Event Mend Result Runs Synthesis Violation",
        "model.source": "Location",
        "report.data": "to_json",
        "report.page": "to_html",
        "report.terminal": "to_text",
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                return globals().setdefault(name, getattr(import_module(f"symcheck.{home}"), name))
        raise AttributeError(f"module 'symcheck' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Action",
    "Addition",
    "Case",
    "Comparison",
    "Condition",
    "CoreItem",
    "Data",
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
    "Mend",
    "Note",
    "Protocol",
    "Result",
    "Runs",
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
    "parse_data",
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
