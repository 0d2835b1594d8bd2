"""Notes on what each role does out of the protocol's order.

They are read from walks that between them cover the edges of the search's graph. On a walk, each step gets
the place of its message in the run. A *swap* is an inversion: two steps of one role whose places are the
other way round.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from symcheck.model.errors import Note, listing
from symcheck.model.meter import Meter
from symcheck.search.engine.graph import ReducedGraph
from symcheck.search.model.system import Message, Move, Step, System

# The roles and the swaps that are listed. More would bury the verdict.
_NAMED_ROLES = _MOST_FOR_A_ROLE = 4
# The walks may follow so many moves for each node, to cost about what the search did, and so many more.
_MOVES_FOR_A_NODE, _SPARE_MOVES = 8, 50_000
_UNPLACED = float("inf")

Deed = tuple[str, Message]
"""A step's kind and message, whichever state it is taken in."""
Swaps = dict[tuple[Deed, Deed], Step]
"""Each step that is taken early, beside one that it should have come after."""


def out_of_order(graph: ReducedGraph) -> list[Note]:
    system = graph.system
    found: dict[int, Swaps] = defaultdict(dict)
    for walk in _walks(graph):
        graph.deadline.check()
        for actor, steps in _with_places(system, walk).items():
            _add_swaps(found[actor], steps)
    swapping = sorted(actor for actor, swaps in found.items() if swaps)
    notes = [note for actor in swapping[:_NAMED_ROLES] for note in _notes(system, actor, found[actor])]
    if len(swapping) > _NAMED_ROLES:
        others = listing((system.actors[actor].machine.role for actor in swapping[_NAMED_ROLES:]), most=5)
        notes.append(Note(f"steps are also taken out of order by {others}"))
    return notes


def _walks(graph: ReducedGraph) -> Iterator[list[Move]]:
    """Each walk takes a move that no earlier one has, and goes on until it has been round a loop twice."""
    untaken = [list(moves) for moves in graph.edges]
    meter = Meter(_SPARE_MOVES + _MOVES_FOR_A_NODE * len(graph.edges))
    for start in range(len(graph.edges)):
        while untaken[start] and meter.left > 0:
            walk, node = graph.way_to(start), start
            visits: Counter[int] = Counter()
            while graph.edges[node] and (untaken[node] or visits[node] < 2):
                visits[node] += 1
                moves = list(graph.edges[node])
                move = untaken[node].pop(0) if untaken[node] else moves[-visits[node] % len(moves)]
                walk.append(move)
                (node,) = graph.edges[node][move]
            meter.charge(len(walk))
            yield walk


def _with_places(system: System, walk: list[Move]) -> dict[int, list[tuple[Step, float]]]:
    """Each actor's steps, with their places in the run. A message's nth send is its nth there."""
    steps = [step for move in walk for step in move if step.kind != "silent"]
    places: dict[Message, list[int]] = defaultdict(list)
    for place, step in enumerate(step for step in steps if step.kind == "place"):
        places[step.message].append(place)
    done: Counter[Deed] = Counter()
    by_actor: dict[int, list[tuple[Step, float]]] = defaultdict(list)
    for step in steps:
        if step.actor != system.run:
            own, earlier = places[step.message], done[step.kind, step.message]
            done[step.kind, step.message] += 1
            by_actor[step.actor].append((step, own[earlier] if earlier < len(own) else _UNPLACED))
    return by_actor


def _add_swaps(swaps: Swaps, steps: list[tuple[Step, float]]) -> None:
    latest: dict[Deed, tuple[Step, float]] = {}  # For each deed so far, its step that is latest in the run.
    furthest = -1.0
    for step, place in steps:
        if len(swaps) > _MOST_FOR_A_ROLE:
            return
        deed = step.kind, step.message
        if place < furthest:
            for early, (early_step, early_place) in latest.items():
                if early_place > place:
                    swaps.setdefault((early, deed), early_step)
        latest[deed] = step, place
        furthest = max(furthest, place)


def _notes(system: System, actor: int, swaps: Swaps) -> Iterator[Note]:
    machine = system.actors[actor].machine
    peers = defaultdict(set)
    for transition in machine.transitions:
        peers[transition.action.is_send, transition.action.label].add(transition.action.peer)

    def phrase(deed: Deed) -> str:
        """The step in words. Its peer is named only where the label leaves that open."""
        kind, message = deed
        is_plain = message.label and len(peers[kind == "send", message.label]) == 1
        peer = f"to {message.receiver}" if kind == "send" else f"from {message.sender}"
        return " ".join(filter(None, [f"{kind}s", message.label, "" if is_plain else peer]))

    for (early, late), step in list(swaps.items())[:_MOST_FOR_A_ROLE]:
        yield Note(f"{machine.role} {phrase(early)} before it {phrase(late)}", step.written.location)
    if len(swaps) > _MOST_FOR_A_ROLE:
        yield Note(f"{machine.role} takes more steps out of order than these")
