"""The clauses of a path query that carry blocking along the chosen edges."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from symcheck.model.network import Network
from symcheck.model.protocol import Interaction
from symcheck.solvers.cnf import Cnf
from symcheck.symbolic.availability.slicing import Slice
from symcheck.symbolic.blocking import Blockable, spreading

BlockedLiterals = dict[Blockable, int]
"""For each part that may be stuck at some point, the variable that says so."""


class PathVariables(NamedTuple):
    """The variables of a path query that blocking depends on."""

    true: int
    starts: list[tuple[int, int, list[Blockable]]]
    """Each start's variable, its subterm, and what is stuck there."""
    edges: Mapping[Interaction, int]
    sought: Mapping[Blockable, int]


class _WayIn(NamedTuple):
    """A way into a subterm."""

    chosen: int
    stuck: BlockedLiterals
    is_private: bool
    """Whether no other arrival has this very table, so that it may be changed and need not be copied."""


class StuckParts:
    """Blocking is pushed along the chosen edges, and never reaches a part that is sought.

    A part keeps its variable from one subterm to the next wherever nothing can change it. Only where ways
    that differ in it meet does it get a new one, which each way implies.
    """

    def __init__(self, cnf: Cnf, network: Network, cut: Slice, choices: PathVariables) -> None:
        self.cnf = cnf
        self.network = network
        self.slice = cut
        self.choices = choices
        self._tracked = self._parts_to_track()
        self._arrivals: dict[int, list[_WayIn]] = {subterm: [] for subterm in cut.edges}
        self._merged: dict[int, BlockedLiterals] = {}
        """The new variables of each subterm where ways meet."""

    def encode(self) -> None:
        for chosen, subterm, parts in self.choices.starts:
            stuck = {part: self.choices.true for part in parts if part in self._tracked}
            self._arrivals[subterm].append(_WayIn(chosen, stuck, is_private=False))
        for subterm, choice in self.slice.edges.items():
            here, is_private = self._enter(subterm)
            for edge in choice:
                self._arrivals[edge.target].append(self._pass(edge, here, is_private and len(choice) == 1))
        # Only now are the arrivals at the head of a cycle all known.
        for subterm, merged in self._merged.items():
            for arrival in self._arrivals[subterm]:
                for part, variable in arrival.stuck.items():
                    if part in merged:
                        self.cnf.add(-arrival.chosen, -variable, merged[part])

    def _enter(self, subterm: int) -> tuple[BlockedLiterals, bool]:
        """What is stuck at the subterm, and whether that table may be changed."""
        arrivals = self._arrivals[subterm]
        here: BlockedLiterals = {}
        if subterm in self.slice.heads:
            varying = list(self._tracked)
        elif len(arrivals) == 1:
            return arrivals[0].stuck, arrivals[0].is_private
        else:
            tables = list({id(arrival.stuck): arrival.stuck for arrival in arrivals}.values())
            for table in tables:
                here.update(table)
            varying = [part for part in here if any(table.get(part) != here[part] for table in tables)]
        if varying:
            self._merged[subterm] = {part: self._new(subterm, part) for part in varying}
            here.update(self._merged[subterm])
        return here, False

    def _pass(self, edge: Interaction, stuck: BlockedLiterals, is_private: bool) -> _WayIn:
        chosen = self.choices.edges[edge]
        for cause, effect in spreading(self.network, edge):
            if cause not in stuck:
                continue
            sought = self.choices.sought.get(effect)
            if sought == self.choices.true:
                self.cnf.add(-chosen, -stuck[cause])
            elif sought is not None:
                self.cnf.add(-chosen, -stuck[cause], -sought)
            if effect not in self._tracked or stuck.get(effect) in (stuck[cause], self.choices.true):
                continue
            if not is_private:
                stuck, is_private = stuck.copy(), True
            stuck[effect] = self._either(edge, stuck[cause], stuck.get(effect))
        return _WayIn(chosen, stuck, is_private)

    def _either(self, edge: Interaction, cause: int, already: int | None) -> int:
        """The effect's variable after the edge."""
        if already is None or cause == self.choices.true:
            return cause
        either = self.cnf.new("blocked_after", f"G{edge.source}", edge)
        self.cnf.add(-cause, either)
        self.cnf.add(-already, either)
        return either

    def _new(self, subterm: int, part: Blockable) -> int:
        if isinstance(part, str):
            return self.cnf.new("blocked", f"G{subterm}", part)
        return self.cnf.new("clogged", f"G{subterm}", *part)

    def _parts_to_track(self) -> dict[Blockable, None]:
        """Those that can come to be stuck, and that pass it on. One that is sought for sure never is."""
        effects: dict[Blockable, dict[Blockable, None]] = {}
        for edge in self.choices.edges:
            for cause, effect in spreading(self.network, edge):
                if self.choices.sought.get(cause) != self.choices.true:
                    effects.setdefault(cause, {})[effect] = None
        tracked: dict[Blockable, None] = {}
        pending = [part for _, _, parts in self.choices.starts for part in parts]
        while pending:
            part = pending.pop()
            if part in effects and part not in tracked:
                tracked[part] = None
                pending += effects[part]
        return tracked
