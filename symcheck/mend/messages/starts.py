"""Starting points for the search in `search.py`, which then drops the messages that are not needed.

A *mend* is a list of added messages that makes the protocol implementable. The mends made here are generous:
they tell the roles at fault of more choices than those roles need to know. A role's *reach* is how many
subterms before each of its steps it is told about. As in iterative deepening, the reach grows by a factor
until the role has no fault, so that a long protocol gets few needless messages.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from itertools import count, islice

from symcheck.mend.messages.announcements import Announce, Announcements
from symcheck.mend.messages.judge import RACES, Judge
from symcheck.mend.messages.mended_protocol import backwards
from symcheck.mend.messages.sweep import Sweep
from symcheck.model.additions import Relay
from symcheck.model.protocol import Protocol

# The numbers here are rough choices. Each reach that is tried costs a whole check, so the reach grows fast.
_FIRST_REACH, _REACH_GROWTH = 16, 4
# A start can have very many messages, so they are charged for before they are made.
_STEPS_TO_PLACE_A_MESSAGE = 4
# `in_a_chain` prevents races by making roles take turns. A chain that is added only near a fault can move the
# race to the next interactions, again and again. So after this many attempts, every interaction gets a chain.
_ROUNDS_OF_NEAR_TURNS = 2
# Sweeps need not converge, and there are other starts to fall back on.
_MOST_SWEEPS = 6


def starts(judge: Judge, announcements: Announcements, at_fault: Set[str]) -> Iterator[list[Relay]]:
    """Yield mends: first that of `sweep.py`, then those from each of three ways to announce a choice.

    A method that finds no mend yields nothing.
    """
    if relays := _swept(judge, announcements, at_fault):
        yield relays
    ways = announcements.from_the_chooser, announcements.from_the_receiver, announcements.in_a_chain
    for announce in ways:
        if (relays := _announced(judge, announcements, announce, at_fault)) is not None:
            # The order decides which messages are dropped first, so two orders are two starts.
            yield relays
            yield sorted(relays, key=lambda relay: relay[0].after.source, reverse=True)


def _swept(judge: Judge, announcements: Announcements, at_fault: Set[str]) -> list[Relay] | None:
    """A mend by repeated sweeps, or None. Each is for the roles still at fault, and has a longer reach."""
    sweep, reach = Sweep(judge, announcements), _FIRST_REACH
    for _ in range(_MOST_SWEEPS):
        relays = sweep.run(_told_at(judge.protocol, dict.fromkeys(at_fault, reach)), _REACH_GROWTH * reach)
        at_fault = {fault.role for fault in judge.faults_left(relays)}
        if not at_fault:
            return relays
        reach *= _REACH_GROWTH
    return None


def _announced(
    judge: Judge, announcements: Announcements, announce: Announce, at_fault: Set[str]
) -> list[Relay] | None:
    """A mend in which whoever is still at fault is told more. The last try tells everyone everything."""
    protocol, takes_turns = judge.protocol, announce == announcements.in_a_chain
    whole = len(protocol.edges)
    reach = dict.fromkeys(at_fault, _FIRST_REACH)
    for attempt in count():
        told = _told_at(protocol, reach)
        judge.spend(_STEPS_TO_PLACE_A_MESSAGE * sum(map(len, told.values())))
        everywhere = takes_turns and attempt >= _ROUNDS_OF_NEAR_TURNS
        edges = protocol.interactions if everywhere else (e for g in sorted(told) for e in protocol.edges[g])
        additions = (addition for edge in edges for addition in announce(edge, told.get(edge.source, ())))
        relays = announcements.relays(additions)
        faults = judge.faults_left(relays)
        if not faults:
            return relays
        if not takes_turns and all(fault.condition in RACES for fault in faults):
            break  # Only races are left. They need a sender to wait, which only a chain brings about.
        confused = {fault.role for fault in faults if reach.get(fault.role, 0) < whole}
        if confused:
            for role in confused:
                reach[role] = _REACH_GROWTH * reach[role] if role in reach else _FIRST_REACH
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
