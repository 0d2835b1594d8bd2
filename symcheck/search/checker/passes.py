"""Confirming a certificate: it is closed under steps, ignores no actor, and fulfils every obligation.

The checker works out each stubborn set and each step again. With exact queues it then looks at the terminal
strongly connected components. With abstract ones it solves the reachability game, by plain fixpoints.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from symcheck.model.errors import InternalError
from symcheck.model.graphs import components
from symcheck.model.limits import Deadline
from symcheck.search.checker.obligations import fulfilled_by, is_placeable, moves_owed, receives_owed
from symcheck.search.checker.stepping import SystemStepper
from symcheck.search.model.configurations import SUMMARY, Certificate, Configuration
from symcheck.search.model.system import Move, Obligation, System

Outcomes = dict[Configuration, dict[Move, list[Configuration]]]


def confirm_pass(system: System, certificate: Certificate, deadline: Deadline) -> None:
    """Raises `InternalError` unless the certificate shows that the system holds."""
    stepper = SystemStepper(system, certificate)
    if next(iter(certificate.seeds), None) != stepper.store.start:
        raise _refuted("does not begin at the start")
    edges = _edges(stepper, certificate, deadline)
    if certificate.abstraction:
        _confirm_game(stepper, edges, deadline)
        return
    for component in _terminal(edges):
        if _unfulfilled(stepper, edges, component, deadline):
            raise _refuted("has a terminal component that never pays what it owes")


def unfulfilled_in(system: System, component: Certificate, deadline: Deadline) -> list[Obligation]:
    """The obligations that are never fulfilled in a certificate which is one terminal component."""
    stepper = SystemStepper(system, component)
    edges = _edges(stepper, component, deadline)
    members = list(edges)
    if len(next(_terminal(edges))) < len(members):
        raise _refuted("has a failure that is no terminal component")
    return _unfulfilled(stepper, edges, members, deadline)


def _refuted(what: str) -> InternalError:
    return InternalError(f"the checker finds that the search's graph {what}")


def _edges(stepper: SystemStepper, certificate: Certificate, deadline: Deadline) -> Outcomes:
    edges: Outcomes = {}
    for config, seeds in certificate.seeds.items():
        deadline.check()
        moves = stepper.stubborn_moves(config, seeds)
        edges[config] = {move: stepper.outcomes(config, move) for move in moves}
        if any(after not in certificate.seeds for after in _successors(edges, config)):
            raise _refuted("lacks a configuration that a step of a stubborn set leads to")
        if any(stepper.system.is_cut_off(step.actor, step.target) for move in moves for step in move):
            raise _refuted("goes beyond the expansion")
    return edges


def _successors(edges: Outcomes, config: Configuration) -> list[Configuration]:
    return [after for outcomes in edges[config].values() for after in outcomes]


def _terminal(edges: Outcomes) -> Iterator[list[Configuration]]:
    """The terminal components that the first configuration leads to."""
    for component in components(next(iter(edges)), partial(_successors, edges)):
        members = set(component)
        if all(members.issuperset(_successors(edges, config)) for config in component):
            yield component


def _unfulfilled(
    stepper: SystemStepper, edges: Outcomes, component: list[Configuration], deadline: Deadline
) -> list[Obligation]:
    """What is never fulfilled stays owed, and an ignored actor stays able to move. So one member will do."""
    system, config = stepper.system, component[0]
    moves = {move for member in component for move in edges[member]}
    moved = {step.actor for move in moves for step in move}
    for actor in range(len(system.choices)):
        if actor not in moved and stepper.possible(config, actor):
            raise _refuted("ignores an actor that could move")
    fulfilled = {obligation for move in moves for obligation in fulfilled_by(system, move)}
    owed = [*receives_owed(stepper, config), *moves_owed(stepper, config)]
    unfulfilled = [obligation for obligation in owed if obligation not in fulfilled]
    return unfulfilled if is_placeable(stepper, config, deadline) else [Obligation("place"), *unfulfilled]


def _confirm_game(stepper: SystemStepper, edges: Outcomes, deadline: Deadline) -> None:
    system, game = stepper.system, _Game(stepper, edges, deadline)
    moves = {move for taken in edges.values() for move in taken}
    for actor in range(len(system.choices)):
        able = {config for config in edges if stepper.possible(config, actor)}
        if not game.is_won(able, {move for move in moves if any(step.actor == actor for step in move)}):
            raise _refuted("ignores an actor that could move")
    owing: dict[Obligation, set[Configuration]] = {}
    for config in edges:
        for obligation in _owed_if_abstract(stepper, config, deadline):
            owing.setdefault(obligation, set()).add(config)
    for obligation, configs in owing.items():
        if not game.is_won(configs, {move for move in moves if obligation in fulfilled_by(system, move)}):
            raise _refuted("has a configuration from which what is owed cannot be forced")


def _owed_if_abstract(stepper: SystemStepper, config: Configuration, deadline: Deadline) -> list[Obligation]:
    system, in_use = stepper.system, list(stepper.store.in_use(config))
    lanes = system.lanes.intersection(in_use)
    if any(SUMMARY in stepper.store.entries(config, lane) for lane in lanes):
        owed_queues, is_sure = in_use, lanes.isdisjoint(system.mixed_lanes)
    else:
        owed_queues = [queue for queue in in_use if queue not in lanes]
        is_sure = is_placeable(stepper, config, deadline)
    if not is_sure:
        raise _refuted("has a message that may never be placed")
    return [*(Obligation("receive", queue) for queue in owed_queues), *moves_owed(stepper, config)]


class _Game:
    def __init__(self, stepper: SystemStepper, edges: Outcomes, deadline: Deadline) -> None:
        self.stepper = stepper
        self.edges = edges
        self.deadline = deadline
        self._before: dict[Configuration, set[Configuration]] = {config: set() for config in edges}
        for config in edges:
            for after in _successors(edges, config):
                self._before[after].add(config)

    def is_won(self, configs: set[Configuration], goals: set[Move]) -> bool:
        """Whether one of the goal moves can be forced from each of the configurations."""
        at_a_goal = {config for config, moves in self.edges.items() if not goals.isdisjoint(moves)}
        won = self._forced(at_a_goal, None)
        while not configs <= won:
            before = len(won)
            for queue in self.stepper.follows:
                won = self._forced(self._draining(won, queue), None)
            if len(won) == before:
                return False
        return True

    def _draining(self, won: set[Configuration], queue: int) -> set[Configuration]:
        """The greatest set from which a win can be forced, or a read of the queue that stays in the set."""
        candidates, read = set(self.edges), Obligation("receive", queue)
        reads = [
            (config, outcomes)
            for config, moves in self.edges.items()
            for move, outcomes in moves.items()
            if read in fulfilled_by(self.stepper.system, move)
        ]
        while True:
            staying = {config for config, outcomes in reads if candidates.issuperset(outcomes)}
            fewer = self._forced(won | staying, queue)
            if fewer == candidates:
                return candidates
            candidates = fewer

    def _forced(self, won: set[Configuration], unwritten: int | None) -> set[Configuration]:
        """The attractor of `won`, by moves that do not write to the queue `unwritten`."""
        self.deadline.check()
        forced = set(won)
        pending = set(self.edges) - forced
        while pending:
            config = pending.pop()
            for move, outcomes in self.edges[config].items():
                if forced.issuperset(outcomes) and unwritten not in self.stepper.writes(move):
                    forced.add(config)
                    pending |= self._before[config] - forced
                    break
        return forced
