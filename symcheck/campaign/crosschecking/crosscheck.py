"""`crosscheck`: on which cases does another decider differ from symcheck, and how small can they be made?

This is differential testing. `comparer.py` compares the two on one case, `shrinking.py` makes a disagreement
small, and `folders.py` saves it. This file runs the cases on threads, and counts their outcomes in order.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

from symcheck import formats
from symcheck.campaign import SECONDS_FOR_A_RUN
from symcheck.campaign.case import Case
from symcheck.campaign.children import require_statuses, statuses_kept
from symcheck.campaign.crosschecking.command import Command, Usage, split
from symcheck.campaign.crosschecking.comparer import Apart, Comparer, Difference, Opinions
from symcheck.campaign.crosschecking.deciders import Decider
from symcheck.campaign.crosschecking.folders import saved
from symcheck.campaign.crosschecking.peers import peer_command
from symcheck.campaign.crosschecking.probe import require_acceptance
from symcheck.campaign.crosschecking.threads import Threads, is_done, outcome_of
from symcheck.campaign.manifest import cases_of
from symcheck.driver.options import Keywords, Options
from symcheck.formats.writing import EXTENSIONS, protocol_format
from symcheck.model.commands import QUESTIONS
from symcheck.model.errors import InputError, listing
from symcheck.model.network import NetworkName, network_named

_CASES_FOR_THE_PROBE = 20  # If the decider rejects the trivial case, it gets some of these that hold.
_CASES_AHEAD = 64  # For each thread. Outcomes are counted in order, so others go on behind a slow case.
_Outcome = Apart | tuple[Opinions, Difference | None]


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

    def _count(self, case: Case, outcome: _Outcome) -> None:
        if isinstance(outcome, Apart):
            self._set_apart(self.apart, case, outcome)
            return
        (ours, theirs, _, machines, unverified), difference = outcome
        if unverified:
            self._set_apart(self.unverified, case, unverified)
        self.holding += ours.verdict == "holds"
        self.accepted += ours.verdict == theirs.verdict == "holds"
        if machines is not None:
            wrong = {violation.role for violation in machines.violations}
            self.machines += len(machines.machines) - len(wrong)
        if difference:
            self.differences.append(difference)
        elif ours.verdict == theirs.verdict:
            self.agreed += 1
        else:
            self.excused += 1


def crosscheck(
    cases: formats.StrPath | Iterable[Case],
    decider: Decider | str,
    out: formats.StrPath | None = None,
    *,
    timeout: float | None = SECONDS_FOR_A_RUN,
    jobs: int = 1,
    progress: Callable[[], None] = lambda: None,
    notify: Callable[[str], None] = lambda text: None,
    peer: str | None = None,
    to: str | None = None,
    commands: Collection[str] = (),
    fails_exit: Collection[int] = (),
    error_pattern: str | None = None,
    machine: str | None = None,
    incomplete: bool = False,
    probe: bool = False,
    network: NetworkName = "p2p",
    reorder: bool = False,
    capacity: int | None = None,
) -> Comparison:
    """Compare a callable, or a command line, with symcheck. Each difference gets a new folder in `out`.

    `timeout` holds for each run of symcheck or of a command. With `jobs`, a callable is called from threads.
    With `probe`, a decider that cannot accept a trivial protocol is refused. The rest are as the options.
    """
    if jobs < 1 or (timeout is not None and not timeout >= 0):
        raise InputError("the number of jobs is at least 1, and the time-out at least 0")
    if isinstance(commands, str):
        commands = [commands]
    elif peer and not commands:
        commands = ["check"]
    if unknown := set(commands).difference(QUESTIONS):
        raise InputError(f"the questions are {listing(QUESTIONS)}, and {min(unknown)} is none of them")
    network_named(network)
    Options(capacity=capacity)  # Refused once, and not as the result of every case.
    general: Keywords = {"capacity": capacity}
    if network != "p2p":
        general["network"] = network
    if reorder:
        general["reorder"] = True
    other: Callable[[Case], object]
    if isinstance(decider, str):
        words, usage = peer_command(peer, decider) if peer else (split(decider), Usage())
        to = to or peer
        usage = replace(usage, fails_exit=fails_exit or usage.fails_exit, error_pattern=error_pattern)
        usage = replace(usage, machine=split(machine), for_each_role=0) if machine else usage
        other = Command(words, timeout, replace(usage, extension=to and EXTENSIONS[protocol_format(to)]))
    elif peer or fails_exit or error_pattern or machine:
        raise InputError("peer, fails_exit, error_pattern and machine are for a command, not for a callable")
    else:
        other = decider
    comparison = Comparison()
    comparer = Comparer(other, timeout, to and protocol_format(to), incomplete or bool(peer))

    def record(case: Case, outcome: _Outcome) -> None:
        if out is not None and not isinstance(outcome, Apart) and outcome[1]:
            outcome = outcome[0], saved(outcome[1], Path(out), comparer)
        comparison._count(case, outcome)
        progress()

    def is_asked(case: Case) -> bool:
        return not commands or case.command in commands or bool(case.malformed)

    running: deque[tuple[Case, Future[_Outcome]]] = deque()
    rest: Iterator[Case] = (case.under(general) for case in cases_of(cases, notify))
    with statuses_kept(), ExitStack() as ending:
        if isinstance(other, Command):
            require_statuses()
            ending.callback(other.stop)
            rest = _noting_missing_placeholders(rest, other, is_asked, notify)
        threads = ending.enter_context(closing(Threads(jobs)))
        if first := list(islice(rest, _CASES_FOR_THE_PROBE if probe else 0)):
            asked = list(filter(is_asked, first))
            outcome_of(threads.start(partial(require_acceptance, comparer, asked, peer)))
        if out is not None:
            formats.make_folder(out)
        for case in chain(first, rest):
            if not is_asked(case):
                record(case, Apart(f"{case.command} was not asked for"))
            # A command always runs in a thread, so that no signal falls between its start and our note of it.
            elif jobs == 1 and not isinstance(other, Command):
                record(case, comparer.compare(case))
            else:
                running.append((case, threads.start(partial(comparer.compare, case))))
            while running and (len(running) > _CASES_AHEAD * jobs or is_done(running[0][1])):
                record(running[0][0], outcome_of(running.popleft()[1]))
        for case, future in running:
            record(case, outcome_of(future))
        threads.close()  # Ctrl-C on the way out of the block could skip this, but not from here.
    return comparison


def _noting_missing_placeholders(
    cases: Iterable[Case], decider: Command, is_asked: Callable[[Case], bool], notify: Callable[[str], None]
) -> Iterator[Case]:
    noted: set[str] = set()
    for case in cases:
        for placeholder in decider.untold(case):
            if is_asked(case) and placeholder not in noted:
                noted.add(placeholder)
                notify(f"the decider's command has no {placeholder}, so it is not told that of {case.id}")
        yield case
