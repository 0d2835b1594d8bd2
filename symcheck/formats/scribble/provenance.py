"""Which statements each interaction came from, for editing a Scribble file. The file is read again."""

from __future__ import annotations

from typing import NamedTuple

from symcheck.formats.scribble.calls import trace_calls
from symcheck.formats.scribble.inlining import Inlining, message_of
from symcheck.formats.scribble.merging import Merger
from symcheck.formats.scribble.modules import choose, load_modules
from symcheck.formats.scribble.points import PointNumbering
from symcheck.formats.scribble.tails import follow_tails
from symcheck.model.limits import Limits
from symcheck.model.protocol import Interaction, Origin, Protocol
from symcheck.model.source import Location


class WrittenMessage(NamedTuple):
    location: Location
    names: dict[str, str]
    """For each role, its name in the protocol that has the statement."""
    is_last: bool
    """False for all but the last receiver of a message to several, as for B in `m() from A to B, C;`."""


def provenance(protocol: Protocol, origin: Origin, limits: Limits) -> dict[Interaction, list[WrittenMessage]]:
    module = load_modules(origin.source, origin.import_paths, origin.encoding, limits)
    main = module.protocols.get(protocol.name or "") or choose(module, protocol.name)
    inlining = Inlining(main, trace_calls(main, limits))
    if follow_tails(inlining, limits):
        # With endless loops this is a guess, which is safe: every edit is checked by reading it back.
        same = {role: role for role in protocol.roles}
        return {e: [WrittenMessage(e.location or main.location, same, True)] for e in protocol.interactions}
    numbering = PointNumbering(inlining, limits)
    points = numbering.points

    def statement(index: int) -> WrittenMessage:
        where = points[index].step.location
        is_last = points[index].next[0] != index + 1 or points[index + 1].step.location != where
        names = {player: role for role, player in numbering.copy_at(index).role.items()}
        return WrittenMessage(where, names, is_last)

    merger = Merger(points, limits)
    read = merger.in_file_order()
    return {
        edge: [statement(i) for i in merger.subterms[raw.source] if points[i].message == message_of(raw)]
        for edge, raw in zip(protocol.interactions, read, strict=True)
    }
