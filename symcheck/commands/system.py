"""`system`: do these machines, together, refine the protocol?"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Unpack

from symcheck.commands.options import Keywords, Options
from symcheck.commands.referee import Referee
from symcheck.commands.reordering.hint import with_hint
from symcheck.commands.selection import Machines, by_role
from symcheck.commands.task import Task
from symcheck.model.arguments import require_protocol
from symcheck.model.errors import InputError, Note, Undecided, listing, why_undecided
from symcheck.model.limits import Deadline
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol
from symcheck.model.question import FailingWalk, Question
from symcheck.model.result import Result, Violation
from symcheck.reference.budget import Budget
from symcheck.reference.system import Search

_MOST_TO_UNROLL = 500


def system(protocol: Protocol, machines: Machines, **options: Unpack[Keywords]) -> Result:
    """Do the machines stay within the protocol, never deadlock, and never leave a role stuck?

    Queues are unbounded. A failure is one violation, with a trace of the machines as given. With
    `reorder`, roles may take their steps in any order, and one with no machine is canonical.
    """
    settings = Options(**options)
    if settings.reorder:
        return _in_any_order(protocol, machines, settings)
    return with_hint(partial(_in_order, protocol, machines, settings), settings)


def _in_order(protocol: Protocol, machines: Machines, options: Options) -> Result:
    task = Task.named("system", protocol, machines, None, None, options)
    if task.question.has_data:
        from symcheck.commands import expanded

        return expanded.system(
            task, lambda q, left: _in_order(q.protocol, q.machines, replace(options, **left))
        )
    return replace(task.run(partial(_decide, task.question)), command="system")


def _in_any_order(protocol: Protocol, machines: Machines, options: Options) -> Result:
    from symcheck.commands.reordering import casting, course

    def passing_in_order(cast: casting.Cast, deadline: Deadline) -> Result | None:
        """With unbounded queues, whatever passes in order passes in any order."""
        if (
            options.capacity is not None
            or cast.protocol is None
            or any(actor.cut_off for actor in cast.actors)
        ):
            return None
        own = [actor.machine for actor in cast.actors if actor.machine.role in protocol.involving]
        settings = replace(
            options, reorder=False, explain=0, decorations=False, timeout=max(0, deadline.remaining())
        )
        with suppress(InputError):  # A silent step is refused there.
            return _in_order(cast.protocol, own, settings) or None
        return None

    require_protocol(protocol)
    given = list(by_role(machines, protocol).values())
    return course.run(
        "system", protocol, partial(casting.of_protocol, protocol, given), options, passing_in_order
    )


def _decide(question: Question, referee: Referee) -> list[Violation]:
    unrefined = {fault.role for fault in referee.decide(question).faults}
    if not unrefined:
        return []
    PROGRESS.begin("searching the whole system")
    answers: dict[str, FailingWalk | None] = {}
    reasons = []
    for engine, search in _searches(question, referee).items():
        try:
            with referee.timed(engine):
                answers[engine] = search()
        except (Undecided, MemoryError) as error:
            reasons.append(why_undecided(error))
    why = "; ".join(dict.fromkeys(reasons))
    if not answers:
        raise Undecided(f"{why}; raise it with --budget" if "budget" in why else why)
    if len({walk is None for walk in answers.values()}) > 1:
        texts = ([f"{w.condition} of {w.role}"] if w else [] for w in reversed(answers.values()))
        raise referee.disagreement("whether the system holds", *texts)
    if reasons:
        referee.not_cross_checked(f"{why}, so the answer of {next(iter(answers))} stands alone")
    walks = [walk for walk in answers.values() if walk]
    if not walks:
        names = listing(role for role in question.protocol.roles if role in unrefined)
        referee.notes.append(Note(f"this holds only among these machines: alone, `refine` fails for {names}"))
        return []

    from symcheck.commands.advice.machines import with_help
    from symcheck.commands.advice.trials import TrialsTogether
    from symcheck.explain.walks import violation_of

    # Each engine's walk is replayed, with time of its own: the slower search may have used up the rest.
    with referee.timed("explanation"):
        replayed = [violation_of(question, walk, Deadline(referee.options.timeout)) for walk in walks]
        violation, scene = replayed[0]
        return with_help([violation], {violation.fault: scene}, TrialsTogether(referee, question))


def _searches(question: Question, referee: Referee) -> dict[str, Callable[[], FailingWalk | None]]:
    """The fixpoint engine goes first, as it is usually the faster by far."""
    budget, searches = referee.options.budget, {}

    def symbolic() -> FailingWalk | None:
        from symcheck.solvers.z3_backend import OutOfEffort
        from symcheck.symbolic.system import proof

        protocol, grounding = question.protocol, referee.options.grounding
        roles, solver = list(protocol.roles), referee.symbolic.solver
        if grounding != "full":
            try:
                return proof.search(question, referee.symbolic.views(roles, False), solver, budget)
            except OutOfEffort:
                # A short protocol with this many positions has independent parts, which a solver can exploit.
                if grounding == "pruned" or len(protocol.interactions) > _MOST_TO_UNROLL:
                    raise
        from symcheck.symbolic.system import unrolling

        found = unrolling.search(question, referee.symbolic.views(roles, True), solver.z3, budget)
        referee.also_ran.append("z3")  # Whichever solver decided role by role.
        return found

    if referee.options.engine != "z3":
        searches["fixpoint"] = Search(question, Budget(budget), referee.deadline).run
    if referee.options.engine != "fixpoint":
        searches[referee.solver_name] = symbolic
    return searches
