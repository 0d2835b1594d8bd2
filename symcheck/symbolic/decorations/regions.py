"""A role's view of the protocol, cut into *regions*: the units that get a variable in a formula.

Under full grounding a region is one subterm. Otherwise it is a node of the role's τ-contraction.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from symcheck.model.machine import Action, Machine
from symcheck.model.protocol import Interaction, Protocol
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver
from symcheck.symbolic.decorations.tau_contraction import Contraction


@dataclass(slots=True, eq=False)
class Region:
    subterm: int
    """The subterm after which the region is named."""
    offers: dict[Action, list[Interaction]]
    silent: Sequence[Region]
    ends: bool
    sure: Collection[Action] | None = None
    """The sends that it can reach. None where the regions after its silent edges answer for it."""

    def cannot_reach(self, send: Action) -> bool:
        return self.sure is not None and send not in self.sure

    def __str__(self) -> str:
        return f"G{self.subterm}"


Regions = dict[int, Region]
"""The region of the root, of each end of the role's interactions, and of each subterm that names one."""


def singletons(protocol: Protocol, role: str) -> Regions:
    """One region for each subterm. `solve_can_reach` fills in their `sure`."""
    regions = {subterm: Region(subterm, {}, (), subterm == protocol.end) for subterm in protocol.subterms}
    for region, choice in zip(regions.values(), protocol.edges, strict=True):
        silent = []
        for edge in choice:
            action = edge.seen_by(role)
            if action:
                region.offers[action] = [edge]
            else:
                silent.append(regions[edge.target])
        region.silent = silent
    return regions


def of_states(machine: Machine) -> Regions:
    """A machine in the protocol's place, to be walked against another. Region n is its nth state."""
    numbers = {state: number for number, state in enumerate(machine.states)}
    regions = {number: Region(number, {}, (), False) for number in numbers.values()}
    for step in machine.transitions:
        source, action = numbers[step.source], step.action
        edge = Interaction(source, machine.role, action.peer, action.label, numbers[step.target])
        regions[source].offers[action] = [edge]
    return regions


def solve_can_reach(views: dict[str, Regions], solver: Solver) -> None:
    """Fill in `sure` from a query of its own, since the conditions use "can reach" negated."""
    horn = Cnf(horn=True)
    meaning: dict[int, tuple[set[Action], Action]] = {}
    for role, view in views.items():
        regions = view.values()
        sure: dict[Region, set[Action]] = {region: set() for region in regions}
        for send in dict.fromkeys(x for region in regions for x in region.offers if x.is_send):
            solver.deadline.check()
            reach = {region: horn.new("reach", role, region, send) for region in regions}
            for region, variable in reach.items():
                meaning[variable] = sure[region], send
                if send in region.offers:
                    horn.add(variable)
                horn.clauses.extend((-reach[after], variable) for after in region.silent)
        for region in regions:
            region.sure = sure[region]
    for variable in solver.forced(horn, meaning):
        sends, send = meaning[variable]
        sends.add(send)


def contracted(protocol: Protocol, role: str, contraction: Contraction) -> Regions:
    """The regions of a role's contraction.

    It has no silent cycle, so every silent path ends in a region that has no silent edge. A subterm cannot
    reach a send only if one of those that it leads to does not offer it, so they alone have `sure`.
    """
    regions: Regions = {}
    node_of = contraction.node_of
    for edge, action in zip(contraction.edges, protocol.actions(role), strict=True):
        node = node_of.get(edge.source, edge.source)
        if node in regions:
            regions[node].offers.setdefault(action, []).append(edge)
        else:
            offers = {action: [edge]}
            regions[node] = Region(node, offers, (), False, offers)
    entries = (node_of.get(g, g) for g in (protocol.root, *(edge.target for edge in contraction.edges)))
    for node in chain(entries, contraction.silent, *contraction.silent.values()):
        if node not in regions:
            regions[node] = Region(node, {}, (), node == protocol.end, ())
    for node, after in contraction.silent.items():
        if after:
            regions[node].silent, regions[node].sure = [regions[other] for other in after], None
    return regions | {subterm: regions[node] for subterm, node in node_of.items()}


def distinct(regions: Regions) -> list[Region]:
    return sorted(set(regions.values()), key=lambda region: region.subterm)


def closure(first: Iterable[Region]) -> list[Region]:
    """The given regions, and then all that silent edges lead to from them."""
    seen = dict.fromkeys(first)
    parts = list(seen)
    for part in parts:
        for after in part.silent:
            if after not in seen:
                seen[after] = None
                parts.append(after)
    return parts


def joined(parts: Sequence[Region]) -> Region:
    """One region that stands for all of `parts`, which are closed under silent edges."""
    if len(parts) == 1:
        return parts[0]
    whole = Region(parts[0].subterm, {}, (), any(part.ends for part in parts))
    for part in parts:
        for action, edges in part.offers.items():
            whole.offers.setdefault(action, []).extend(edges)
        if part.sure is not None:
            whole.sure = part.sure if whole.sure is None else {x for x in part.sure if x in whole.sure}
    return whole


class Stops:
    """Finds a *stop* after a subterm: a region that silent edges lead to, and that has none itself.

    In an implementable protocol, all stops after a subterm can reach the same sends, so one answers for all.
    """

    def __init__(self, views: dict[str, Regions]) -> None:
        self.views = views
        self._known: dict[Region, Region] = {}

    def after(self, role: str, subterm: int) -> Region:
        passed, region = [], self.views[role][subterm]
        while region.silent:
            passed.append(region)
            region = self._known.get(region, region.silent[0])
        self._known.update(dict.fromkeys(passed, region))
        return region
