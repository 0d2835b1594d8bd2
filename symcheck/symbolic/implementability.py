"""Clauses for the conditions on a protocol, over pair[G,H]: one word of the role can lead to both."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Set
from itertools import combinations

from symcheck.model.question import Condition, Fault, Question
from symcheck.symbolic.availability.messages import Race, Start, races_after, wanted
from symcheck.symbolic.decorations.horn import Horn
from symcheck.symbolic.decorations.regions import Region, Regions, closure, distinct, joined

Pair = tuple[Region, Region]
_WALKS_BEFORE_CLASSES = 4
_NONE: frozenset[int] = frozenset()


def roles_at_risk(question: Question) -> list[str]:
    """All but those that never send and hear from one peer by one queue, for whom nothing is bad."""
    queue_of = question.network.queue_of
    return [
        role
        for role, edges in question.protocol.involving.items()
        if any(
            e.sender == role or e.sender != edges[0].sender or queue_of(e) != queue_of(edges[0])
            for e in edges
        )
    ]


def encode_arrival_order(horn: Horn, role: str, question: Question) -> None:
    """While a message to the role is held back, no other may enter its queue. Every subterm is reachable."""
    everything = wanted(role, question.protocol.alphabet(role), question.network)
    races = (
        Race(messages, Start(edge.target, (role, edge.sender)))
        for edge in question.protocol.involving[role]
        if edge.receiver == role
        for messages in everything
        if messages.senders != {edge.sender}
    )
    horn.cnf.add(always := horn.cnf.new("always", role))
    horn.forbid_races(Fault(Condition.ARRIVAL_ORDER, role, None), races, always)


def encode_protocol(
    horn: Horn, role: str, regions: Regions, question: Question, is_safe: Callable[[Horn], bool] | None = None
) -> None:
    """`is_safe` decides a formula of its own. With it, the walk may be cut short where pairs abound."""
    if horn.full:
        for (g, h), pair in _grid(horn, role, regions).items():
            _forbid(horn, role, g, h, question, pair)
        return
    allowance = _WALKS_BEFORE_CLASSES * sum(len(region.offers) + 1 for region in regions.values())
    for parts, variable in _walk(horn, role, regions):
        _forbid(horn, role, whole := joined(parts), whole, question, variable)
        allowance -= len(parts) + len(whole.offers)
        if allowance < 0 and is_safe:
            if is_safe(_encode_classes(Horn(False, horn.deadline), role, regions, question)):
                return
            is_safe = None


def _forbid(horn: Horn, role: str, g: Region, h: Region, question: Question, pair: int) -> None:
    sends = [x for x in g.offers if x.is_send]
    receives = wanted(role, h.offers, question.network)
    if any(map(h.cannot_reach, sends)):
        horn.forbid(Fault(Condition.SEND_VALIDITY, role, None), pair)
    if sends and receives and question.rules == "exact":
        horn.forbid(Fault(Condition.NO_MIXED_CHOICE, role, None), pair)
    if receives:
        horn.deadline.check()
        races = (
            race
            for x, edges in g.offers.items()
            if not x.is_send
            for edge in edges
            for race in races_after(role, x, edge.target, receives, question.rules)
        )
        horn.forbid_races(Fault(Condition.RECEIVE_VALIDITY, role, None), races, pair)


def _grid(horn: Horn, role: str, regions: Regions) -> dict[Pair, int]:
    def steps(pair: Pair) -> Iterator[Pair]:
        g, h = pair
        yield from ((after, h) for after in g.silent)
        yield from ((g, after) for after in h.silent)
        for action, (left,) in g.offers.items():
            yield from ((regions[left.target], regions[right.target]) for right in h.offers.get(action, ()))

    return horn.relation(("pair", role), (regions[0], regions[0]), steps, [regions.values()] * 2)


def _walk(horn: Horn, role: str, regions: Regions) -> Iterator[tuple[list[Region], int]]:
    """together[G,H,...]: one word leads to all of these. Gives each such closure that could be at fault.

    A set gets a variable only if two of its regions are in no earlier closure, so there are no more
    sets than pairs, and usually as few as regions.
    """
    cnf = horn.cnf
    closures_with: dict[Region, Set[int]] = {}
    pending: list[tuple[int, list[Region]]] = [(0, [regions[0]])]
    for premise, first in pending:
        horn.deadline.check()
        if first[0] in closures_with if len(first) == 1 else _is_covered(first, closures_with):
            continue
        variable = cnf.new("together", role, *first)
        cnf.clauses.append((-premise, variable) if premise else (variable,))
        if len(first) == 1 and not first[0].silent:
            parts, offers = first, first[0].offers
            closures_with[first[0]] = _NONE
        else:
            offers = joined(parts := closure(first)).offers
            for part in parts:
                closures_with[part] = closures_with.get(part) or set()
                closures_with[part] |= {variable}
        for edges in offers.values():
            targets = (
                dict.fromkeys(regions[edge.target] for edge in edges)
                if edges[1:]
                else [regions[edges[0].target]]
            )
            pending.append((variable, list(targets)))
        if len(parts) > 1 or len(offers) > 1:
            yield parts, variable


def _is_covered(some: list[Region], closures_with: dict[Region, Set[int]]) -> bool:
    """Whether each two of the regions lie in one closure, which yields all that they would."""
    kinds = sorted((closures_with.get(region, _NONE) for region in some), key=len)
    if any(all(closure in kind for kind in kinds) for closure in kinds[0]):
        return True
    if len(kinds) > 8 and kinds[0]:
        kinds = list(set(map(frozenset, kinds)))
    return not any(one.isdisjoint(other) for one, other in combinations(kinds, 2))


def _encode_classes(horn: Horn, role: str, regions: Regions, question: Question) -> Horn:
    """class[G]: the finest classes that no silent edge leaves, and that each action takes into one class.

    Every pair lies within a class. So if the classes violate nothing, neither do the pairs.
    """
    everything = distinct(regions)
    leader = {region: region for region in everything}
    moves = {region: {x: edges[0] for x, edges in region.offers.items()} for region in everything}

    def find(region: Region) -> Region:
        while (above := leader[region]) is not region:
            leader[region] = leader[above]
            region = above
        return region

    pending = [(region, after) for region in everything for after in region.silent]
    for edges in (edges for region in everything for edges in region.offers.values()):
        pending += ((regions[edges[0].target], regions[edge.target]) for edge in edges[1:])
    while pending:
        one, other = sorted(map(find, pending.pop()), key=lambda region: len(moves[region]))
        if one is not other:
            leader[one] = other
            for x, edge in moves.pop(one).items():
                pending.append((regions[edge.target], regions[moves[other].setdefault(x, edge).target]))
    classes: dict[Region, list[Region]] = {}
    for region in everything:
        classes.setdefault(find(region), []).append(region)
    for name, members in classes.items():
        horn.cnf.add(variable := horn.cnf.new("class", role, name))
        _forbid(horn, role, whole := joined(members), whole, question, variable)
    return horn
