"""Whole systems under pruned grounding: the solver checks what `positions.py` proposes.

If the system holds, it proves the positions an *inductive invariant* with no failure. If not, it confirms
each step of the failing walk, and the failure at its end.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from symcheck.model.errors import InternalError
from symcheck.model.protocol import Interaction
from symcheck.model.question import FailingWalk, Question, Watch
from symcheck.solvers.circuit import Circuit
from symcheck.solvers.claim import Claim
from symcheck.solvers.solver import Solver
from symcheck.symbolic.decorations.regions import Regions, Stops
from symcheck.symbolic.proofs.formulas import Formulas, in_parts
from symcheck.symbolic.system import positions as walker
from symcheck.symbolic.system.positions import Position, PositionGraph, RoleFault, WalkStep, start_of
from symcheck.symbolic.system.step import StepCircuit

# The solver's time for each case grows with the size of the circuit that the cases share.
_CASES_IN_A_PART = 16

CLOSED_AND_SAFE = Claim(
    "positions", "Does a listed position fail, or have a step that leaves the list?", satisfiable=False
)
ALL_TAKEN = Claim(
    "way", "Is one of the listed steps not a step of the walk?", satisfiable=False, is_lemma=True
)
FAILS = Claim("failure", "Does the walk fail at the end of the listed steps?", satisfiable=True)


def search(question: Question, views: dict[str, Regions], solver: Solver, budget: int) -> FailingWalk | None:
    """A walk that fails, or None if the system holds. Raises `OverBudget` past the budget."""
    stops = Stops(views)
    found = walker.walk(question, stops, solver.deadline, budget)
    with solver.in_background():
        if isinstance(found, dict):
            _prove_safe(question, stops, solver, found)
            return None
        return _prove_failing(question, stops, solver, found)


def _prove_safe(question: Question, stops: Stops, solver: Solver, positions: PositionGraph) -> None:
    start, formulas = start_of(question), Formulas(solver, CLOSED_AND_SAFE)
    if start not in positions:
        raise InternalError("the walk of the system has lost its start")
    circuit = Circuit(formulas.cnf)
    first = StepCircuit(circuit, question, stops, [(start, None)])
    first.find_wrong_first_sends()
    formulas.end_part(list(first.failures.values()))
    for part in in_parts(_cases(question, positions), _CASES_IN_A_PART):
        circuit = Circuit(formulas.cnf)
        step = StepCircuit(circuit, question, stops, [case for case, _ in part])
        # The walk says where to look among the positions. A hint that is missing can only fail the proof.
        hinted = dict.fromkeys(after for _, hints in part for after in hints if after in positions)
        stays_within = circuit.any_of(map(step.leads_to, hinted))
        is_wrong = circuit.any_of([circuit.both(step.goes_on, -stays_within), *step.failures.values()])
        formulas.end_part([circuit.both(step.is_allowed, is_wrong)])
    formulas.flush()


def _cases(
    question: Question, positions: PositionGraph
) -> Iterator[tuple[tuple[Position, Interaction | None], list[Position]]]:
    """Every position with every edge of its subterm, and where the walk says that this leads."""
    for position, moves in positions.items():
        hints: dict[Interaction | None, list[Position]] = {}
        for _, edge, outcome in moves:
            if isinstance(outcome, Position):
                hints.setdefault(edge, []).append(outcome)
        for edge in question.protocol.edges[position.subterm] or [None]:
            yield (position, edge), hints.get(edge, [])


def _prove_failing(question: Question, stops: Stops, solver: Solver, moves: list[WalkStep]) -> FailingWalk:
    *_, (last, last_edge, failure) = moves
    is_a_path = all(edge is None or edge.source == source.subterm for source, edge, _ in moves)
    if moves[0].source != start_of(question) or not is_a_path or not isinstance(failure, RoleFault):
        raise InternalError("the failing walk of the system is no path from its start")
    steps = [(move.source, move.edge, following.source) for move, following in pairwise(moves)]
    taken = Formulas(solver, ALL_TAKEN)
    for part in in_parts(steps, _CASES_IN_A_PART):
        circuit = Circuit(taken.cnf)
        step = StepCircuit(circuit, question, stops, [(source, edge) for source, edge, _ in part])
        wrong = []
        for pick, (source, _, target) in zip(step.picks, part, strict=True):
            watch = None if source.watched else target.watched
            is_right = circuit.both(step.is_allowed, step.goes_on, step.leads_to(target))
            is_asked = step.starts.get(watch, circuit.true)
            wrong.append(circuit.both(pick, is_asked, -is_right))
        taken.end_part(wrong)
    taken.flush()

    fails = Formulas(solver, FAILS)
    circuit = Circuit(fails.cnf)
    step = StepCircuit(circuit, question, stops, [(last, last_edge)])
    if not steps:
        step.find_wrong_first_sends()
    fails.end_part([circuit.both(step.starts[None], step.failures.get(failure, circuit.false))])
    fails.flush()

    edges = tuple(move.edge for move in moves if move.edge)
    if last.watched is None:
        return FailingWalk(*failure, edges, None)
    unwatched = sum(source.watched is None for source, _, _ in steps)
    return FailingWalk(*failure, edges, Watch(unwatched - 1, *last.watched))
