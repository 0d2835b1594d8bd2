"""The conditions of `check`, `verify` and `refine` as in `docs/semantics.md`, with a mistake at each clause.

With no mistake switched on, this is a plain and right decider for protocols without data. It takes the
preconditions for granted. Each generator yields a condition as soon as it finds it violated.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

from symcheck.campaign.mutants.mistakes import Mistakes
from symcheck.campaign.mutants.role import Role
from symcheck.campaign.mutants.supertypes import beyond_the_supertype
from symcheck.model.machine import Action, Machine
from symcheck.model.question import Condition, Fault, Question

_PAIRS, _DECORATING = "the search for confusable subterms", "the search for decorations"


def faults(question: Question, errs: Mistakes) -> Iterator[Fault]:
    """The question's faults, some more than once."""
    names = question.protocol.roles if question.command == "check" else [m.role for m in question.machines]
    for name in errs.some_of(names, "roles"):
        found = errs.reusing(name, partial(_of_a_role, question, name, errs))
        yield from (fault for fault in found if not errs(f"{fault.condition} were not checked"))


def _of_a_role(question: Question, name: str, errs: Mistakes) -> Iterator[Fault]:
    role = Role(question, name, errs)
    if question.command == "check":
        return (Fault(condition, name, None) for condition in _of_the_protocol(role))
    return _of_a_machine(question, role)


def _of_the_protocol(role: Role) -> Iterator[Condition]:
    errs, protocol = role.errs, role.protocol
    if role.name == protocol.edges[0][0].sender and errs("the role that sends first needed no check"):
        return
    for g, h in errs.reusing((role.name, _PAIRS), partial(_confusable, role)):
        if g > h and errs("confusable subterms were compared in one order only"):
            continue
        if g < h and errs("confusable subterms were compared in reverse order only"):
            continue
        if g == h and errs("a subterm were never compared with itself"):
            continue
        others = [action for action, _ in role.offers[h]]
        for action, edge in errs.some_of(role.offers[g], "actions that a subterm offers"):
            if action.is_send and role.cannot_reach(h, action):
                yield Condition.SEND_VALIDITY
            for other in errs.some_of(others, "actions of the other subterm"):
                if action.is_send and not other.is_send and not _excuses_a_mix(errs, action, other):
                    yield Condition.NO_MIXED_CHOICE
                if not action.is_send and role.races((action, edge), other):
                    yield Condition.RECEIVE_VALIDITY
                if action.is_send and other.is_send and action.peer != other.peer and g == h:
                    yield from [Condition.SEND_VALIDITY] if errs("a choice had to have one receiver") else []
    if role.availability.network.name == "mailbox":
        yield from _arrival_order(role)


def _confusable(role: Role) -> list[tuple[int, int]]:
    """The pairs of subterms that one word of the role can lead to."""
    silently_after = cache(lambda g: role.silently_after(g, _PAIRS))
    visible = cache(lambda g: list(role.visible(g, _PAIRS)))

    def steps(pair: tuple[int, int]) -> Iterator[tuple[int, int]]:
        g, h = pair
        yield from ((after, h) for after in silently_after(g))
        if g == h or not role.errs(f"{_PAIRS} took silent steps on one side only"):
            yield from ((g, after) for after in silently_after(h))
        for action, edge in visible(g):
            kind = "send" if action.is_send else "receive"
            if g != h and role.errs(f"a common {kind} told two subterms apart"):
                continue
            alike = (other for x, other in role.offers[h] if role.is_same(action, x, _PAIRS))
            yield from ((edge.target, other.target) for other in alike)

    return role.errs.explore((0, 0), steps, _PAIRS)


def _excuses_a_mix(errs: Mistakes, send: Action, receive: Action) -> bool:
    peers = "one peer" if send.peer == receive.peer else "two peers"
    labels = "one label" if send.label == receive.label else "two labels"
    return errs(f"a mixed choice with {peers} were allowed") or errs(
        f"a mixed choice with {labels} were allowed"
    )


def _arrival_order(role: Role) -> Iterator[Condition]:
    errs = role.errs
    receives = [edge for edge in role.protocol.involving[role.name] if edge.receiver == role.name]
    for edge in errs.some_of(receives, "receives from a mailbox"):
        slow = [] if errs("a slow sender held nobody up") else [edge.sender]
        early = role.availability.available((edge.target, frozenset([role.name, *slow]), frozenset()))
        if any(x.label != edge.label or not errs("equal labels could come in any order") for x in early):
            yield Condition.ARRIVAL_ORDER


def _of_a_machine(question: Question, role: Role) -> Iterator[Fault]:
    errs, machine, supertype = role.errs, question.machine(role.name), question.supertype
    decorations: dict[str, list[int]] = {}
    for state, subterm in errs.reusing((role.name, _DECORATING), partial(_decorated, role, machine)):
        decorations.setdefault(state, []).append(subterm)
    for state in machine.states:
        if state not in decorations and errs("a state that is never reached had to fit the protocol's root"):
            decorations[state] = [0]
    is_verify = (question.command == "verify") != errs(
        f"`{question.command}` were the other check of a machine"
    )
    if not (supertype and errs("a supertype replaced the other conditions")):
        for state in errs.some_of(list(decorations), "states"):
            if state == machine.initial and errs("the initial state needed no check"):
                continue
            if state in machine.finals and errs("a final state needed no check"):
                continue
            found = _of_a_state(role, machine, state, decorations[state], is_verify)
            yield from (Fault(condition, role.name, state) for condition in found)
    if supertype:
        states = beyond_the_supertype(role, machine, supertype)
        yield from (Fault(Condition.SEND_SUBTYPE_VALIDITY, role.name, state) for state in states)


def _decorated(role: Role, machine: Machine) -> list[tuple[str, int]]:
    errs = role.errs
    looped: set[tuple[str, int]] = set()  # The pairs that a transition to the same state leads to.

    def steps(pair: tuple[str, int]) -> Iterator[tuple[str, int]]:
        state, g = pair
        when = "at the start" if state == machine.initial else "after a visible one"
        if role.silent[g] and not errs(f"{_DECORATING} took no silent step {when}"):
            later = [(state, after) for after in role.silently_after(g, _DECORATING)]
            looped.update(later if pair in looped else ())
            yield from later
        for action, edge in role.visible(g, _DECORATING):
            for own, step in machine.outgoing[state].items():
                if not role.is_same(action, own, _DECORATING):
                    continue
                if step.target == state and errs(f"{_DECORATING} skipped a transition to the same state"):
                    continue
                if step.target == state:
                    if pair in looped and errs(
                        f"{_DECORATING} took a transition to the same state only once"
                    ):
                        continue
                    looped.add((state, edge.target))
                if step.target != machine.initial or not errs(f"{_DECORATING} never came back to the start"):
                    yield step.target, edge.target

    return errs.explore(
        (machine.initial, 0), steps, _DECORATING, lambda at: [("state", at[0]), ("subterm", at[1])]
    )


def _of_a_state(
    role: Role, machine: Machine, state: str, subterms: list[int], is_verify: bool
) -> Iterator[Condition]:
    errs, has = role.errs, list(machine.outgoing[state])
    if _lacks_a_final_mark(role, machine, state, subterms):
        yield Condition.FINAL_STATE
    for send in errs.some_of([action for action in has if action.is_send], "sends of a state"):
        wrong = [g for g in errs.some_of(subterms, "subterms, for a send") if role.cannot_reach(g, send)]
        if wrong and (len(wrong) == len(subterms) or not errs("a send had to be right for only one subterm")):
            yield Condition.SEND_VALIDITY
    offered = [action for g in subterms for action, _ in role.offers[g]]
    receives = errs.some_of([action for action in has if not action.is_send], "receives of a state")
    if any(x not in offered and errs("a state could have no receive that is not due") for x in receives):
        yield Condition.RECEIVE_VALIDITY
    for g in errs.some_of(subterms, "subterms of a decoration"):
        if _lacks_an_action(role, has, [action for action, _ in role.offers[g]], is_verify):
            is_a_send = role.offers[g][0][0].is_send
            in_refine = Condition.SEND_PRESERVATION if is_a_send else Condition.RECEIVE_EXHAUSTIVITY
            yield Condition.TRANSITION_EXHAUSTIVITY if is_verify else in_refine
        for due in errs.some_of(role.offers[g], "actions that may be put off"):
            if due[0] in has or errs("a step that the machine lacks could be put off"):
                racing = [receive for receive in receives if role.races(due, receive)]
                if any(_counts_as_a_race(errs, machine, state, due[0], x, x in offered) for x in racing):
                    yield Condition.RECEIVE_VALIDITY


def _counts_as_a_race(
    errs: Mistakes, machine: Machine, state: str, due: Action, early: Action, is_offered: bool
) -> bool:
    steps = machine.outgoing[state]
    kind = "is due elsewhere in the decoration" if is_offered else "is never due in its state"
    return not (
        errs(f"a receive that {kind} could not race")
        or (steps[early].target == state and errs("a receive that stays in its state could not race"))
        or (
            due in steps
            and steps[early].target == steps[due].target
            and errs("steps to one state could not race")
        )
    )


def _lacks_a_final_mark(role: Role, machine: Machine, state: str, subterms: list[int]) -> bool:
    errs, has, may_end = role.errs, machine.outgoing[state], role.protocol.end in subterms
    if state in machine.finals:
        return (not may_end and errs("a state could be final only where the protocol can end")) or (
            bool(has) and errs("a final state could have no transitions")
        )
    return may_end and not (
        (not has and errs("a state with no transitions were final"))
        or (bool(has) and errs("a state with transitions never had to be final"))
        or (len(subterms) > 1 and errs("a state had to be final only if nothing but the end decorated it"))
        or (bool(machine.finals) and errs("it were enough that some state is final"))
    )


def _lacks_an_action(role: Role, has: list[Action], offered: list[Action], is_verify: bool) -> bool:
    """Exhaustivity, and for a choice of sends in `refine`, send preservation."""
    errs = role.errs
    wanted = errs.some_of(offered, "actions that a state must have")
    lacking = [action for action in wanted if not role.is_among(action, has, "exhaustivity")]
    if not lacking or (not has and errs("a state with no transitions lacked nothing")):
        return False
    if lacking[0].is_send and not is_verify:
        peers = {action.peer for action in has if action.is_send}
        if peers:
            return any(x.peer not in peers for x in lacking) and errs("a send to each receiver had to stay")
        return not (has and errs("a receive could stand in for the sends"))
    kind = "sends" if lacking[0].is_send else "receives"
    return not (
        errs(f"a state could lack {kind}")
        or (len(lacking) < len(offered) and errs(f"one of a choice's {kind} were enough"))
        or (len(lacking) == len(offered) and errs(f"a state could lack all of a choice's {kind}"))
    )
