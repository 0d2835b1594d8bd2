"""What a protocol asks of any machine for one role: the input to both `smallest/` and `nearest/`.

That is the role's view of the protocol, cut into regions by τ-contraction, and which messages can overtake
which steps. Neither depends on the machine, so one specification serves every formula of a search.
"""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable
from functools import cache

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.model.question import Question
from symcheck.solvers.solver import Solver
from symcheck.symbolic.availability import races, slicing
from symcheck.symbolic.availability.liveness import Liveness
from symcheck.symbolic.availability.messages import races_after, wanted
from symcheck.symbolic.decorations.regions import Region, distinct
from symcheck.symbolic.engine import SymbolicEngine


class Specification:
    def __init__(self, question: Question, role: str, deadline: Deadline) -> None:
        self.question = question
        self.refine = question.command == "refine"
        self.role = role
        self.deadline = deadline
        self.engine = SymbolicEngine(question.protocol, Solver(deadline))
        self.region_of = self.engine.views([role], full=False)[role]
        self.regions = distinct(self.region_of)
        self.root = self.region_of[question.protocol.root]
        self.actions = list(question.protocol.alphabet(role))
        self.interactions = question.protocol.involving[role]
        self.entries = list(dict.fromkeys([self.root, *self.after(self.interactions)]))
        """The regions in which the protocol can be straight after a word of the role."""
        self._overtakes: dict[tuple[Interaction, Action], bool] = {}

    def after(self, edges: Iterable[Interaction]) -> Iterable[Region]:
        return dict.fromkeys(self.region_of[edge.target] for edge in edges)

    def overtakers(
        self, edges: Collection[Interaction], among: Container[Action]
    ) -> dict[Interaction, list[Action]]:
        """For each of these interactions of the role, the receives whose messages can arrive before it."""
        protocol, network = self.question.protocol, self.question.network
        role, known = self.role, self._overtakes
        receives = [action for action in self.actions if not action.is_send and action in among]
        alone, liveness = cache(lambda receive: wanted(role, [receive], network)), Liveness(protocol)
        together = wanted(role, receives, network)

        def suspects(x: Action, edge: Interaction) -> Iterable[Action]:
            """The receives to ask about. Where they outnumber the edges, slicing rules some out first."""
            if len(edges) > len(receives):
                return receives
            cuts = (
                slicing.pruned(protocol, race.messages, [race.start], liveness)
                for race in races_after(role, x, edge.target, together, "exact")
            )
            goals = (goal for cut in cuts for some in cut.goals.values() for goal in some)
            return dict.fromkeys(y for goal in goals if (y := goal.seen_by(role)))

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
