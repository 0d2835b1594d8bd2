"""Formulas that prove a machine's decorations an *inductive invariant*, with just the listed violations.

The initial pair is among them, and no step leaves them. Each formula lets the solver choose a pair, and then
only restricts what that pair allows. So several may be chosen at once, and no clause has to keep them apart.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from symcheck.model.machine import RECEIVE, SEND, Action, Machine
from symcheck.model.question import Condition
from symcheck.solvers.cnf import Cnf, Variables
from symcheck.symbolic.decorations.regions import Region, Regions
from symcheck.symbolic.proofs.formulas import Formulas, in_parts
from symcheck.symbolic.proofs.rows import MachineRows, ProtocolRows, RowsByKey, common, parts_of, steps_of

Pairs = Mapping[str, Collection[Region]]
_Sending = tuple[str, list[Action], Region]
"""A state, its sends, and a region of its decoration."""

_IF_LACKED = {
    SEND: (Condition.TRANSITION_EXHAUSTIVITY, Condition.SEND_PRESERVATION),
    RECEIVE: (Condition.TRANSITION_EXHAUSTIVITY, Condition.RECEIVE_EXHAUSTIVITY),
}


class Judged(NamedTuple):
    """A machine, with the conditions that it must meet but for those that are listed for a state."""

    machine: Machine
    regions: Regions
    required: Collection[Condition]
    listed: Mapping[str, Collection[Condition]]

    def states_bound_by(self, condition: Condition, states: Collection[str]) -> list[str]:
        if condition not in self.required:
            return []
        return [state for state in states if condition not in self.listed.get(state, ())]


def prove_initial(formulas: Formulas, machine: Machine, regions: Regions, pairs: Pairs) -> None:
    """Claim that the initial state and the root are one of the pairs."""
    inside: Variables[Region] = Variables(formulas.cnf, "initial_in", machine.role)
    root = inside[regions[0]]
    for region in common(inside, pairs.get(machine.initial, ())):
        formulas.cnf.add(-inside[region])
    formulas.end_part([root])


def prove_pairs(formulas: Formulas, judged: Judged, pairs: Pairs, within: Pairs | None) -> None:
    """Claim that no pair has a violation that is not listed, or a step that leaves `within` (if given)."""
    machine = judged.machine
    for part in parts_of(pairs, judged.regions):
        formulas.end_part(_wrong_step(formulas.cnf, judged, part, within))
    senders = judged.states_bound_by(Condition.SEND_VALIDITY, pairs)
    for some in in_parts(_sending_at_stops(machine, senders, pairs)):
        formulas.end_part(_wrong_send(formulas.cnf, machine, some))
    states = judged.states_bound_by(Condition.FINAL_STATE, pairs)
    for ended in in_parts(state for state in states for region in pairs[state] if region.ends):
        formulas.end_part(_not_final(formulas.cnf, machine, ended))


def show_violation(
    formulas: Formulas, machine: Machine, regions: Regions, condition: Condition, state: str, region: Region
) -> None:
    """Claim that the pair violates the condition, by the same constraints that `prove_pairs` refutes."""
    cnf = formulas.cnf
    if condition == Condition.SEND_VALIDITY:
        ways = _wrong_send(cnf, machine, list(_sending_at_stops(machine, [state], {state: [region]})))
    elif condition == Condition.FINAL_STATE:
        ways = _not_final(cnf, machine, [state] if region.ends else [])
    else:
        part = {state: [(region, 0, steps_of(region, regions))]}
        ways = _wrong_step(cnf, Judged(machine, regions, [condition], {}), part, within=None)
    formulas.end_part(ways)


def _wrong_step(cnf: Cnf, judged: Judged, part: RowsByKey[str], within: Pairs | None) -> list[int]:
    """A step is wrong unless the machine follows it to a pair of `within`, or may lack it."""
    protocol, machine = ProtocolRows(cnf, judged.machine.role), MachineRows(cnf, judged.machine)
    for state, rows in part.items():
        cnf.clauses.append((-machine.at[state], *map(protocol.inside, rows)))
        machine.add_gaps(state, rows, protocol.does)
    machine.add_transitions(protocol.does)
    next_in = protocol.next_in()
    for state, next_at in machine.next_at.items():
        if within is None:
            cnf.add(-next_at)
            continue
        for region in common(within.get(state, ()), next_in):
            cnf.clauses.append((-next_at, -next_in[region]))
    _add_exhaustivity(cnf, judged, machine)
    return list(machine.at.values())


def _add_exhaustivity(cnf: Cnf, judged: Judged, machine: MachineRows) -> None:
    """G offers what s lacks. For send preservation, s also has no send."""
    bad: Variables[Condition] = Variables(cnf, "bad", judged.machine.role)
    for direction, lacks in machine.lacks.items():
        violated = [bad[condition] for condition in _IF_LACKED[direction] if condition in judged.required]
        cnf.add(-lacks, *violated)
    for state in machine.lacking:
        for condition in common(bad, judged.listed.get(state, ())):
            cnf.add(-machine.at[state], -bad[condition])
        if Condition.SEND_PRESERVATION in bad and any(x.is_send for x in judged.machine.outgoing[state]):
            cnf.add(-machine.at[state], -bad[Condition.SEND_PRESERVATION])


def _sending_at_stops(machine: Machine, states: list[str], pairs: Pairs) -> Iterator[_Sending]:
    """The pairs whose sends need a test. A region with silent edges can reach what those after it can."""
    for state in states:
        sends = [action for action in machine.outgoing[state] if action.direction == SEND]
        if sends:
            for region in pairs[state]:
                if region.sure is not None:
                    yield state, sends, region


def _wrong_send(cnf: Cnf, machine: Machine, pairs: list[_Sending]) -> list[int]:
    """d[s,G] → sends[x] for some send x of s, and → ¬sends[x] for each x that G can reach."""
    sends: Variables[Action] = Variables(cnf, "sends", machine.role)
    chosen = []
    for state, own, region in pairs:
        pair = cnf.new("d", machine.role, state, region)
        chosen.append(pair)
        cnf.clauses.append((-pair, *[sends[action] for action in own]))
        for action in common(region.sure or (), sends):
            cnf.clauses.append((-pair, -sends[action]))
    return chosen


def _not_final(cnf: Cnf, machine: Machine, ended: list[str]) -> list[int]:
    """ended[s] for some s whose decoration has the end, and for no final s."""
    at: Variables[str] = Variables(cnf, "ended", machine.role)
    chosen = [at[state] for state in ended]
    cnf.clauses += [(-at[state],) for state in at if state in machine.finals]
    return chosen
