"""The canonical machine of a role: its subset construction, minimised by Hopcroft's algorithm."""

from __future__ import annotations

from symcheck.execution.behaviour import Canonical, Subset
from symcheck.model.graphs import Numbering, reachable
from symcheck.model.limits import Deadline, Limits
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.progress import PROGRESS
from symcheck.model.protocol import Protocol

Table = list[dict[Action, int]]
"""Each state's successors; state 0 is initial."""
# Past this many subsets, growth is likely exponential, so the rest are counted before they are built.
_SUBSETS_FOR_A_SUBTERM, _SUBSETS_BESIDES = 4, 1_000
# The count remembers the successors of each run of so many bits, and there are few enough for runs to recur.
_BITS_IN_A_RUN = 11


def canonical_machine(protocol: Protocol, role: str, limits: Limits, deadline: Deadline) -> Machine:
    canonical = Canonical(protocol, role)
    PROGRESS.begin(f"projecting onto {role}")
    subsets = Numbering[Subset]()
    subsets.number(canonical.initial)
    table: Table = []
    finals, subject = set(), f"the subset construction for {role}"
    for number, subset in enumerate(subsets.nodes):
        deadline.check()
        PROGRESS.count(number, None, "states")
        moves, is_final = canonical.unfold(subset)
        table.append({action: subsets.number(after) for action, after in moves.items()})
        limits.enforce("states", len(subsets.nodes), subject=subject)
        if number == _SUBSETS_FOR_A_SUBTERM * len(protocol.edges) + _SUBSETS_BESIDES:
            limits.enforce("states", _count(canonical, limits.states, deadline), subject=subject)
        if is_final:
            finals.add(number)
    block = _equivalence(table, finals, deadline)
    merged = {block[state]: {x: block[t] for x, t in moves.items()} for state, moves in enumerate(table)}
    return numbered_machine(role, block[0], merged, {block[state] for state in finals})


def _count(canonical: Canonical, most: int, deadline: Deadline) -> int:
    """How many subsets there are, up to just past `most`, at a fraction of the cost of building them.

    A subset is a bit mask. Its successors are the unions of those of its runs of bits, which recur.
    """
    bits: dict[int, int] = {}
    subterms: list[int] = []
    numbers: dict[Action, int] = {}
    moves: dict[int, dict[int, int]] = {}

    def mask(subset: Subset) -> int:
        subterms.extend(subterm for subterm in subset if subterm not in bits)
        bits.update((subterm, 1 << place) for place, subterm in enumerate(subterms[len(bits) :], len(bits)))
        return sum(map(bits.__getitem__, subset))

    def unfold(run: int) -> dict[int, int]:
        places = range((run & -run).bit_length() - 1, run.bit_length())
        steps = canonical.unfold(tuple(subterms[place] for place in places if run >> place & 1))[0]
        moves[run] = {numbers.setdefault(x, len(numbers)): mask(after) for x, after in steps.items()}
        return moves[run]

    pending = [mask(canonical.initial)]
    seen = set(pending)
    for rest in pending:
        deadline.check()
        successors: dict[int, int] = {}
        while rest:
            lowest = rest & -rest
            run = rest & ((lowest << _BITS_IN_A_RUN) - 1)
            rest ^= run
            for action, after in (moves.get(run) or unfold(run)).items():
                successors[action] = successors.get(action, 0) | after
        for after in successors.values():
            if after not in seen:
                seen.add(after)
                pending.append(after)
        if len(seen) > most:
            break
    return len(seen)


def numbered_machine(
    role: str, initial: int, table: dict[int, dict[Action, int]], finals: set[int]
) -> Machine:
    """The reachable states, named s0, s1, ... in the order in which they are met."""
    order = reachable([initial], lambda state: table.get(state, {}).values())
    names = {state: f"s{number}" for number, state in enumerate(order)}
    moves = ((state, action, target) for state in order for action, target in table.get(state, {}).items())
    transitions = [Transition(names[state], action, names[target]) for state, action, target in moves]
    return Machine(role, "s0", [names[state] for state in order if state in finals], transitions)


def _equivalence(table: Table, finals: set[int], deadline: Deadline) -> list[int]:
    """The block of each state, by Hopcroft's refinement. A missing transition tells states apart."""
    incoming: list[list[tuple[Action, int]]] = [[] for _ in table]
    for state, moves in enumerate(table):
        for action, target in moves.items():
            incoming[target].append((action, state))
    block = [int(state in finals) for state in range(len(table))]
    members = [set(range(len(table))) - finals, set(finals)]
    # Both blocks are splitters at first, since the automaton is partial.
    pending = [0, 1]
    while pending:
        deadline.check()
        sources: dict[Action, list[int]] = {}
        for target in members[pending.pop()]:
            for action, state in incoming[target]:
                sources.setdefault(action, []).append(state)
        for states in sources.values():
            touched: dict[int, set[int]] = {}
            for state in states:
                touched.setdefault(block[state], set()).add(state)
            for number, inside in touched.items():
                if len(inside) < len(members[number]):
                    smaller = inside if 2 * len(inside) <= len(members[number]) else members[number] - inside
                    members[number] -= smaller
                    for state in smaller:
                        block[state] = len(members)
                    pending.append(len(members))
                    members.append(smaller)
    return block
