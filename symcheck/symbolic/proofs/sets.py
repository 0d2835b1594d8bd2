"""Formulas that prove that the sets of `check` miss no pair, at the lone regions and the covered sets."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property

from symcheck.solvers.cnf import Variables
from symcheck.symbolic.decorations.regions import Region, Regions
from symcheck.symbolic.proofs.formulas import Formulas, in_parts
from symcheck.symbolic.proofs.rows import steps_of


class Cover:
    """The pairs that are claimed: any two regions of a closed set, and each lone region with itself."""

    def __init__(
        self, role: str, regions: Regions, closed: Mapping[str, Collection[Region]], lone: Collection[Region]
    ) -> None:
        self.role = role
        self.regions = regions
        self.closed = closed
        self.lone = lone

    @cached_property
    def _holding(self) -> dict[Region, list[str]]:
        holding: dict[Region, list[str]] = {}
        for state, members in self.closed.items():
            for region in members:
                holding.setdefault(region, []).append(state)
        return holding

    def prove(self, formulas: Formulas, covered: Collection[Collection[Region]]) -> None:
        """Claim that the pairs include the root's, those after a lone region, and those of `covered`."""
        singles = [region for members in covered if len(members) == 1 for region in members]
        for part in in_parts([self.regions[0], *singles]):
            inside: Variables[Region] = Variables(formulas.cnf, "in", self.role)
            ways = [inside[region] for region in part]
            self._forbid_claimed(formulas, inside)
            formulas.end_part(ways)
        self._prove_lone(formulas)
        for members in covered:
            if len(members) > 1:
                self._prove_covered(formulas, members)

    def _prove_lone(self, formulas: Formulas) -> None:
        """Claim that each lone region has at most one step, which is the role's, to a claimed region.

        Such a region violates nothing with itself, and leads to no two different regions.
        """
        for part in in_parts(self.lone):
            cnf = formulas.cnf
            next_in: Variables[Region] = Variables(cnf, "next_in", self.role)
            ways = []
            for region in part:
                steps = steps_of(region, self.regions)
                if region.silent or len(steps) > 1:
                    ways.append(cnf.new("not_lone", self.role, region))
                elif steps:
                    ((_, after),) = steps
                    ways.append(next_in[after])
            self._forbid_claimed(formulas, next_in)
            formulas.end_part(ways)

    def _forbid_claimed(self, formulas: Formulas, variables: Mapping[Region, int]) -> None:
        for region, variable in variables.items():
            if region in self.lone or region in self._holding:
                formulas.cnf.clauses.append((-variable,))

    def _prove_covered(self, formulas: Formulas, members: Collection[Region]) -> None:
        """Claim that any two of the members lie together in some closed set."""
        cnf = formulas.cnf
        wrong = cnf.new("uncovered", self.role)
        sides: list[Variables[str]] = []
        for side in ("left", "right"):
            chosen: Variables[Region] = Variables(cnf, side, self.role)
            lies_in: Variables[str] = Variables(cnf, f"{side}_in", self.role)
            for region in members:
                for state in self._holding.get(region, ()):
                    cnf.add(-chosen[region], lies_in[state])
            cnf.add(-wrong, *(chosen[region] for region in members))
            sides.append(lies_in)
        left_in, right_in = sides
        for holder in left_in:
            cnf.add(-left_in[holder], -right_in[holder])
        formulas.end_part([wrong])
