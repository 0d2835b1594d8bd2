"""Protocols in Scribble and nuScr (`.scr`, `.nuscr`): global ones here, and local ones in `local`.

`parser` turns each declaration into a flow graph, `modules` finds what is imported, `calls` decides
what can run, `expansion` replaces each `do`, and `merging` makes the result deterministic. Where statements
follow an endless loop, `tails` takes the place of `expansion`, and `interleaving` fits the parts together.
With refinements, `scopes` and `refinements` take the place of `merging`.

The parser is regular expressions and an explicit stack rather than lark. Importing lark and building an
LALR table for this grammar costs 0.05 s at every start, and it takes 4 s over 100,000 statements.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from symcheck.formats.scribble.calls import trace_calls, unreachable_statements
from symcheck.formats.scribble.expansion import expand
from symcheck.formats.scribble.interleaving import interleave
from symcheck.formats.scribble.merging import merge
from symcheck.formats.scribble.modules import choose, load_modules
from symcheck.formats.scribble.orphans import excuse_orphans
from symcheck.formats.scribble.syntax import refinement
from symcheck.formats.scribble.tails import follow_tails
from symcheck.model.limits import Limits
from symcheck.model.protocol import Draft, Interaction, Protocol
from symcheck.model.source import Source

if TYPE_CHECKING:
    from symcheck.model.data import Registers


def read_scribble(
    source: Source, name: str | None, import_paths: Sequence[str], encoding: str | None, limits: Limits
) -> Protocol:
    main = choose(load_modules(source, import_paths, encoding, limits), name)
    bodies = trace_calls(main, limits)
    flow, refined = follow_tails(main, bodies, limits), any(declaration.refined for declaration in bodies)
    interactions: Sequence[Interaction | Draft]
    registers: Registers = {}
    if flow and refined:
        raise refinement("statements follow an endless loop", main.location)
    if flow:
        live = flow.live
        interactions = interleave(flow, limits)
        notes = excuse_orphans(flow.orphans, interactions, limits)
    else:
        live = {declaration: body.live for declaration, body in bodies.items()}
        notes = []
        points = expand(main, bodies, limits)
        if refined:
            from symcheck.formats.scribble.refinements import with_registers
            from symcheck.formats.scribble.scopes import Scopes

            interactions, registers = with_registers(points, Scopes(main, bodies), limits)
        else:
            interactions = merge(points, limits, notes)
    notes += [*(note for declaration in live for note in declaration.notes), *unreachable_statements(live)]
    return Protocol(interactions, roles=main.roles, name=main.name, notes=notes, registers=registers)
