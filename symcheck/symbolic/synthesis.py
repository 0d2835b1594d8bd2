"""The conditions on a machine whose transitions are free variables.

Here a model that over-approximates the decorations does no harm: if a closed superset of them has no
bad pair, neither have they. For the same reason a state may have several targets for one action, and
any one of them will do.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.symbolic import races
from symcheck.symbolic.cnf import Cnf
from symcheck.symbolic.conditions import races_after
from symcheck.symbolic.engine import SymbolicEngine
from symcheck.symbolic.paths import Messages
from symcheck.symbolic.regions import Region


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


class FreeMachine:
    """Clauses over d[s,G], has[s,x], go[s,x,s'] and final[s] that say: the machine passes.

    It passes `verify`, or with `refine` that check. `foreign` gives each state's sends that the protocol
    lacks. `may_decorate` leaves out variables that are known to be false.
    """

    def __init__(
        self,
        specification: Specification,
        size: int,
        refine: bool = False,
        foreign: Sequence[Iterable[Action]] = (),
        may_decorate: Callable[[int, Region], bool] = lambda state, region: True,
    ) -> None:
        self.specification = specification
        self.states = range(size)
        self.cnf = cnf = Cnf()
        self.final = [cnf.new("final", s) for s in self.states]
        self.d = {
            region: {s: cnf.new("d", s, region) for s in self.states if may_decorate(s, region)}
            for region in specification.regions
        }
        self.has: list[dict[Action, int]] = [{} for _ in self.states]
        self.go: dict[tuple[int, Action], dict[int, int]] = {}
        for s, actions in enumerate(foreign):
            self.has[s] = {x: cnf.new("has", s, x) for x in actions}
        self._declare_transitions()
        for region in specification.regions:
            for s, d in self.d[region].items():
                specification.deadline.check()
                self._close(s, region, d)
                self._conditions(s, region, d, refine)

    def _declare_transitions(self) -> None:
        cnf = self.cnf
        for region in self.specification.regions:
            self.specification.deadline.check()
            for x, edges in region.offers.items():
                targets = {
                    t: None for edge in edges for t in self.d[self.specification.region_of[edge.target]]
                }
                for s in self.d[region]:
                    if x not in self.has[s]:
                        self.has[s][x] = cnf.new("has", s, x)
                    go = self.go.setdefault((s, x), {})
                    go.update((t, cnf.new("go", s, x, t)) for t in targets if t not in go)
        for (s, x), go in self.go.items():
            cnf.add(-self.has[s][x], *go.values())
            cnf.clauses.extend((-variable, self.has[s][x]) for variable in go.values())

    def _close(self, s: int, region: Region, d: int) -> None:
        clauses = self.cnf.clauses
        for after in region.silent:
            clauses.append((-d, self.d[after][s]) if s in self.d[after] else (-d,))
        for x, edges in region.offers.items():
            for after in dict.fromkeys(self.specification.region_of[edge.target] for edge in edges):
                there = self.d[after]
                clauses += [
                    (-d, -go, there[t]) if t in there else (-d, -go) for t, go in self.go[s, x].items()
                ]

    def _conditions(self, s: int, region: Region, d: int, refine: bool) -> None:
        cnf, has = self.cnf, self.has[s]
        if region.ends:
            cnf.add(-d, self.final[s])
        if region.sure is not None:
            cnf.clauses += [(-d, -own) for x, own in has.items() if x.is_send and region.cannot_reach(x)]
        if refine and any(x.is_send for x in region.offers):
            cnf.add(-d, *(own for x, own in has.items() if x.is_send))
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
