"""What one role can know, with data: the set of subterms and register values that fit its own steps.

That set is its belief state, and may be infinite. So one member, the witness, is kept and tried first. Since
the protocol is implementable, any member tells which sends are allowed. Only where a receive does not fit the
witness does Z3 work out the whole set.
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

_LONGEST_BACKLOG = 1_000
"""After so many guessed steps Z3 works out the belief state, so that memory stays flat."""
_RECENT = 16
"""Z3 first tries only so many of the last steps, since it takes milliseconds for each."""


class _Taken(NamedTuple):
    action: Action
    values: Values
    witness: At
    """The witness after the step."""


class BeliefState:
    def __init__(self, plan: Plan, role: str, start: At) -> None:
        self.plan, self.role = plan, role
        self._witness = start
        self._settled: At | Possible = start
        """The whole belief state, as it was before the steps of the backlog."""
        self._backlog: list[_Taken] = []

    def take(self, action: Action, values: Values) -> bool:
        """Take the step, and say whether the protocol allows it. If not, nothing changes."""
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
        """What the role can do next, or None if Z3 cannot work that out."""
        from symcheck.model.meter import OverBudget

        with suppress(OverBudget):
            return self.plan.formulas_of(self.role).prospects(self._settle())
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
        formulas = self.plan.formulas_of(self.role)
        after = formulas.after(self._settle(), action, values)
        if (example := formulas.example(after)) is None:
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
                possible = self.plan.formulas_of(self.role).after(possible, action, values)
            possible = possible if possible.exact else self._with(possible, self._witness)
            self._settled, self._backlog = possible, []
        return possible

    def _from_recent_steps(self) -> tuple[Possible, list[_Taken]] | None:
        """A recent belief state with one member whatever came before it, and the steps since; or None."""
        if len(self._backlog) <= _RECENT:
            return None
        formulas, (first, *steps) = self.plan.formulas_of(self.role), self._backlog[-_RECENT:]
        registers = self.plan.stepper.registers(first.witness)
        possible = formulas.anywhere_after(first.action, int(first.witness.node), registers)
        for number, (action, values, _) in enumerate(steps, 1):
            possible = formulas.after(possible, action, values)
            if (example := formulas.example(possible)) and example.is_the_only_one:
                return possible, steps[number:]
        return None

    def _with(self, possible: Possible, at: At) -> Possible:
        return self.plan.formulas_of(self.role).with_point(
            possible, int(at.node), self.plan.stepper.registers(at)
        )
