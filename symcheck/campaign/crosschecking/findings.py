"""Takes the outcomes of a cross-check in order, and at its end groups and saves the disagreements.

The first disagreement of each kind is shrunk and saved at once, so that a run which is stopped leaves it.
"""

from __future__ import annotations

import shutil
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from symcheck.campaign.case import Case
from symcheck.campaign.crosschecking.comparer import Apart, Compared, Comparer, Difference
from symcheck.campaign.crosschecking.comparison import Comparison
from symcheck.campaign.crosschecking.coverage import Coverage, Tested, tested_by
from symcheck.campaign.crosschecking.folders import saved
from symcheck.campaign.crosschecking.groups import CASES_FOR_A_GUESS, Group, grouped, size_key
from symcheck.campaign.crosschecking.threads import outcome_of

Outcome = Apart | tuple[Compared, Tested | None]
Start = Callable[[Callable[[], Any]], Future[Any]]
"""Starts a task that may call the decider."""


class Findings:
    def __init__(self, comparer: Comparer, out: Path | None, coverage: bool) -> None:
        self._comparer, self._out = comparer, out
        self._comparison = Comparison(coverage=Coverage() if coverage else None)
        self._agreed: list[Case] = []
        self._found: list[Compared] = []
        self._saved_early: dict[tuple[object, ...], Difference] = {}

    def examine(self, case: Case) -> Outcome:
        """Compare the deciders on one case. Several threads may call this."""
        compared = self._comparer.compare(case)
        if isinstance(compared, Apart):
            return compared
        is_wanted = self._comparison.coverage and not compared.opinions.ours.precondition
        return compared, tested_by(compared.case, compared.violated) if is_wanted else None

    def record(self, case: Case, outcome: Outcome, start: Start) -> None:
        comparison = self._comparison
        if isinstance(outcome, Apart):
            comparison._set_apart(comparison.apart, case, outcome)
            return
        compared, tested = outcome
        ours, theirs = compared.opinions[:2]
        differs = self._comparer.differ(compared.opinions)
        comparison._count(compared, differs)
        if comparison.coverage and tested:
            comparison.coverage.add(compared.case, tested)
        if differs:
            self._found.append(compared)
            if self._out is not None and compared.kind not in self._saved_early:
                left = outcome_of(start(partial(self._comparer.shrunk, compared)))
                difference = self._comparer.difference(compared.case, left)
                self._saved_early[compared.kind] = saved(difference, self._out, self._comparer)
        elif not ours.precondition and len(self._agreed) < CASES_FOR_A_GUESS:
            self._agreed += [compared.case] if ours.verdict == theirs.verdict else []

    def concluded(self, start: Start, most_shrunk: int | None) -> Comparison:
        by_kind: dict[tuple[object, ...], list[Compared]] = defaultdict(list)
        for found in self._found:
            by_kind[found.kind].append(found)
        tasks = {
            kind: start(partial(grouped, found, self._comparer, self._agreed, most_shrunk))
            for kind, found in by_kind.items()
        }
        groups: list[Group] = []
        for kind, task in tasks.items():
            of_the_kind = outcome_of(task)
            groups += of_the_kind
            if self._out is not None:
                self._save(of_the_kind, self._out, self._saved_early[kind])
        self._comparison.groups = sorted(groups, key=lambda group: size_key(group.differences[0]))
        places = {id(found.case): index for index, found in enumerate(self._found)}
        differences = (difference for group in groups for difference in group.differences)
        self._comparison.differences = sorted(differences, key=lambda one: places[id(one.original)])
        return self._comparison

    def _save(self, groups: list[Group], out: Path, early: Difference) -> None:
        """Each group's folder is that of its smallest case, and has the others in `alike/`."""
        assert early.folder
        shutil.rmtree(early.folder, ignore_errors=True)
        for group in groups:
            smallest = saved(group.differences[0], out, self._comparer)
            assert smallest.folder
            others = (
                saved(other, smallest.folder / "alike", self._comparer) for other in group.differences[1:]
            )
            group.differences = [smallest, *others]
