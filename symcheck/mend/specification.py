"""What a protocol asks of any machine for one role."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable
from functools import cache

from symcheck.model.machine import Action
from symcheck.model.network import Network
from symcheck.model.protocol import Interaction
from symcheck.symbolic.availability import races, slicing
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.availability.messages import races_after, wanted
from symcheck.symbolic.decorations.regions import distinct
from symcheck.symbolic.engine import SymbolicEngine


class Specification:
    def __init__(self, engine: SymbolicEngine, role: str, network: Network) -> None:
        protocol = engine.protocol
        self.network = network
        self.role = role
        self.deadline = engine.solver.deadline
        self.region_of = engine.views([role], full=False)[role]
        self.regions = distinct(self.region_of)
        self.root = self.region_of[protocol.root]
        self.actions = list(protocol.alphabet(role))
        targets = (self.region_of[edge.target] for edge in protocol.involving[role])
        self.entries = list(dict.fromkeys([self.root, *targets]))
        """The regions in which a word of the role can leave the protocol."""
        self.engine = engine
        self._overtakes: dict[tuple[Interaction, Action], bool] = {}

    def overtakers(
        self, edges: Collection[Interaction], among: Container[Action]
    ) -> dict[Interaction, list[Action]]:
        """For each of these interactions of the role, the receives whose messages can arrive before it."""
        protocol, role, known = self.engine.protocol, self.role, self._overtakes
        receives = [action for action in self.actions if not action.is_send and action in among]
        alone, liveness = cache(lambda receive: wanted(role, [receive], self.network)), Liveness(protocol)
        together = wanted(role, receives, self.network)

        def suspects(x: Action, edge: Interaction) -> Iterable[Action]:
            if len(edges) > len(receives):
                return receives
            cuts = (
                slicing.pruned(protocol, race.messages, [race.start], liveness)
                for race in races_after(role, x, edge.target, together, "exact")
            )
            return {
                y: None
                for cut in cuts
                for goals in cut.goals.values()
                for e in goals
                if (y := e.seen_by(role))
            }

        candidates = [
            ((edge, receive), race)
            for edge in edges
            if (x := edge.seen_by(role))
            for receive in suspects(x, edge)
            for race in races_after(role, x, edge.target, alone(receive), "exact")
        ]
        fresh = [candidate for candidate in candidates if candidate[0] not in known]
        found = races.possible(protocol, fresh, self.engine.solver, full=False)
        known |= {pair: pair in found for pair, _ in fresh}
        table: dict[Interaction, list[Action]] = {edge: [] for edge in edges}
        for edge, receive in filter(known.get, (pair for pair, _ in candidates)):
            table[edge].append(receive)
        return table
