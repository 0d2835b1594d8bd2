"""The outcome of a cross-check: its counts, its disagreements, and what it covered."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from symcheck.campaign.case import Case
from symcheck.campaign.crosschecking.comparer import Apart, Compared, Difference
from symcheck.campaign.crosschecking.coverage import Coverage
from symcheck.campaign.crosschecking.groups import Group


@dataclass
class Comparison:
    agreed: int = 0
    differences: list[Difference] = field(default_factory=list)
    apart: Counter[str] = field(default_factory=Counter)
    """The cases that could not be compared, by cause."""
    first_apart: dict[str, str | int] = field(default_factory=dict)
    """For each cause, the id of its first case."""
    output_apart: dict[str, str] = field(default_factory=dict)
    """For each cause, what was said about its first case."""
    holding: int = 0
    """How many of the compared cases hold."""
    accepted: int = 0
    """Of the cases that hold, how many the decider accepts."""
    excused: int = 0
    """Of the cases that hold, how many it rejects, as an incomplete decider may."""
    machines: int = 0
    """How many of its machines pass `verify`."""
    unverified: Counter[str] = field(default_factory=Counter)
    """The compared cases whose machines could not be verified, by cause."""
    groups: list[Group] = field(default_factory=list)
    """The differences again, with those together that are likely to be one bug."""
    coverage: Coverage | None = None
    """What the compared cases test, if that was asked for."""

    @property
    def compared(self) -> int:
        return self.agreed + self.excused + len(self.differences)

    @property
    def exit_code(self) -> int:
        """Agreement on nothing at all is unknown, not success."""
        return 1 if self.differences else 0 if self.agreed else 3

    def _set_apart(self, tally: Counter[str], case: Case, why: Apart) -> None:
        tally[why.cause] += 1
        self.first_apart.setdefault(why.cause, case.id)
        self.output_apart.setdefault(why.cause, why.output)

    def _count(self, compared: Compared, differs: bool) -> None:
        """Count all but a disagreement itself, which is listed once it is shrunk."""
        both = compared.opinions
        if both.unverified:
            self._set_apart(self.unverified, compared.case, both.unverified)
        self.holding += both.ours.verdict == "holds"
        self.accepted += both.ours.verdict == both.theirs.verdict == "holds"
        if both.machines is not None:
            wrong = {violation.role for violation in both.machines.violations}
            self.machines += len(both.machines.machines) - len(wrong)
        if not differs:
            self.agreed += both.ours.verdict == both.theirs.verdict
            self.excused += both.ours.verdict != both.theirs.verdict
