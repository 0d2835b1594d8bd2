"""The one way in for help. A check that holds never needs it, so the searches are imported late."""

from __future__ import annotations

from typing import TYPE_CHECKING

from symcheck.driver.help import Explained
from symcheck.model.progress import PROGRESS
from symcheck.model.result import Violation

if TYPE_CHECKING:
    from symcheck.mend.help.trials import Trials


def advise(explained: Explained) -> list[Violation]:
    """The violations, each with help: edits for a machine at fault, and messages for a protocol."""
    cross_checker, question, violations, scenes, _ = explained
    of_the_protocol = {v.fault for v in violations if v.trace is not None and v.fault not in scenes}
    if of_the_protocol and not question.has_data:
        from symcheck.mend.help.protocols import Adviser

        adviser = Adviser(cross_checker, question, [violation.fault for violation in violations])
        violations = [adviser.with_help(v) if v.fault in of_the_protocol else v for v in violations]
    if not scenes:
        return violations
    from symcheck.mend.help.machines import with_help

    PROGRESS.turn_to("help")
    return with_help(violations, scenes, _trials(explained))


def _trials(explained: Explained) -> Trials:
    from symcheck.mend.help.trials import Trials, TrialsTogether

    if explained.question.has_data:
        from symcheck.driver.data.cross_checker import DataCrossChecker
        from symcheck.mend.help.trials_with_data import TrialsWithData

        assert isinstance(explained.cross_checker, DataCrossChecker)
        return TrialsWithData(explained.cross_checker, explained.question)
    return (TrialsTogether if explained.is_of_a_system else Trials)(
        explained.cross_checker, explained.question
    )
