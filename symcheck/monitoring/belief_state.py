"""A role's canonical machine with data, whose states may be infinite sets.

It keeps one member of the set, the witness, and tries that first. Since the protocol is implementable, any
member tells which sends are allowed. Only where a receive does not fit the witness does Z3 work out the set.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from symcheck.execution.data.stepping import At, Values
from symcheck.model.errors import Undecided
from symcheck.model.machine import Action
from symcheck.monitoring.guessing import Guess
from symcheck.monitoring.plan import Plan

if TYPE_CHECKING:
    from symcheck.monitoring.belief_formulas import Possible, Prospects

_LONGEST_BACKLOG, _RECENT = 1_000, 16


class _Taken(NamedTuple):
    action: Action
    values: Values
    witness: At
    """After it."""


class BeliefState:
    def __init__(self, plan: Plan, role: str, start: At) -> None:
        self.plan, self.role = plan, role
        self._witness = start
        self._settled: At | Possible = start
        """The whole set, but before the steps of the backlog."""
        self._backlog: list[_Taken] = []

    def take(self, action: Action, values: Values) -> bool:
        """Whether the protocol allows it. If not, nothing changes. Raises `Undecided`."""
        guess = self._guess(action, values)
        if guess.after and guess.is_the_only_way:
            self._witness = self._settled = guess.after
        elif guess.after:
            if len(self._backlog) == _LONGEST_BACKLOG:
                self._settle()
            self._witness = guess.after
            self._backlog.append(_Taken(action, values, guess.after))
        elif not (guess.is_the_only_way or (guess.stop and action.is_send)):
            return self._take_by_z3(action, values)
        return guess.after is not None

    def next_stop(self) -> Guess:
        return self._guess(None, ())

    def prospects(self) -> Prospects | None:
        """None if Z3 cannot work them out."""
        from symcheck.model.meter import OverBudget

        with suppress(OverBudget):
            return self.plan.forwards(self.role).prospects(self._settle())
        return None

    def is_over(self) -> bool:
        """Whether it is sure that the role has no further step."""
        _, stop, is_sure = self.next_stop()
        if stop and stop.node != self.plan.protocol.end:
            return False
        return is_sure or ((prospects := self.prospects()) is not None and not prospects.offers)

    def _guess(self, action: Action | None, values: Values) -> Guess:
        guess = self.plan.guessing(self.role).towards(self._witness, action, values)
        is_alone = isinstance(self._settled, At) and not self._backlog
        return guess if is_alone else guess._replace(is_the_only_way=False)

    def _take_by_z3(self, action: Action, values: Values) -> bool:
        forwards = self.plan.forwards(self.role)
        after = forwards.after(self._settle(), action, values)
        if (example := forwards.example(after)) is None:
            if not after.exact:
                raise Undecided(f"z3 could not work out all that can have happened unseen by {self.role}")
            return False
        self._witness = At(example.subterm, tuple(example.registers.values()))
        self._settled = self._witness if example.is_the_only_one else after
        return True

    def _settle(self) -> Possible:
        from symcheck.monitoring.belief_formulas import Possible

        possible = self._with(Possible({}), self._settled) if isinstance(self._settled, At) else self._settled
        if self._backlog:
            possible, steps = self._from_recent_steps() or (possible, self._backlog)
            for action, values, _ in steps:
                possible = self.plan.forwards(self.role).after(possible, action, values)
            possible = possible if possible.exact else self._with(possible, self._witness)
            self._settled, self._backlog = possible, []
        return possible

    def _from_recent_steps(self) -> tuple[Possible, list[_Taken]] | None:
        """A late point with only one possibility, whatever came before; and the steps after it."""
        if len(self._backlog) <= _RECENT:
            return None
        forwards, (first, *steps) = self.plan.forwards(self.role), self._backlog[-_RECENT:]
        registers = self.plan.stepper.registers(first.witness)
        possible = forwards.anywhere_after(first.action, int(first.witness.node), registers)
        for number, (action, values, _) in enumerate(steps, 1):
            possible = forwards.after(possible, action, values)
            if (example := forwards.example(possible)) and example.is_the_only_one:
                return possible, steps[number:]
        return None

    def _with(self, possible: Possible, at: At) -> Possible:
        return self.plan.forwards(self.role).with_point(
            possible, int(at.node), self.plan.stepper.registers(at)
        )
