"""Mends to start from, which tell the roles at fault more than they need."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from itertools import count, islice

from symcheck.mend.messages.announcements import Tell, Telling
from symcheck.mend.messages.draft import backwards
from symcheck.mend.messages.judge import RACES, Judge
from symcheck.mend.messages.sweep import Sweep
from symcheck.model.additions import Relay
from symcheck.model.protocol import Protocol

# A role is told of the choices at so many subterms before each of its steps, and then of ever more.
_FIRST_REACH, _GROWTH = 16, 4
_STEPS_TO_PLACE_A_MESSAGE = 4
# Turns that only some roles take can start a race among the next ones, and so on for many rounds.
_ROUNDS_OF_NEAR_TURNS = 2
_MOST_SWEEPS = 6


def starts(judge: Judge, telling: Telling, at_fault: Set[str]) -> Iterator[list[Relay]]:
    """That of a sweep, and one for each of three ways to tell of every choice, where those work."""
    if lines := _swept(judge, telling, at_fault):
        yield lines
    for tell in (telling.from_the_chooser, telling.from_the_receiver, telling.in_a_chain):
        lines = _telling_enough(judge, telling, tell, at_fault)
        if lines is not None:
            # The order decides which messages are dropped first, so two orders are two starts.
            yield lines
            yield sorted(lines, key=lambda line: line[0].after.source, reverse=True)


def _swept(judge: Judge, telling: Telling, at_fault: Set[str]) -> list[Relay] | None:
    """Each sweep is for the roles that the last left at fault, and looks further."""
    sweep, reach = Sweep(judge, telling), _FIRST_REACH
    for _ in range(_MOST_SWEEPS):
        lines = sweep.run(_told_at(judge.protocol, dict.fromkeys(at_fault, reach)), _GROWTH * reach)
        at_fault = {fault.role for fault in judge.faults_left(lines)}
        if not at_fault:
            return lines
        reach *= _GROWTH
    return None


def _telling_enough(judge: Judge, telling: Telling, tell: Tell, at_fault: Set[str]) -> list[Relay] | None:
    """Whoever is still at fault is told more, a teller too. The last try tells everyone everything."""
    protocol, takes_turns = judge.protocol, tell == telling.in_a_chain
    whole = len(protocol.edges)
    reach = dict.fromkeys(at_fault, _FIRST_REACH)
    for attempt in count():
        told = _told_at(protocol, reach)
        judge.spend_steps(_STEPS_TO_PLACE_A_MESSAGE * sum(map(len, told.values())))
        everywhere = takes_turns and attempt >= _ROUNDS_OF_NEAR_TURNS
        edges = protocol.interactions if everywhere else (e for g in sorted(told) for e in protocol.edges[g])
        lines = telling.lines(
            addition for edge in edges for addition in tell(edge, told.get(edge.source, ()))
        )
        faults = judge.faults_left(lines)
        if not faults:
            return lines
        if not takes_turns and all(fault.condition in RACES for fault in faults):
            break  # To be told more holds nobody back.
        confused = {fault.role for fault in faults if reach.get(fault.role, 0) < whole}
        if confused:
            reach |= {role: _GROWTH * reach[role] if role in reach else _FIRST_REACH for role in confused}
        elif everywhere or not takes_turns:
            if all(reach.get(role, 0) >= whole for role in protocol.roles):
                break
            reach = dict.fromkeys(protocol.roles, whole)
    return None


def _told_at(protocol: Protocol, reach: Mapping[str, int]) -> dict[int, list[str]]:
    """For each subterm, the roles that are to hear what happens there."""
    told: dict[int, list[str]] = {}
    for role in (role for role in protocol.roles if role in reach):
        if reach[role] >= len(protocol.edges):
            subterms: Iterator[int] = iter(protocol.subterms)
        else:
            own = [edge.source for edge in protocol.involving[role]]
            subterms = islice(backwards(protocol, own), reach[role] * len(own))
        for subterm in subterms:
            told.setdefault(subterm, []).append(role)
    return told
