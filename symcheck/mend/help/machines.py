"""Help for machines: each violation gets a remedy from `slips/`.

A *slip* is one mistake of the author's, such as a forgotten branch, and a *remedy* is the edits that undo it.
It is sought from the fault's *scene*, whose *way* is the machine's steps from its initial state to the fault.
Violations that one remedy removes get the same `cause`, so the report shows them together.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from symcheck.explain.witness import Scene
from symcheck.mend.help.trials import Trials
from symcheck.mend.slips.search import Remedies, Remedy, nearest_scene
from symcheck.mend.slips.slip import difference
from symcheck.model.errors import Undecided
from symcheck.model.machine import Machine
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import Edit, Violation, edited

# A machine that needs more remedies than this is left to the MaxSAT search.
_MOST_REMEDIES = 8
_NO_SLIP = "no one slip was found that explains this"


def with_help(violations: list[Violation], scenes: Mapping[Fault, Scene], trials: Trials) -> list[Violation]:
    """The violations, with help added to each that has a scene.

    A violation with no scene gets no help. It still gets a `cause` if another's remedy removes it too.
    """
    question = trials.question
    found = _remedies({violation.fault for violation in violations}, scenes, trials)
    helped = []
    for violation in violations:
        fault = violation.fault
        if fault in found:
            remedy = found[fault]
            violation = replace(violation, cause=(fault.role, *remedy.slips))
            if fault in scenes:
                violation = replace(violation, fix=remedy.help, remedy=remedy.edits)
        elif fault in scenes:
            violation = replace(violation, cause=_cause(scenes[fault]), fix=_unmended(question, fault))
        helped.append(violation)
    return _pointing_to_refine(helped, trials)


def _remedies(faults: set[Fault], scenes: Mapping[Fault, Scene], trials: Trials) -> dict[Fault, Remedy]:
    """For each fault, the remedy that removes it and leaves the fewest others."""
    found: dict[Fault, Remedy] = {}
    searches: dict[str, Remedies] = {}
    searched = set()
    with suppress(Undecided, MemoryError):  # The explanations stand without help.
        # Short ways go first: of the faults that one slip causes, the earliest is the nearest to it.
        for scene in sorted(scenes.values(), key=lambda scene: len(scene.way)):
            role = scene.fault.role
            if scene.fault in found or _cause(scene) in searched:
                continue
            searched.add(_cause(scene))
            if role not in searches:
                before = trials.as_given(role, faults)
                searches[role] = Remedies(trials.question, before, trials.attempt, trials.deadline)
            if remedy := searches[role].best(scene):
                left = remedy.after.faults
                for fault in searches[role].before.faults - left:
                    if fault not in found or len(left) < len(found[fault].after.faults):
                        found[fault] = remedy
    return found


def _cause(scene: Scene) -> tuple[object, ...]:
    """A key for grouping faults with no remedy: the role, the state, and the transition that led there."""
    return scene.fault.role, scene.fault.state, *(step for step, _ in scene.way[-1:])


def slips_undone(machine: Machine, trials: Trials) -> list[Edit] | None:
    """The edits that undo one slip after another, if the machine then has no fault."""
    trial = trials.attempt(machine)
    for _ in range(_MOST_REMEDIES):
        scene = trial and nearest_scene(trial, trial.faults)
        if trial is None or scene is None:
            break
        remedy = Remedies(trials.question, trial, trials.attempt, trials.deadline).best(scene)
        if remedy is None:
            break
        first, *others = remedy.slips
        if first.fewest and not others:
            trial = trials.attempt(edited(trial.machine, list(first.fewest)))
        else:
            trial = remedy.after
    return None if trial is None or trial.faults else list(difference(machine, trial.machine))


def _unmended(question: Question, fault: Fault) -> str | None:
    if fault.condition == Condition.SEND_SUBTYPE_VALIDITY:
        return f"{_NO_SLIP}; the machine must do without that send, and without what only it leads to"
    if question.has_data:
        return None
    return f"{_NO_SLIP}; `{question.network.asking('symcheck repair')}` finds the fewest edits"


def _pointing_to_refine(violations: list[Violation], trials: Trials) -> list[Violation]:
    """Adds a pointer to `refine` where a send is missing and `refine` has no fault in that state."""
    refining = replace(trials.question, command="refine")
    faulty_states: dict[str, set[str | None] | None] = {}
    told = []
    for violation in violations:
        role, trace = violation.role, violation.trace
        if violation.condition == Condition.TRANSITION_EXHAUSTIVITY and trace and trace[-1].action.is_send:
            if role not in faulty_states:
                trial = trials.attempt(trials.question.machine(role), refining)
                faulty_states[role] = {fault.state for fault in trial.faults} if trial else None
            states = faulty_states[role]
            if states is not None and violation.state not in states:
                advice = [violation.fix, "to leave out a choice on purpose, check with `refine`"]
                violation = replace(violation, fix="; ".join(filter(None, advice)))
        told.append(violation)
    return told
