"""Confirming a certificate: its positions are closed, no actor is ignored, and all that is owed is paid."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from symcheck.model.errors import InternalError
from symcheck.model.graphs import components
from symcheck.model.limits import Deadline
from symcheck.search.checker.obligations import is_placeable, moves_owed, paid_by, receives_owed
from symcheck.search.checker.stepping import SystemStepper
from symcheck.search.model.configurations import FOLD, Certificate, Configuration
from symcheck.search.model.system import Move, Obligation, System

Successors = dict[Configuration, dict[Move, list[Configuration]]]


def confirm_pass(system: System, certificate: Certificate, deadline: Deadline) -> None:
    """Raises `InternalError` unless the certificate shows that the system holds."""
    stepper = SystemStepper(system, certificate.positions, certificate.folding, certificate.follows)
    if next(iter(certificate.seeds), None) != stepper.positions.start:
        raise _refuted("does not begin at the start")
    edges = _edges(stepper, certificate, deadline)
    if certificate.folding:
        _confirm_game(stepper, edges, deadline)
        return
    for component in _terminal(edges):
        if _unpaid(stepper, edges, component, deadline):
            raise _refuted("has a terminal component that never pays what it owes")


def unpaid_in(system: System, component: Certificate, deadline: Deadline) -> list[Obligation]:
    """For a certificate that is one terminal component: what can never happen, from its first position."""
    stepper = SystemStepper(system, component.positions)
    edges = _edges(stepper, component, deadline)
    members = list(edges)
    if len(next(_terminal(edges))) < len(members):
        raise _refuted("has a failure that is no terminal component")
    return _unpaid(stepper, edges, members, deadline)


def _refuted(what: str) -> InternalError:
    return InternalError(f"the checker finds that the search's graph {what}")


def _edges(stepper: SystemStepper, certificate: Certificate, deadline: Deadline) -> Successors:
    edges: Successors = {}
    for position, seeds in certificate.seeds.items():
        deadline.check()
        moves = stepper.moves_of_groups(position, seeds)
        edges[position] = {move: stepper.outcomes(position, move) for move in moves}
        if any(after not in certificate.seeds for after in _successors(edges, position)):
            raise _refuted("lacks a position that a step of a group leads to")
        if any(stepper.system.is_cut_off(step.actor, step.target) for move in moves for step in move):
            raise _refuted("goes beyond the expansion")
    return edges


def _successors(edges: Successors, position: Configuration) -> list[Configuration]:
    return [after for outcomes in edges[position].values() for after in outcomes]


def _terminal(edges: Successors) -> Iterator[list[Configuration]]:
    """Those that the first position leads to."""
    for component in components(next(iter(edges)), partial(_successors, edges)):
        members = set(component)
        if all(members.issuperset(_successors(edges, position)) for position in component):
            yield component


def _unpaid(
    stepper: SystemStepper, edges: Successors, component: list[Configuration], deadline: Deadline
) -> list[Obligation]:
    """What is not paid stays owed, and an actor that is not moved stays able to. So one position will do."""
    system, position = stepper.system, component[0]
    moves = {move for member in component for move in edges[member]}
    moved = {step.actor for move in moves for step in move}
    for actor in range(len(system.choices)):
        if actor not in moved and stepper.possible(position, actor):
            raise _refuted("ignores an actor that could move")
    paid = {debt for move in moves for debt in paid_by(system, move)}
    unpaid = [d for d in (*receives_owed(stepper, position), *moves_owed(stepper, position)) if d not in paid]
    return unpaid if is_placeable(stepper, position, deadline) else [Obligation("place"), *unpaid]


def _confirm_game(stepper: SystemStepper, edges: Successors, deadline: Deadline) -> None:
    system, game = stepper.system, _Game(stepper, edges, deadline)
    for actor in range(len(system.choices)):
        able = {position for position in edges if stepper.possible(position, actor)}
        if not game.is_won(able, partial(_is_move_of, actor)):
            raise _refuted("ignores an actor that could move")
    owing: dict[Obligation, set[Configuration]] = {}
    for position in edges:
        for debt in _owed_with_folds(stepper, position, deadline):
            owing.setdefault(debt, set()).add(position)
    for debt, positions in owing.items():
        if not game.is_won(positions, partial(_pays, system, debt)):
            raise _refuted("has a position from which what is owed cannot be forced")


def _is_move_of(actor: int, move: Move) -> bool:
    return actor in [step.actor for step in move]


def _pays(system: System, debt: Obligation, move: Move) -> bool:
    return debt in paid_by(system, move)


def _owed_with_folds(stepper: SystemStepper, position: Configuration, deadline: Deadline) -> list[Obligation]:
    system, in_use = stepper.system, list(stepper.positions.in_use(position))
    lanes = system.lanes.intersection(in_use)
    if any(FOLD in stepper.positions.entries(position, lane) for lane in lanes):
        owed_queues, is_sure = in_use, lanes.isdisjoint(system.mixed_lanes)
    else:
        owed_queues = [queue for queue in in_use if queue not in lanes]
        is_sure = is_placeable(stepper, position, deadline)
    if not is_sure:
        raise _refuted("has a message that may never be placed")
    return [*(Obligation("receive", queue) for queue in owed_queues), *moves_owed(stepper, position)]


class _Game:
    def __init__(self, stepper: SystemStepper, edges: Successors, deadline: Deadline) -> None:
        self.stepper = stepper
        self.edges = edges
        self.deadline = deadline
        self._before: dict[Configuration, set[Configuration]] = {position: set() for position in edges}
        for position in edges:
            for after in _successors(edges, position):
                self._before[after].add(position)

    def is_won(self, positions: set[Configuration], is_goal: Callable[[Move], bool]) -> bool:
        won = self._forced(lambda move, _: is_goal(move), set(), None)
        while not positions <= won:
            before = len(won)
            for queue in self.stepper.follows:
                won = self._forced(lambda *_: False, self._draining(won, queue), None)
            if len(won) == before:
                return False
        return True

    def _draining(self, won: set[Configuration], queue: int) -> set[Configuration]:
        """The greatest set from which a win can be forced, or a read of the queue that stays in the set."""
        hopeful = set(self.edges)

        def reads_and_stays(move: Move, outcomes: list[Configuration]) -> bool:
            return Obligation("receive", queue) in paid_by(self.stepper.system, move) and hopeful.issuperset(
                outcomes
            )

        while True:
            fewer = self._forced(reads_and_stays, won, queue)
            if fewer == hopeful:
                return hopeful
            hopeful = fewer

    def _forced(
        self,
        is_goal: Callable[[Move, list[Configuration]], bool],
        won: set[Configuration],
        unwritten: int | None,
    ) -> set[Configuration]:
        """The least set with `won` that has each position with a goal, or with a move that stays in it."""
        self.deadline.check()
        forced = set(won)
        pending = set(self.edges) - forced
        while pending:
            position = pending.pop()
            for move, outcomes in self.edges[position].items():
                stays = forced.issuperset(outcomes) and unwritten not in self.stepper.writes(move)
                if stays or is_goal(move, outcomes):
                    forced.add(position)
                    pending |= self._before[position] - forced
                    break
        return forced
