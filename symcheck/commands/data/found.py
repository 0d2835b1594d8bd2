"""An engine's faults with data, in the one form from which they are explained."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from symcheck.execution.data.expansion import Expansion
from symcheck.explain.derivations import Derivations
from symcheck.explain.witness import find_witness, shortest
from symcheck.model.errors import InternalError
from symcheck.model.limits import Deadline
from symcheck.model.question import Fault, Findings
from symcheck.model.result import CoreItem, Evidence


class Found(NamedTuple):
    faults: list[Fault]
    evidence: Callable[[Fault], Evidence]
    derive: Callable[[Fault, set[CoreItem]], Evidence | None]
    """Evidence from these items alone, if there is any."""


def from_expansion(expansion: Expansion, findings: Findings, timeout: float | None) -> Found:
    """Explaining has time of its own, since Z3 may use up the rest."""
    finite = expansion.question
    if expansion.first:
        return Found(list(expansion.first), lambda fault: expansion.way_to(fault) or (), expansion.way_to)
    faults = {expansion.as_written(fault): fault for fault in reversed(findings.faults)}

    def evidence(fault: Fault) -> Evidence:
        if (
            witness := find_witness(finite, faults[fault], findings.faults[faults[fault]], Deadline(timeout))
        ) is None:
            raise InternalError(f"no derivation was found for {fault}")
        return expansion.evidence(witness.items)

    def derive(fault: Fault, items: set[CoreItem]) -> Evidence | None:
        within = {CoreItem(*step) for step, move in expansion.written.items() if move.item in items}
        alike = (other for other in findings.faults if expansion.as_written(other) == fault)
        found = next(
            filter(
                None, (shortest(Derivations(finite, other), expansion.deadline, within) for other in alike)
            ),
            None,
        )
        return expansion.evidence(found) if found else None

    return Found(list(faults), evidence, derive)
