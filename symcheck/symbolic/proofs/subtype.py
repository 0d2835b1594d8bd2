"""Formulas for a supertype: the triples (s, t, G) are an inductive invariant, and t has the sends of s."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from symcheck.model.machine import Action, Machine
from symcheck.solvers.cnf import Variables
from symcheck.symbolic.decorations.regions import Region, Regions
from symcheck.symbolic.proofs.formulas import Formulas, in_parts
from symcheck.symbolic.proofs.rows import MachineRows, ProtocolRows, RowsByKey, common, parts_of

States = tuple[str, ...]
"""A state s of the machine, and a state t of the supertype."""
Allowed = Mapping[str, Collection[Action]]
"""For a state of the supertype, the actions that it allows."""


def prove_triples(
    formulas: Formulas,
    machine: Machine,
    supertype: Machine,
    regions: Regions,
    triples: Mapping[States, Collection[Region]],
) -> None:
    """Claim that the triples have the initial one, and that no step that both machines follow leaves them."""
    table: dict[str, dict[str, Collection[Region]]] = {}
    for (s, t), decoration in triples.items():
        table.setdefault(s, {})[t] = decoration
    for number, part in enumerate(parts_of(triples, regions)):
        cnf = formulas.cnf
        protocol = ProtocolRows(cnf, machine.role)
        below, above = MachineRows(cnf, machine), MachineRows(cnf, supertype, "super_")
        ways = _add_steps(part, protocol, below, above)
        if number == 0:
            initial = cnf.new("initial", machine.role)
            ways.append(initial)
            cnf.add(-initial, below.next_at[machine.initial])
            cnf.add(-initial, above.next_at[supertype.initial])
            protocol.add_way_into(regions[0], initial)
        next_in = protocol.next_in()
        for s in common(below.next_at, table):
            for t in common(above.next_at, table[s]):
                for region in common(next_in, table[s][t]):
                    cnf.add(-below.next_at[s], -above.next_at[t], -next_in[region])
        formulas.end_part(ways)


def _add_steps(
    part: RowsByKey[States], protocol: ProtocolRows, below: MachineRows, above: MachineRows
) -> list[int]:
    """For each two states, the variable that says that a step is taken from one of their triples."""
    cnf, ways = protocol.cnf, []
    for (s, t), rows in part.items():
        both = cnf.new("both", protocol.role, s, t)
        ways.append(both)
        cnf.add(-both, *map(protocol.inside, rows))
        for machine, state in ((below, s), (above, t)):
            cnf.add(-both, machine.at[state])
            machine.add_gaps(state, rows, protocol.does)
    for machine in (below, above):
        machine.add_transitions(protocol.does)
        # A step that one of them lacks leads to no triple.
        cnf.clauses += [(-lacks,) for lacks in machine.lacks.values()]
    return ways


def ask_for_forbidden_sends(
    formulas: Formulas, machine: Machine, allowed: Allowed, pairs: Iterable[States]
) -> None:
    """Add parts that say that, for one of the pairs, s has a send that t does not allow."""
    for part in in_parts(pairs):
        cnf, role = formulas.cnf, machine.role
        at: Variables[str] = Variables(cnf, "at", role)
        super_at: Variables[str] = Variables(cnf, "super_at", role)
        sends: Variables[Action] = Variables(cnf, "sends", role)
        partners: dict[str, list[int]] = {}
        for s, t in part:
            partners.setdefault(s, []).append(super_at[t])
        for s, above in partners.items():
            cnf.add(-at[s], *above)
            cnf.add(-at[s], *(sends[action] for action in machine.outgoing[s] if action.is_send))
        for t, variable in super_at.items():
            for action in common(sends, allowed[t]):
                cnf.add(-variable, -sends[action])
        formulas.end_part(list(at.values()))
