"""Help for machines. The violations that one remedy removes have one cause."""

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

_MOST_REMEDIES = 8
_NONE = "no one slip was found that explains this"


def with_help(violations: list[Violation], scenes: Mapping[Fault, Scene], trials: Trials) -> list[Violation]:
    """Those with a scene get help."""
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
            violation = replace(violation, cause=scenes[fault].cause, fix=_without_a_remedy(question, fault))
        helped.append(violation)
    return _pointing_to_refine(helped, trials)


def _remedies(faults: set[Fault], scenes: Mapping[Fault, Scene], trials: Trials) -> dict[Fault, Remedy]:
    """For each fault, the remedy that removes it with most others. The first on a way is nearest its slip."""
    found: dict[Fault, Remedy] = {}
    searches: dict[str, Remedies] = {}
    searched = set()
    with suppress(Undecided, MemoryError):  # The explanations stand without help.
        for scene in sorted(scenes.values(), key=lambda scene: len(scene.way)):
            role = scene.fault.role
            if scene.fault in found or scene.cause in searched:
                continue
            searched.add(scene.cause)
            if role not in searches:
                before = trials.as_given(role, faults)
                searches[role] = Remedies(trials.question, before, trials.attempt, trials.deadline)
            if remedy := searches[role].best(scene):
                left = remedy.after.faults
                for fault in searches[role].before.faults - left:
                    if fault not in found or len(left) < len(found[fault].after.faults):
                        found[fault] = remedy
    return found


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


def _without_a_remedy(question: Question, fault: Fault) -> str | None:
    if fault.condition == Condition.SEND_SUBTYPE_VALIDITY:
        return f"{_NONE}; the machine must do without that send, and without what only it leads to"
    if question.has_data:
        return None
    return f"{_NONE}; `{question.network.asking('symcheck repair')}` finds the fewest edits"


def _pointing_to_refine(violations: list[Violation], trials: Trials) -> list[Violation]:
    """A send that is missing may have been left out on purpose."""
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
