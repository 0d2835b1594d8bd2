"""What a pass hides: a message that can be put off for ever, and a final state not to rest in."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from symcheck.model.errors import Note
from symcheck.search.engine.graph import ReducedGraph, components
from symcheck.search.engine.moves import queue_read_by
from symcheck.search.engine.obligations import debts_at, restless_at
from symcheck.search.engine.over_approximation import OverApproximation
from symcheck.search.engine.queue_abstraction import AbstractMoves
from symcheck.search.explain.waits import StateName
from symcheck.search.model.configurations import FOLD, Configuration
from symcheck.search.model.system import Actor, Message, Move, Obligation, State

_MOST_NOTES = 3
# In passes over the graph or the machines, and in nodes or transitions beyond that.
_PASSES, _WORK = 3, 50_000
_TRIES_FOR_A_STATE = 4


def put_off(graph: ReducedGraph, state_name: StateName) -> list[Note]:
    """Where a role can go round a loop of its own choosing, while a message for it waits."""
    system = graph.system
    notes: list[Note] = []
    work = _WORK + _PASSES * len(graph.edges)
    for actor, queue in _looping_past_a_queue(graph):
        work -= len(graph.edges)
        if work < 0 or len(notes) == _MOST_NOTES:
            break
        graph.deadline.check()
        for position, message in _waiting_in_loops(graph, actor, queue):
            state = str(graph.moves.positions.state(position, actor))
            text = (
                f"{message.receiver} can put off {message.label} from {message.sender} for ever, by going "
                f"round through state {state_name(actor, state)}; it can always still take it"
            )
            notes.append(Note(text, system.actors[actor].machine.locate(state)))
            break
    return notes


def _looping_past_a_queue(graph: ReducedGraph) -> Iterator[tuple[int, int]]:
    """Each actor, with each queue that it reads, if its machine has a loop that does not."""
    system = graph.system
    work = _WORK + _PASSES * system.size
    for actor in (number for number, actor in enumerate(system.actors) if _is_a_role(actor)):
        table = system.choices[actor]
        numbers = {state: number for number, state in enumerate(table)}
        steps = [choices.steps() for choices in table.values()]
        for queue in dict.fromkeys(queue for choices in table.values() for queue in choices.takes):
            work -= len(system.actors[actor].machine.transitions)
            if work < 0:
                return
            after = [
                [numbers[s.target] for s in some if (s.kind, s.queue) != ("receive", queue)] for some in steps
            ]
            loops = components(range(len(after)), after.__getitem__)
            if any(len(loop) > 1 or loop[0] in after[loop[0]] for loop in loops):
                yield actor, queue


def _is_a_role(actor: Actor) -> bool:
    """Whether the user wrote it. What a mirror can put off is for `fairness_notes` to say."""
    return actor.is_given and not actor.is_mirror


def _waiting_in_loops(graph: ReducedGraph, actor: int, queue: int) -> Iterator[tuple[Configuration, Message]]:
    def successors(node: int) -> list[int]:
        return [after for _, after in _steps_past(graph, node, queue)]

    for component in components(range(len(graph.edges)), successors):
        members = set(component)
        inside = [
            (node, move)
            for node in component
            for move, after in _steps_past(graph, node, queue)
            if after in members
        ]
        moved = {step.actor for _, move in inside for step in move}
        node = next((node for node, move in inside if any(step.actor == actor for step in move)), None)
        if node is None:
            continue
        position = graph.positions[node]
        message = graph.moves.positions.first(position, queue) or _ready_to_come(
            graph, position, queue, moved
        )
        if message and graph.system.player(message.receiver) == actor and _is_owed(graph, position, queue):
            yield position, message


def _is_owed(graph: ReducedGraph, position: Configuration, queue: int) -> bool:
    """A pass of the exact search promises nothing of a message that the run has not placed."""
    if graph.system.run is None or isinstance(graph.moves, AbstractMoves):
        return True
    return Obligation("receive", queue) in debts_at(graph.moves, position)


def _steps_past(graph: ReducedGraph, node: int, queue: int) -> Iterator[tuple[Move, int]]:
    """The moves that read neither the queue nor a fold, which cannot be read for ever."""
    positions = graph.moves.positions
    for move, outcomes in graph.edges[node].items():
        read = queue_read_by(move)
        if read is not None:
            rest = positions.sequences.rest(positions.contents(graph.positions[node], read))
            if read == queue or positions.sequences.first(rest) == FOLD:
                continue
        if len(move) == 1 or move[0].queue != queue:
            yield move, outcomes[0]


def _ready_to_come(
    graph: ReducedGraph, position: Configuration, queue: int, moved: set[int]
) -> Message | None:
    """The search may not have needed a send yet that its sender is free to make."""
    for writer in graph.system.writers[queue].keys() - moved:
        for move in graph.moves.possible(position, writer):
            if move[0].kind == "send" and move[0].queue == queue:
                return move[0].message
    return None


def restless_finals(graph: ReducedGraph, state_name: StateName) -> list[Note]:
    """Where a role that rested in a final state, and only received, would surely leave another waiting."""
    system = graph.system
    notes: list[Note] = []
    work = _WORK + _PASSES * system.size
    for (actor, state), positions in _arrivals_in_restless_finals(graph).items():
        if system.actors[actor].is_mirror:
            continue
        work -= len(positions) * system.size
        if work < 0 or len(notes) == _MOST_NOTES:
            break
        graph.deadline.check()
        waiting = next(filter(None, map(partial(_left_waiting, graph, actor), positions)), None)
        if waiting:
            machine = system.actors[actor].machine
            text = (
                f"state {state_name(actor, str(state))} of {machine.role} is final, but the check assumes "
                f"that {machine.role} goes on there: resting would leave {waiting} waiting"
            )
            notes.append(Note(text, machine.locate(str(state))))
    return notes


def _arrivals_in_restless_finals(graph: ReducedGraph) -> dict[tuple[int, State], list[Configuration]]:
    """For each final state with a send or a silent step, a few exact positions at which one is taken."""
    system = graph.system
    arrivals: dict[tuple[int, State], list[Configuration]] = {}
    for position, moves in zip(graph.positions, graph.edges, strict=True):
        for actor in dict.fromkeys(move[0].actor for move in moves if move[0].kind in ("send", "silent")):
            state = graph.moves.positions.state(position, actor)
            if (
                system.is_final(actor, state)
                and len(arrivals.setdefault((actor, state), [])) < _TRIES_FOR_A_STATE
            ):
                arrivals[actor, state].append(position)
    return arrivals


def _left_waiting(graph: ReducedGraph, actor: int, position: Configuration) -> str | None:
    system, hopes = graph.system, OverApproximation(graph.moves, position, resting=actor)
    for other in restless_at(graph.moves, position):
        if hopes.rules_out(Obligation("move", other)):
            if other == system.run:
                return "the protocol"
            return "its peers" if system.actors[other].is_mirror else system.actors[other].machine.role
    return None
