"""A role's view of the protocol, cut into regions: the units that get a variable.

Under full grounding a region is one subterm. Otherwise silent stretches are contracted first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass

from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction, Protocol
from symcheck.solvers.cnf import Cnf
from symcheck.solvers.solver import Solver


@dataclass(slots=True, eq=False)
class Region:
    subterm: int
    """The subterm that names it."""
    offers: dict[Action, list[Interaction]]
    silent: list[Region]
    ends: bool
    sure: Set[Action] | None = None
    """The sends that it can reach. None where the regions after its silent edges answer for it."""

    def cannot_reach(self, send: Action) -> bool:
        return self.sure is not None and send not in self.sure

    def __str__(self) -> str:
        return f"G{self.subterm}"


Regions = list[Region]
"""The region of each subterm."""


def singletons(protocol: Protocol, role: str) -> Regions:
    """One region for each subterm, with `sure` left open."""
    regions = [Region(subterm, {}, [], subterm == protocol.end) for subterm in protocol.subterms]
    for edge in protocol.interactions:
        if action := edge.seen_by(role):
            regions[edge.source].offers[action] = [edge]
        else:
            regions[edge.source].silent.append(regions[edge.target])
    return regions


def solve_can_reach(views: dict[str, Regions], solver: Solver) -> None:
    """Fill in `sure` from a query of its own, since the conditions use "can reach" negated."""
    horn = Cnf(horn=True)
    meaning: dict[int, tuple[set[Action], Action]] = {}
    for role, regions in views.items():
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


def contracted(protocol: Protocol, role: str) -> Regions:
    """Regions with silent cycles condensed, and with stretches that only lead on left out.

    Without cycles, every silent path ends in a region that has no silent edge. A subterm cannot reach
    a send only if one of those that it leads to does not offer it, so they alone have `sure`.
    """
    offers: dict[int, list[Interaction]] = {}
    for edge in protocol.involving[role]:
        offers.setdefault(edge.source, []).append(edge)
    silent = [[e.target for e in choice if e.sender != role != e.receiver] for choice in protocol.edges]
    region_of: dict[int, Region] = {}
    for component in _components(silent):
        after = list({region_of[t]: None for member in component for t in silent[member] if t in region_of})
        edges = [edge for member in component for edge in offers.get(member, ())]
        if len(after) == 1 and not edges:
            region = after[0]
        else:
            region = Region(min(component), {}, after, component[0] == protocol.end)
            for edge in edges:
                if action := edge.seen_by(role):
                    region.offers.setdefault(action, []).append(edge)
            if not after:
                region.sure = region.offers.keys()
        for member in component:
            region_of[member] = region
    return [region_of[subterm] for subterm in protocol.subterms]


def closures(regions: Regions) -> Callable[[int], tuple[Region, list[Region]]]:
    """For a subterm, all that silent edges lead to as one region, and the regions that it is made of."""
    known: dict[Region, tuple[Region, list[Region]]] = {}

    def closure(subterm: int) -> tuple[Region, list[Region]]:
        first = regions[subterm]
        if not first.silent:
            return first, [first]
        if first not in known:
            parts, seen = [first], {first}
            whole = Region(first.subterm, {}, [], False)
            for part in parts:
                for after in part.silent:
                    if after not in seen:
                        seen.add(after)
                        parts.append(after)
                for action, edges in part.offers.items():
                    whole.offers.setdefault(action, []).extend(edges)
                whole.ends |= part.ends
                if part.sure is not None:
                    whole.sure = part.sure if whole.sure is None else whole.sure & part.sure
            known[first] = whole, parts
        return known[first]

    return closure


def _components(successors: list[list[int]]) -> Iterator[list[int]]:
    """Strongly connected components, each after those that it leads to (Tarjan's, without recursion)."""
    finished = len(successors) + 1
    low = [0] * len(successors)
    open_nodes: list[int] = []
    # Edges mostly lead to later subterms, so from the back most nodes are done at once.
    for root in reversed(range(len(successors))):
        if low[root]:
            continue
        if all(low[after] for after in successors[root]):
            low[root] = finished
            yield [root]
            continue
        open_nodes.append(root)
        low[root] = len(open_nodes)
        path = [(root, low[root], iter(successors[root]))]
        while path:
            node, number, rest = path[-1]
            for after in rest:
                if not low[after]:
                    open_nodes.append(after)
                    low[after] = len(open_nodes)
                    path.append((after, low[after], iter(successors[after])))
                    break
                low[node] = min(low[node], low[after])
            else:
                path.pop()
                if low[node] == number:
                    component = open_nodes[number - 1 :]
                    del open_nodes[number - 1 :]
                    for member in component:
                        low[member] = finished
                    yield component
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
