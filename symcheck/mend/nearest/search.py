"""The search for the fewest edits, by counterexample-guided abstraction refinement.

The MaxSAT formula for a whole machine is large, so at first only a window around the faults makes demands.
Each repair is checked on the whole machine, and the faults that it leaves join the window. The search ends
when a repair is as short as a relaxation's lower bound. If the window grows wide, the whole formula decides.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from symcheck.mend.nearest.edited import Edited
from symcheck.mend.nearest.window import Window
from symcheck.mend.nearest.windowed import Windowed
from symcheck.mend.smallest.search import clique, find_conflicts
from symcheck.mend.specification import Specification
from symcheck.model.machine import Machine
from symcheck.model.result import Edit, edited
from symcheck.solvers.z3_backend import Z3

# Up to this many states times regions, the whole formula is as quick as a window.
_LARGEST_WITHOUT_WINDOWS = 600
# A window starts with a port for each faulty state, but no more than this: each port adds to the formula.
_FIRST_PORTS = 4
# Past so many steps from the faults, the first, cheap attempts with only the nearest states are given up.
_STEPS_NEAR_BY = 32


def ever_fewer(
    specification: Specification, machine: Machine, z3: Z3, preferred: list[Edit] | None = None
) -> Iterator[list[Edit]]:
    """Repairs, each shorter than the one before. If it runs to its end, the last has the fewest edits.

    The first is the `preferred` repair, if there is one, and only a shorter one takes its place.
    """

    def cost(edits: list[Edit]) -> tuple[int, int]:
        return len(edits), 0 if edits is preferred else sum(edit.kind == "add-state" for edit in edits)

    best = preferred
    if best is not None:
        yield best
        if len(best) == 1:
            return
    is_large = len(machine.states) * len(specification.regions) > _LARGEST_WITHOUT_WINDOWS
    least = 0
    for search in [_in_windows, _in_the_whole] if is_large else [_in_the_whole]:
        for edits, bound in search(specification, machine, z3):
            least = max(least, bound)
            if edits is not None and (best is None or cost(edits) < cost(best)):
                yield (best := edits)
            if best is not None and cost(best) <= (least, 0):
                return


Improvements = Iterator[tuple[list[Edit] | None, int]]
"""A repair if one was found, and how many edits any repair is now known to need."""


def _in_windows(specification: Specification, machine: Machine, z3: Z3) -> Improvements:
    def faulty(candidate: Machine) -> list[str]:
        findings = specification.engine.decide(replace(specification.question, machines=(candidate,)))
        return [fault.state for fault in findings.faults if fault.state is not None]

    def solve(spare: int, loose: bool) -> tuple[list[Edit] | None, int]:
        """The edits of an optimum, or None if there is none or it is not precise; and its length."""
        formula = Windowed(window, ports, spare, loose)
        if (model := z3.optimum(formula.cnf, formula.soft_literals())) is None:
            return None, 0
        return list(formula.edits(model)) if formula.is_precise(model) else None, formula.length(model)

    def passes(edits: list[Edit]) -> bool:
        if wrong := faulty(candidate := edited(machine, edits)):
            window.take_in(candidate, wrong)
        return not wrong

    window, at_fault = Window(specification, machine), faulty(machine)
    window.take_in(machine, at_fault)
    ports, spare = min(len(set(at_fault)), _FIRST_PORTS), 0
    # Most faults are mended near by, and if by one edit, nothing needs to be proved.
    while window.is_narrow and window.steps <= _STEPS_NEAR_BY:
        if (edits := solve(0, loose=False)[0]) is None:
            break
        if passes(edits):
            yield edits, 1
            break
    while window.is_narrow:
        edits, least = solve(0, loose=True)
        yield None, least
        if edits is None:
            # A repair may need more ports or a new state. Any that has them is an answer to fall back on.
            ports, spare = ports + 1 + ports // 2, spare + 1
            edits = solve(spare, loose=False)[0]
            window.widen()
        if edits is not None and passes(edits):
            yield edits, least


def _in_the_whole(specification: Specification, machine: Machine, z3: Z3) -> Improvements:
    def attempt(ports: int, spare: int) -> list[Edit] | None:
        whole = Edited(specification, machine, ports, spare)
        model = z3.optimum(whole.cnf, whole.soft_literals())
        return None if model is None else list(whole.edits(model))

    # A machine that refines may leave branches out, so the bound on its states does not hold for it.
    least = 0 if specification.refine else len(clique(find_conflicts(specification)))
    spare = max(0, least - len(machine.states))
    ports = spare + 1
    while (edits := attempt(ports, spare)) is None:
        ports, spare = 2 * ports, spare + 1
    yield edits, 0
    # A repair has at most one port for each edit, and one new state for every two: itself, and a way into
    # it. So one more attempt settles it, with room for any that is shorter, or as short with fewer states.
    most = len(edits) - all(edit.kind != "add-state" for edit in edits)
    if min(most, len(machine.states) + spare) > ports or (len(edits) - 1) // 2 > spare:
        yield attempt(max(ports, most), max(spare, (len(edits) - 1) // 2)), 0
