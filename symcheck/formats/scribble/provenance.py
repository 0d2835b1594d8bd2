"""Which statements each interaction of a protocol came from."""

from __future__ import annotations

from typing import NamedTuple

from symcheck.formats.scribble.calls import trace_calls
from symcheck.formats.scribble.expansion import Inlining
from symcheck.formats.scribble.merging import Merger
from symcheck.formats.scribble.modules import choose, load_modules
from symcheck.formats.scribble.points import PointNumbering
from symcheck.formats.scribble.tails import follow_tails
from symcheck.model.limits import Limits
from symcheck.model.protocol import Interaction, Origin, Protocol
from symcheck.model.source import Location


class Statement(NamedTuple):
    location: Location
    names: dict[str, str]
    """What each role is called there."""
    is_last: bool
    """It is not one of the earlier receivers of a message to several."""


def provenance(protocol: Protocol, origin: Origin, limits: Limits) -> dict[Interaction, list[Statement]]:
    module = load_modules(origin.source, origin.import_paths, origin.encoding, limits)
    main = module.protocols.get(protocol.name or "") or choose(module, protocol.name)
    expansion = Inlining(main, trace_calls(main, limits))
    if follow_tails(expansion, limits):
        return _by_location(protocol, main.location)
    numbering = PointNumbering(expansion, limits)
    points = numbering.points

    def statement(index: int) -> Statement:
        where = points[index].step.location
        is_last = points[index].next[0] != index + 1 or points[index + 1].step.location != where
        names = {player: role for role, player in numbering.copy_at(index).role.items()}
        return Statement(where, names, is_last)

    merger = Merger(points, limits)
    read = merger.in_file_order()
    return {
        edge: [
            statement(index)
            for index in merger.subterms[raw.source]
            if points[index].message == (raw.sender, raw.receiver, raw.label, raw.payload)
        ]
        for edge, raw in zip(protocol.interactions, read, strict=True)
    }


def _by_location(protocol: Protocol, otherwise: Location) -> dict[Interaction, list[Statement]]:
    """A guess, for statements after an endless loop. An edit that rests on it is checked like any other."""
    names = {role: role for role in protocol.roles}
    return {edge: [Statement(edge.location or otherwise, names, True)] for edge in protocol.interactions}
