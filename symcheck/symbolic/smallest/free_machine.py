"""The conditions on a machine whose transitions are free variables.

Here a model that over-approximates the decorations does no harm: if a closed superset of them has no
bad pair, neither have they. For the same reason a state may have several targets for one action, and
any one of them will do.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import pairwise, product

from symcheck.model.errors import Undecided
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.solvers.cnf import Cnf
from symcheck.symbolic.availability import races
from symcheck.symbolic.availability.paths import Messages
from symcheck.symbolic.decorations.conditions import races_after
from symcheck.symbolic.decorations.regions import Region
from symcheck.symbolic.engine import SymbolicEngine

# Z3 needs about 1 kB for each clause or variable.
_LARGEST_FORMULA = 8_000_000


class Specification:
    """What the protocol asks of any machine for one role."""

    def __init__(self, engine: SymbolicEngine, role: str) -> None:
        protocol = engine.protocol
        self.role = role
        self.deadline = engine.solver.deadline
        self.region_of = engine.views([role], full=False)[role]
        self.regions = list(dict.fromkeys(self.region_of))
        self.root = self.region_of[protocol.root]
        self.actions = list(protocol.alphabet(role))
        targets = (self.region_of[edge.target] for edge in protocol.involving[role])
        self.entries = list(dict.fromkeys([self.root, *targets]))
        """The regions in which a word of the role can leave the protocol."""
        self.overtakers: dict[Interaction, list[Action]] = {}
        """For an interaction of the role, the receives whose messages can arrive before it happens."""
        for receive in (action for action in self.actions if not action.is_send):
            messages = [Messages(receive.peer, role, (receive.label,))]
            candidates = (
                (edge, race)
                for edge in protocol.involving[role]
                if (x := edge.seen_by(role))
                for race in races_after(role, x, edge.target, messages, "exact")
            )
            for edge in races.possible(protocol, candidates, engine.solver, full=False):
                self.overtakers.setdefault(edge, []).append(receive)


class _Sends:
    """A state's sends in a row, with a variable for each prefix and suffix that says: it has one of these.

    "No send but these few" then takes a few clauses, not one for each send of the role.
    """

    def __init__(self, cnf: Cnf, has: Mapping[Action, int]) -> None:
        self.place = {x: index for index, x in enumerate(x for x in has if x.is_send)}
        self.each = [has[x] for x in self.place]
        self.up_to = self._running_or(cnf, self.each)
        self.from_on = self._running_or(cnf, self.each[::-1])[::-1]

    @staticmethod
    def _running_or(cnf: Cnf, variables: list[int]) -> list[int]:
        running = variables[:1]
        for variable in variables[1:]:
            running.append(cnf.new("some_send", len(cnf.names)))
            cnf.clauses += [(-running[-2], running[-1]), (-variable, running[-1])]
        return running

    def outside(self, allowed: Set[Action]) -> list[int]:
        """Variables that must all be false for the state to have only allowed sends."""
        places = {self.place[x] for x in allowed if x in self.place}
        if not places:
            return self.up_to[-1:]
        first, last = min(places), max(places)
        between = [self.each[index] for index in range(first, last) if index not in places]
        return [*self.up_to[max(first - 1, 0) : first], *between, *self.from_on[last + 1 : last + 2]]


class FreeMachine:
    """Clauses over d[s,G], has[s,x], go[s,x,s'] and final[s] that say: the machine passes.

    It passes `verify`, or with `refine` that check. A subclass may narrow what is possible.
    """

    def __init__(self, specification: Specification, size: int, refine: bool = False) -> None:
        self.specification = specification
        self.states = range(size)
        self.cnf = cnf = Cnf()
        self.final = [cnf.new("final", s) for s in self.states]
        self.d: dict[Region, dict[int, int]] = {}
        for region in specification.regions:
            self._keep_within_bounds()
            self.d[region] = {s: cnf.new("d", s, region) for s in self.states if self.may_decorate(s, region)}
        self.has = [{x: cnf.new("has", s, x) for x in self.foreign_sends(s)} for s in self.states]
        self.go: dict[tuple[int, Action], dict[int, int]] = {}
        self._declare_transitions()
        self._sends = [_Sends(cnf, has) for has in self.has]
        for region in specification.regions:
            self._keep_within_bounds()
            for s, d in self.d[region].items():
                self._close(s, region, d)
                self._conditions(s, region, d, refine)

    def may_decorate(self, state: int, region: Region) -> bool:
        return True

    def foreign_sends(self, state: int) -> Iterable[Action]:
        """Sends that the state may have, although the protocol lacks them."""
        return ()

    def targets(self, state: int, action: Action, after: Region) -> Iterable[int]:
        """Where a transition may go, if it leads the protocol to `after`."""
        return self.d[after]

    def arrivals(self, region: Region) -> Mapping[int, int]:
        """For each target, the variable that holds once a transition to it has led to the region."""
        return self.d[region]

    def _keep_within_bounds(self) -> None:
        self.specification.deadline.check()
        if len(self.cnf.names) + len(self.cnf.clauses) > _LARGEST_FORMULA:
            raise Undecided("the formula grew too large for memory")

    def _after(self, edges: list[Interaction]) -> Iterable[Region]:
        return dict.fromkeys(self.specification.region_of[edge.target] for edge in edges)

    def _declare_transitions(self) -> None:
        cnf = self.cnf
        for region in self.specification.regions:
            self._keep_within_bounds()
            for x, edges in region.offers.items():
                for s, after in product(self.d[region], self._after(edges)):
                    if x not in self.has[s]:
                        self.has[s][x] = cnf.new("has", s, x)
                    go = self.go.setdefault((s, x), {})
                    go.update((t, cnf.new("go", s, x, t)) for t in self.targets(s, x, after) if t not in go)
        for (s, x), go in self.go.items():
            cnf.add(-self.has[s][x], *go.values())
            cnf.clauses.extend((-variable, self.has[s][x]) for variable in go.values())

    def _close(self, s: int, region: Region, d: int) -> None:
        clauses = self.cnf.clauses
        for after in region.silent:
            clauses.append((-d, self.d[after][s]) if s in self.d[after] else (-d,))
        for x, edges in region.offers.items():
            for there in map(self.arrivals, self._after(edges)):
                clauses += [
                    (-d, -go, there[t]) if t in there else (-d, -go) for t, go in self.go[s, x].items()
                ]

    def _conditions(self, s: int, region: Region, d: int, refine: bool) -> None:
        cnf, has = self.cnf, self.has[s]
        if region.ends:
            cnf.add(-d, self.final[s])
        if region.sure is not None:
            cnf.clauses += [(-d, -wrong) for wrong in self._sends[s].outside(region.sure)]
        if refine and any(x.is_send for x in region.offers):
            # Any other send would violate send validity, since the role's own choice has no silent edge.
            cnf.add(-d, *(has[x] for x in region.offers))
        for x, edges in region.offers.items():
            if not (refine and x.is_send):
                cnf.add(-d, has[x])
            for edge in edges:
                overtakers = self.specification.overtakers.get(edge, ())
                cnf.clauses += [(-d, -has[x], -has[y]) for y in overtakers if y in has]

    def order(self, states: Sequence[int]) -> None:
        """Break the symmetry of interchangeable states: sort them by the first entry that decorates each."""
        cnf = self.cnf
        for lower, upper in pairwise(states):
            so_far: list[int] = []
            for region in self.specification.entries:
                met = cnf.new("met", lower, region)
                cnf.add(-met, self.d[region][lower], *so_far)
                cnf.add(-self.d[region][upper], met)
                so_far = [met]
