"""One diagnostic for each cause, however many conditions it violates, and the two runs that show it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symcheck.model.protocol import Interaction
from symcheck.model.question import Condition
from symcheck.model.result import Result, Runs, Violation

_MOST_ROWS = 7


class Diagnostic(NamedTuple):
    main: Violation
    others: list[Violation]

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(violation.condition.value for violation in (self.main, *self.others)))

    @property
    def also(self) -> list[str]:
        """What a machine's other violations add. Those of a protocol would only say it again."""
        return [violation.message for violation in self.others if violation.state is not None]


def diagnostics(result: Result) -> list[Diagnostic]:
    groups: dict[object, list[Violation]] = {}
    for violation in result.violations:
        if violation.explained:
            groups.setdefault(violation.cause or violation.fault, []).append(violation)
    ranked = (sorted(group, key=_most_telling_first) for group in groups.values())
    return [Diagnostic(main, others) for main, *others in ranked]


def _most_telling_first(violation: Violation) -> tuple[bool, int]:
    """A mixed choice says more than the wrong send that comes with it. A short trace ends near the slip."""
    steps = 0 if violation.state is None else sum(role == violation.role for role, _ in violation.trace or ())
    return violation.condition != Condition.NO_MIXED_CHOICE, steps + violation.ends_at_rest


class RunRow(NamedTuple):
    interaction: str
    seen: str = ""
    """What it is to the role at fault."""


def columns(runs: Runs, role: str) -> list[list[RunRow]]:
    """Each run from the choice on, with its long silent stretches folded."""
    return [list(_folded(run, role)) for run in (runs.one, runs.other)]


def _folded(run: Sequence[Interaction], role: str) -> Iterator[RunRow]:
    shown = set(range(len(run)))
    if len(run) > _MOST_ROWS:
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
