"""Groups violations into one diagnostic for each cause, and lays out the two runs that show a cause."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition
from symcheck.model.result import Result, Runs, Violation

_LONGEST_RUN = 7  # A longer run shows two steps at each end, and the last three that the role sees.


class Diagnostic(NamedTuple):
    main: Violation
    others: list[Violation]

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(violation.condition.value for violation in (self.main, *self.others)))

    @property
    def also(self) -> list[str]:
        """The messages of a machine's other violations. Those of a protocol only repeat the main one."""
        return [violation.message for violation in self.others if violation.state is not None]


def diagnostics(result: Result) -> list[Diagnostic]:
    groups: dict[object, list[Violation]] = {}
    for violation in result.violations:
        if violation.explained:
            groups.setdefault(violation.cause or violation.fault, []).append(violation)
    ranked = (sorted(group, key=_clearest_first) for group in groups.values())
    return [Diagnostic(main, others) for main, *others in ranked]


def _clearest_first(violation: Violation) -> tuple[bool, int]:
    """A sort key. A mixed choice says more than its wrong send, and a short trace ends near the slip."""
    steps = 0 if violation.state is None else sum(role == violation.role for role, _ in violation.trace or ())
    return violation.condition != Condition.NO_MIXED_CHOICE, steps + violation.ends_at_rest


class RunRow(NamedTuple):
    interaction: str
    seen: str = ""
    """The send or receive that the role at fault sees of it, if any."""


def columns(runs: Runs, role: str) -> list[list[RunRow]]:
    """The rows of each run from the choice on. A count stands for the middle of a long run."""
    return [list(_rows(run, role)) for run in (runs.one, runs.other)]


def _rows(run: Sequence[Interaction], role: str) -> Iterator[RunRow]:
    shown = set(range(len(run)))
    if len(run) > _LONGEST_RUN:
        own = [index for index, edge in enumerate(run) if edge.seen_by(role)]
        shown = {0, 1, *own[-3:], len(run) - 2, len(run) - 1}
    last = -1
    for index in sorted(shown):
        if index > last + 1:
            yield RunRow(f"... {index - last - 1:,} more")
        yield RunRow(str(run[index]), str(run[index].seen_by(role) or ""))
        last = index
    if run and not run[-1].seen_by(role):
        yield RunRow("...", "nothing more")


def parting(runs: Runs, role: str) -> str:
    """Where the runs part, and what the role knows there."""
    actions = (edge.seen_by(role) for edge in runs.shared)
    seen = [str(action) for action in actions if action]
    if len(seen) > 3:
        seen = ["...", *seen[-3:]]
    before = f"after {', '.join(seen)}" if seen else "before any step of its own"
    return f"{before}, {role} cannot tell apart two runs that part where {runs.one[0].sender} chooses"
