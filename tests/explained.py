"""What every explanation must satisfy."""

from known import question_of

from symcheck.execution.replay import replay
from symcheck.model.limits import Deadline
from symcheck.reference.engine import ReferenceEngine


def assert_explained(result):
    """For a failure. A pass has nothing to assert on, so it is refused."""
    assert result.verdict == "fails" and result.violations
    question, reference = question_of(result), ReferenceEngine(result.protocol, Deadline())
    for violation in result.violations:
        fault, core = violation.fault, violation.core
        assert reference.derives(question, fault, core)
        assert not any(reference.derives(question, fault, core[:n] + core[n + 1 :]) for n in range(len(core)))
        if violation.trace is None:
            assert result.rules == "paper"
            continue
        machines = [machine for machine in result.machines if machine.role == violation.role]
        supertype = result.supertype if violation.condition == "send-subtype-validity" else None
        replay(
            result.protocol,
            machines,
            fault,
            violation.trace,
            violation.ending,
            Deadline(),
            supertype,
            question.network,
        )
