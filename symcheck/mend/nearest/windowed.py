"""The MaxSAT formula for repairs within a window, and a relaxation that bounds the cost of any repair."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from symcheck.mend.nearest.edited import Edited
from symcheck.mend.nearest.window import Cell, Window
from symcheck.model.machine import Action
from symcheck.symbolic.decorations.regions import Region

_ANYWHERE = -1


class Windowed(Edited):
    """The formula for repairs within a window.

    If `loose`, it is the relaxation: every repair of the whole machine is a model with no more edits. A model
    may then edit some transition outside the window, lead one to a state that it does not name, or give the
    window's actions to such a state. A model that does none of this is *precise*. If not `loose`, all models
    are precise, and only the states near the faults take part.
    """

    def __init__(self, window: Window, ports: int, spare: int, loose: bool) -> None:
        self.window, self.loose = window, loose
        self._reached: dict[Region, int] = {}
        super().__init__(window.specification, window.machine, ports, spare, window, every_state=loose)
        cnf = self.cnf
        self._imprecise, self._afar = cnf.new("imprecise"), cnf.new("afar")
        self._outside = [cnf.new("elsewhere")]
        """Variables that each stand for an edit outside the window."""
        cnf.add(-self._outside[0], *[self._imprecise] * loose)
        cnf.clauses += [(-go[_ANYWHERE], self._imprecise) for go in self.go.values() if loose]
        self._pin_ways()
        self._require_hosts()
        self._find_reached()
        self._prefer_near()

    def targets(self, state: int, action: Action, after: Region) -> Iterable[int]:
        return [*super().targets(state, action, after), *[_ANYWHERE] * self.loose]

    def arrivals(self, region: Region) -> Mapping[int, int]:
        table = super().arrivals(region)
        if self.loose and _ANYWHERE not in table:
            self._arrivals[region][_ANYWHERE] = self._is_reached(region)
        return table

    def unedited(self) -> list[int]:
        return [*super().unedited(), *(-edit for edit in self._outside)]

    def preferences(self) -> list[list[int]]:
        fewer_states, *others = super().preferences()
        return [fewer_states, [-self._imprecise], [-self._afar], *others]

    def is_precise(self, true: Callable[[int], bool]) -> bool:
        return not true(self._imprecise)

    def length(self, true: Callable[[int], bool]) -> int:
        return sum(true(abs(literal)) != (literal > 0) for literal in self.unedited())

    def _is_reached(self, region: Region) -> int:
        return self._reached.get(region) or self._reached.setdefault(region, self.cnf.new("reached", region))

    def _pin_ways(self) -> None:
        """A region still decorates its state, unless a transition on the way there is edited."""
        cnf = self.cnf
        cnf.add(start := cnf.new("way"))
        # For each cell: that no edit in the window cuts its way, and the edit outside it that could.
        intact: dict[Cell, tuple[int, list[int]]] = {}
        for (state, region), way in self.window.ways.items():
            whole, outside = intact[way[0]] if way else (start, [])
            if way and (step := way[1]):
                source = self.number.get(step.source)
                if source is not None and step.action in self.has[source]:
                    cnf.add(-whole, -self.stays(source, step.action), whole := cnf.new("way", state, region))
                if step.action not in self.known:
                    outside = self._outside[:1]
            intact[state, region] = whole, outside
            if region in self.d:
                cnf.add(-whole, *outside, self.d[region][self.number[state]])

    def _require_hosts(self) -> None:
        """Each region that is reached decorates some state: one in the window, or one that is edited."""
        cnf, added = self.cnf, dict[Action, int]()
        for region, offers in self.part.items():
            hosts = list(self.d[region].values())
            if self.loose:
                hosts.append(stranger := cnf.new("stranger", region))
                cnf.add(-stranger, self._imprecise)
                needs = [added.get(x) or added.setdefault(x, cnf.new("added", x)) for x in offers]
                if not self._may_choose(region):
                    cnf.clauses += [(-stranger, need) for need in needs]
                elif len(offers) == len(region.offers):
                    cnf.add(-stranger, *needs)
            cnf.add(-self._is_reached(region), *hosts)
        self._outside += added.values()

    def _find_reached(self) -> None:
        """All regions are reached, but for those behind a send that `refine` lets the machine leave out."""
        cnf, reached = self.cnf, self._is_reached
        if not self.specification.refine:
            cnf.clauses += [(reached(region),) for region in self.part]
            return
        cnf.add(reached(self.specification.root))
        for region in self.specification.regions:
            onward = [reached(after) for _, _, after in self.window.leaving(region)]
            if self._may_choose(region):
                cnf.add(-reached(region), *onward)
            else:
                cnf.clauses += [(-reached(region), after) for after in onward]
        cnf.clauses += [(-d, reached(region)) for region, states in self.d.items() for d in states.values()]

    def _may_choose(self, region: Region) -> bool:
        return self.specification.refine and any(x.is_send for x in region.offers)

    def _prefer_near(self) -> None:
        """Prefer edits near the fault. A far one may break what the window cannot see."""
        cnf, near = self.cnf, self.window.near
        for state, name in enumerate(self.names):
            if name not in near and name in self.window.decorated:
                cnf.clauses += [(-choice[state], self._afar) for choice in self.stands_for.values()]
            if name not in near and name in self.machine.outgoing:
                cnf.clauses += [(literal, self._afar) for literal in self.unedited_at(state)]
