"""The way in to help, which each command hands to the driver.

Every check imports this file and most need no help, so each search is imported only when it is to run.
"""

from __future__ import annotations

from symcheck.driver.help import Explained
from symcheck.model.progress import PROGRESS
from symcheck.model.result import Violation


def advise(explained: Explained) -> list[Violation]:
    """The violations, each with help: edits for a machine at fault, and messages for a protocol."""
    cross_checker, question, violations, scenes, is_of_a_system = explained
    of_the_protocol = {v.fault for v in violations if v.trace is not None and v.fault not in scenes}
    if of_the_protocol and not question.has_data:
        from symcheck.mend.help.protocols import Adviser

        adviser = Adviser(cross_checker, question, [violation.fault for violation in violations])
        violations = [adviser.with_help(v) if v.fault in of_the_protocol else v for v in violations]
    if not scenes:
        return violations
    from symcheck.mend.help.machines import with_help
    from symcheck.mend.help.trials import Trials, TrialsTogether, TrialsWithData

    PROGRESS.turn_to("help")
    kind = TrialsWithData if question.has_data else TrialsTogether if is_of_a_system else Trials
    return with_help(violations, scenes, kind(cross_checker, question))
