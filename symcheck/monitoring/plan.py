"""What all conversations by one protocol share."""

from __future__ import annotations

import weakref
from functools import cached_property
from typing import TYPE_CHECKING

from symcheck.driver.options import Options
from symcheck.driver.selection import require_role
from symcheck.driver.task import Task
from symcheck.execution.behaviour import Canonical
from symcheck.model.arguments import require_protocol
from symcheck.model.errors import InputError, Undecided
from symcheck.model.limits import Deadline
from symcheck.model.network import NETWORKS
from symcheck.model.protocol import Protocol

if TYPE_CHECKING:
    from symcheck.execution.data.stepping import Stepper
    from symcheck.model.protocol import Interaction
    from symcheck.monitoring.belief_formulas import BeliefFormulas
    from symcheck.monitoring.guessing import Guessing

_SPARE_STATES = 10_000
"""Canonical states that are kept beyond one for each subterm. There can be exponentially many."""
_MOST_QUERIES = 2_000
"""Z3 keeps something of every query, so its context is renewed after so many."""
# A program may make a monitor for each connection.
_implementable_on: dict[int, set[str]] = {}


class Plan:
    """The protocol, its canonical machines and their caches. With a `role`, only that one is followed."""

    def __init__(self, protocol: Protocol, role: str | None, options: Options, deadline: Deadline) -> None:
        require_protocol(protocol)
        self.protocol, self.deadline, self.budget = protocol, deadline, options.budget
        self.network = NETWORKS[options.network]
        self.role = None if role is None else protocol.aliases.get(role, role)
        if self.role is not None:
            require_role(protocol, self.role)
        require_implementable(protocol, options)
        self.roles = protocol.roles if self.role is None else (self.role,)
        self.canonical = {name: Canonical(protocol, name) for name in self.roles}
        self._guessing: dict[str, Guessing] = {}
        self._formulas: dict[str, BeliefFormulas] = {}

    def tidy(self) -> None:
        for canonical in self.canonical.values():
            canonical.forget_if_many(len(self.protocol.edges) + _SPARE_STATES)
        self._formulas = {
            role: formulas
            for role, formulas in self._formulas.items()
            if formulas.solver.backend.answered < _MOST_QUERIES
        }

    @cached_property
    def stepper(self) -> Stepper[Interaction]:
        from symcheck.execution.data.stepping import of_protocol

        return of_protocol(self.protocol)

    def guessing(self, role: str) -> Guessing:
        from symcheck.monitoring.guessing import Guessing

        if role not in self._guessing:
            self._guessing[role] = Guessing(self.stepper, role)
        return self._guessing[role]

    def formulas_of(self, role: str) -> BeliefFormulas:
        from symcheck.monitoring.belief_formulas import BeliefFormulas

        if role not in self._formulas:
            self._formulas[role] = BeliefFormulas(self.protocol, role, self.deadline, self.budget)
        return self._formulas[role]


def require_implementable(protocol: Protocol, options: Options) -> None:
    """Refuse an unimplementable protocol, whose canonical machines would allow more than it does."""
    if options.network in _implementable_on.get(id(protocol), ()):
        return
    result = Task.named("check", protocol, (), None, None, options).run()
    if result.verdict == "unknown":
        raise Undecided(f"it is not known whether the protocol is implementable: {result.reason}")
    if result.violations:
        first, on = (
            result.violations[0],
            "" if options.network == "p2p" else f" on the {options.network} network",
        )
        raise InputError(
            f"the protocol is not implementable{on}, so no system can be held against it: {first.message}",
            first.location,
            hint=f"`{NETWORKS[options.network].asking('symcheck check')}` explains it",
        )
    if id(protocol) not in _implementable_on:
        weakref.finalize(protocol, _implementable_on.pop, id(protocol), None)
    _implementable_on.setdefault(id(protocol), set()).add(options.network)
