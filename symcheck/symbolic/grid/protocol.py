"""Clauses for the conditions on a protocol, over pair[G,H]: one word of the role can lead to both."""

from __future__ import annotations

from collections.abc import Iterator

from symcheck.model.question import Condition, Fault, Question
from symcheck.symbolic.availability.messages import races_from, wanted
from symcheck.symbolic.decorations.conditions import sends
from symcheck.symbolic.decorations.regions import Region, Regions
from symcheck.symbolic.grid.horn import Horn

Pair = tuple[Region, Region]


def encode_protocol(horn: Horn, question: Question, role: str, regions: Regions) -> None:
    def steps(pair: Pair) -> Iterator[Pair]:
        g, h = pair
        for after in g.silent:
            yield after, h
        for after in h.silent:
            yield g, after
        for action, (left,) in g.offers.items():
            for right in h.offers.get(action, ()):
                yield regions[left.target], regions[right.target]

    pairs = horn.relation(("pair", role), (regions[0], regions[0]), steps, [regions.values()] * 2)
    receives_of = {h: wanted(role, h.offers, question.network) for h in regions.values()}
    for g in regions.values():
        horn.deadline.check()
        sends_of_g = sends(g.offers)
        for h, receives_of_h in receives_of.items():
            if any(map(h.cannot_reach, sends_of_g)):
                horn.forbid(Fault(Condition.SEND_VALIDITY, role, None), pairs[g, h])
            if sends_of_g and receives_of_h and question.rules == "exact":
                horn.forbid(Fault(Condition.NO_MIXED_CHOICE, role, None), pairs[g, h])
            # A subterm's offers are all sends or all receives.
            if receives_of_h and not sends_of_g:
                races = races_from(role, g.offers, g.offers, receives_of_h, question.rules)
                horn.forbid_races(Fault(Condition.RECEIVE_VALIDITY, role, None), races, pairs[g, h])
