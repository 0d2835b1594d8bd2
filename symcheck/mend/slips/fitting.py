"""How much a machine, from some state on, looks like the canonical one. It only ranks: a check decides.

The measure is a bounded breadth-first walk of the product of the two machines, which counts the steps and
final marks in which they differ. A test of bisimilarity is the same walk, but stops at the first.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, KeysView, Sequence, Set
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from symcheck.execution.behaviour import Canonical, Subset
from symcheck.mend.slips.shape import MachineShape
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.meter import Meter

StateAndSubset = tuple[str, Subset]
"""A state of the machine, and the state of the canonical machine to which the same word leads."""

# There is a walk for each slip, so a walk goes only so many pairs beyond those from which it starts.
_HORIZON = 96
# The canonical machine can be exponential, so only so many pairs are unfolded from its initial state.
_FIRST_WORDS = 1_000
# Each state that fits is offered as a target, and so makes further slips to rank.
_MOST_STATES = 3
# The steps for all searches of states that fit, one for each state walked. Later ones take the first few.
_STEPS_FOR_FITTING, _STEPS_FOR_A_TRANSITION = 50_000, 4


class Misfit(NamedTuple):
    faults: int
    """Sends too many, steps too few, and missing final marks."""
    surplus: int
    """Receives and final marks too many. They may be harmless, but the author hardly meant them."""
    agreeing: int
    """How many of the author's states were looked at."""

    @property
    def rank(self) -> tuple[int, int, int]:
        return self.faults, self.surplus, -self.agreeing


class _StepDifferences(NamedTuple):
    """How the steps of one state differ from the canonical machine's, and where those that agree lead."""

    faults: int
    surplus: int
    onward: list[StateAndSubset]


class Fitting:
    """Compares a machine with the canonical one.

    `reached` has the states that the protocol takes the machine to. With `refining`, it may lack sends.
    """

    def __init__(self, machine: Machine, canonical: Canonical, reached: Set[str], refining: bool) -> None:
        self.machine = machine
        self.shape = MachineShape.of(machine)
        self.canonical = canonical
        self._reached = reached
        self._refining = refining
        self._known: dict[StateAndSubset, _StepDifferences] = {}
        self._meter = Meter(_STEPS_FOR_FITTING + _STEPS_FOR_A_TRANSITION * len(machine.transitions))

    @cached_property
    def entering(self) -> dict[str, list[Transition]]:
        table: dict[str, list[Transition]] = {state: [] for state in self.machine.states}
        for step in self.machine.transitions:
            table[step.target].append(step)
        return table

    def states(self, subset: Subset, known_bad: Container[StateAndSubset]) -> list[tuple[str, Misfit]]:
        """The few states that fit the subset best. The `known_bad` pairs are about to go, so do not count."""
        found: list[tuple[str, Misfit]] = []
        perfect = 0
        first_action = next(iter(self.canonical.moves(subset)), None)
        for state in self._having.get(first_action, ()):
            if (state, subset) in known_bad:
                continue
            misfit = self._walk(self.shape, [(state, subset)], known_bad, up_to_a_fault=True)
            found.append((state, misfit))
            perfect += not misfit.faults and not misfit.surplus
            self._meter.charge(misfit.agreeing)
            if perfect == _MOST_STATES or (self._meter.is_spent and len(found) >= _MOST_STATES):
                break
        found.sort(key=lambda fit: (1, -fit[1].agreeing) if fit[1].faults else (0, fit[1].surplus))
        return found[:_MOST_STATES]

    def along(self, shape: MachineShape, start: StateAndSubset, word: Sequence[Action]) -> Misfit:
        """The misfit around the pairs through which a word leads, and most closely around its end."""
        pairs = [start]
        for action in word:
            state, subset = pairs[-1]
            targets = [step.target for step in shape.leaving[state] if step.action == action]
            if not targets:
                break
            pairs.append((targets[0], self.canonical.moves(subset)[action]))
        return self._walk(shape, list(dict.fromkeys(reversed(pairs))), ())

    def entries_like(self, pair: StateAndSubset) -> list[Transition]:
        """The ways into the state, but for those after which other steps are known to be due."""
        state, subset = pair
        due = self.canonical.moves(subset).keys()
        return [step for step in self.entering[state] if self._due_after.get(step, due) == due]

    @cached_property
    def _due_after(self) -> dict[Transition, KeysView[Action]]:
        """The actions that are due after each transition that the shortest words take."""
        due: dict[Transition, KeysView[Action]] = {}
        pairs = [(self.machine.initial, self.canonical.initial)]
        for state, subset in islice(pairs, _FIRST_WORDS):
            moves = self.canonical.moves(subset)
            for step in self.shape.leaving[state]:
                if step.action in moves and step not in due:
                    due[step] = self.canonical.moves(moves[step.action]).keys()
                    pairs.append((step.target, moves[step.action]))
        return due

    @cached_property
    def _having(self) -> dict[Action | None, list[str]]:
        """The states with each action; under None, those that may rest. States that are unused come first."""

        def use(state: str) -> tuple[bool, bool]:
            return state in self._reached, bool(self.entering[state])

        table: dict[Action | None, list[str]] = {None: []}
        for state in sorted(self.machine.states, key=use):
            actions = self.machine.outgoing[state]
            for action in actions:
                table.setdefault(action, []).append(state)
            if not actions or state in self.machine.finals:
                table[None].append(state)
        return table

    def _walk(
        self,
        shape: MachineShape,
        pairs: list[StateAndSubset],
        skipped: Container[StateAndSubset],
        up_to_a_fault: bool = False,
    ) -> Misfit:
        seen, most = set(pairs), len(pairs) + _HORIZON
        faults = surplus = 0
        states = set()
        for state, subset in pairs:
            if faults and up_to_a_fault:
                break
            states.add(state)
            own = self._at(shape, (state, subset))
            is_final, should_be = shape.is_final(state), self.canonical.is_final(subset)
            faults += own.faults + (should_be and not is_final)
            surplus += own.surplus + (is_final and not should_be)
            for pair in own.onward[: max(0, most - len(pairs))]:
                if pair not in seen and pair not in skipped:
                    seen.add(pair)
                    pairs.append(pair)
        return Misfit(faults, surplus, sum(state in self.machine.outgoing for state in states))

    def _at(self, shape: MachineShape, pair: StateAndSubset) -> _StepDifferences:
        """The differences at a pair. They are cached unless edited, since many walks pass one wide choice."""
        state, subset = pair
        steps = shape.leaving[state]
        is_as_written = steps is self.shape.leaving.get(state)
        if is_as_written and pair in self._known:
            return self._known[pair]
        moves = self.canonical.moves(subset)
        unwanted = [step.action for step in steps if step.action not in moves]
        sends = sum(action.is_send for action in unwanted)
        onward = [(step.target, moves[step.action]) for step in steps if step.action in moves]
        own = _StepDifferences(self._lacked(moves, steps) + sends, len(unwanted) - sends, onward)
        if is_as_written:
            self._known[pair] = own
        return own

    def _lacked(self, moves: Iterable[Action], steps: Sequence[Transition]) -> int:
        has = {step.action for step in steps}
        may_lack_sends = self._refining and any(action.is_send for action in has)
        return sum(action not in has and not (action.is_send and may_lack_sends) for action in moves)
