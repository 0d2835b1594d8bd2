"""Slips planted in machines, and whether two machines behave alike."""

from dataclasses import replace

from symcheck import Machine, Transition

KINDS = ("forgotten", "swapped", "extra", "wrong target")


def behave_alike(one, other):
    pairs = [(one.initial, other.initial)]
    for s, t in pairs:
        ours, theirs = one.outgoing[s], other.outgoing[t]
        if ours.keys() != theirs.keys() or (s in one.finals) != (t in other.finals):
            return False
        pairs += {(ours[x].target, theirs[x].target) for x in ours}.difference(pairs)
    return True


def slipped(machine, kind, rng):
    """None, or an `InputError`, if the step that was picked has no room for such a slip."""
    step = rng.choice(machine.transitions)
    others = [t for t in machine.transitions if t != step]
    return _PLANTS[kind](machine, step, others, rng)


def _forgotten(machine, step, others, rng):
    if rng.random() < 0.25:
        return machine.with_transitions(others)
    if step.source == step.target:
        return None
    if rng.random() < 0.3 and (onward := machine.outgoing[step.target]):
        skipped = rng.choice(list(onward.values()))
        return machine.with_transitions([*others, replace(step, target=skipped.target)])

    def name(state):
        return step.target if state == step.source else state

    steps = [Transition(name(t.source), t.action, name(t.target)) for t in others]
    return Machine(machine.role, name(machine.initial), sorted(set(map(name, machine.finals))), steps)


def _swapped(machine, step, others, rng):
    following = [t for t in others if t.source == step.target]
    if not following:
        return None
    second = rng.choice(following)
    kept = [t for t in others if t != second]
    return machine.with_transitions(
        [*kept, replace(step, action=second.action), replace(second, action=step.action)]
    )


def _extra(machine, step, others, rng):
    action = rng.choice([step, rng.choice(machine.transitions)]).action
    if rng.random() < 0.2:
        return machine.with_transitions([*machine.transitions, replace(step, action=action)])
    if rng.random() < 0.1:
        opening = Transition("more", action, machine.initial)
        return Machine(machine.role, "more", sorted(machine.finals), [opening, *machine.transitions])
    first, second = rng.choice([(step.action, action), (action, step.action)])
    row = Transition(step.source, first, "more"), Transition("more", second, step.target)
    return machine.with_transitions([*others, *row])


def _wrong_target(machine, step, others, rng):
    return machine.with_transitions([*others, replace(step, target=rng.choice(machine.states))])


_PLANTS = dict(zip(KINDS, (_forgotten, _swapped, _extra, _wrong_target), strict=True))
