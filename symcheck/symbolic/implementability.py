"""Clauses for the conditions on a protocol, over pair[G,H]: one word of the role can lead to both."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from symcheck.model.protocol import Protocol
from symcheck.model.question import Condition, Fault, Rules
from symcheck.symbolic.decorations.conditions import by_sender, races_after
from symcheck.symbolic.decorations.horn import Horn
from symcheck.symbolic.decorations.regions import Region, Regions, closures

Pair = tuple[Region, Region]
_NONE: frozenset[Pair] = frozenset()


def roles_at_risk(protocol: Protocol) -> list[str]:
    """All but those that never send and hear from one peer, for whom no pair is bad."""
    return [
        role
        for role, edges in protocol.involving.items()
        if any(edge.sender == role or edge.sender != edges[0].sender for edge in edges)
    ]


def encode_protocol(horn: Horn, role: str, regions: Regions, rules: Rules) -> None:
    variables = _grid(horn, role, regions) if horn.full else _walk(horn, role, regions)
    for (g, h), pair in variables.items():
        sends = [x for x in g.offers if x.is_send]
        receives = by_sender(role, h.offers)
        if any(map(h.cannot_reach, sends)):
            horn.forbid(Fault(Condition.SEND_VALIDITY, role, None), pair)
        if sends and receives and rules == "exact":
            horn.forbid(Fault(Condition.NO_MIXED_CHOICE, role, None), pair)
        if receives:
            horn.deadline.check()
            races = (
                race
                for x, edges in g.offers.items()
                if not x.is_send
                for edge in edges
                for race in races_after(role, x, edge.target, receives, rules)
            )
            horn.forbid_races(Fault(Condition.RECEIVE_VALIDITY, role, None), races, pair)


def _shared_steps(g: Region, h: Region) -> Iterator[tuple[int, int]]:
    for action, edges in g.offers.items():
        if others := h.offers.get(action):
            targets = dict.fromkeys(other.target for other in others)
            for target in dict.fromkeys(edge.target for edge in edges):
                for other in targets:
                    yield target, other


def _grid(horn: Horn, role: str, regions: Regions) -> dict[Pair, int]:
    def steps(pair: Pair) -> Iterator[Pair]:
        g, h = pair
        yield from ((after, h) for after in g.silent)
        yield from ((g, after) for after in h.silent)
        yield from ((regions[left], regions[right]) for left, right in _shared_steps(g, h))

    return horn.relation(("pair", role), (regions[0], regions[0]), steps, [regions, regions])


def _walk(horn: Horn, role: str, regions: Regions) -> dict[Pair, int]:
    """Pairs of whole silent closures: pairing their members would square the length of each stretch."""
    closure = closures(regions)
    # For a subterm's region, the pairs whose left closure holds it, and those whose right one does.
    holders: tuple[defaultdict[Region, set[Pair]], ...] = defaultdict(set), defaultdict(set)

    def enter(subterms: tuple[int, int]) -> Pair:
        (g, left), (h, right) = map(closure, subterms)
        # A pair of single regions holds only itself, and the relation knows that it has it.
        if len(left) > 1 or len(right) > 1:
            for side, parts in zip(holders, (left, right), strict=True):
                for part in parts:
                    side[part].add((g, h))
        return g, h

    def steps(pair: Pair) -> Iterator[Pair]:
        for left, right in _shared_steps(*pair):
            # Whatever follows from a pair inside an earlier one follows from that one.
            if holders[0].get(regions[left], _NONE).isdisjoint(holders[1].get(regions[right], _NONE)):
                yield enter((left, right))

    return horn.relation(("pair", role), enter((0, 0)), steps, [])
