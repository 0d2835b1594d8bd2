"""A given machine that may be edited, as weighted partial MaxSAT.

The hard clauses are those of `FreeMachine`, and say that the result passes. Each soft clause says "this stays
as it is written", so the soft clauses that an optimum breaks are the fewest edits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count, islice

from symcheck.mend.nearest.window import Window
from symcheck.mend.smallest.free_machine import FreeMachine
from symcheck.mend.specification import Specification
from symcheck.model.errors import nearest
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.result import Edit
from symcheck.symbolic.decorations.regions import Region

# With fewer states than this for each port, the states themselves make the smaller formula.
_STATES_FOR_A_PORT = 3


class Edited(FreeMachine):
    """The machine with `spare` new states, whose new and redirected transitions have few different targets.

    Such a transition goes to one of a few *ports*, and each port stands for a state. That takes a factor
    of the machine's size off the formula. Ports are numbered after the states.
    """

    def __init__(
        self,
        specification: Specification,
        machine: Machine,
        ports: int,
        spare: int,
        window: Window | None = None,
        every_state: bool = True,
    ) -> None:
        self.machine = machine
        fresh = (name for n in count(1) if (name := f"new{n}") not in machine.outgoing)
        given = window.states(every_state) if window else machine.states
        self.names = [*given, *islice(fresh, spare)]
        self.number = {name: index for index, name in enumerate(self.names)}
        self.known = window.actions if window else set(specification.actions)
        size = len(self.names)
        self.ports = range(size, size + (ports if _STATES_FOR_A_PORT * ports < size else 0))
        self._arrivals: dict[Region, dict[int, int]] = {}
        super().__init__(specification, size, window.part if window else None)

        cnf = self.cnf
        if window is None:
            cnf.add(self.d[specification.root][self.number[machine.initial]])
        self.stands_for = {port: {s: cnf.new("port", port, s) for s in self.states} for port in self.ports}
        for port, choice in self.stands_for.items():
            cnf.add(*choice.values())
            for there in self._arrivals.values():
                cnf.clauses += [(-there[port], -chosen, there[s]) for s, chosen in choice.items()]
        self.used = {s: cnf.new("used", s) for s in self.states[len(given) :]}
        for s, used in self.used.items():
            cnf.clauses += [(-to[s], used) for to in (self.stands_for or self.go).values()]
        self.order(list(self.used))

    def conceivable(self) -> set[Action]:
        return self.known.union(*map(self._written, range(len(self.names))))

    def other_actions(self, state: int) -> Iterable[Action]:
        return (x for x in self._written(state) if x not in self.known and (x.is_send or x in self._racing))

    @cached_property
    def _racing(self) -> set[Action]:
        return set().union(*self.overtakers.values())

    def targets(self, state: int, action: Action, after: Region) -> Iterable[int]:
        old = self._written(state).get(action)
        own = self.number[old.target] if old else self._misspelt.get((state, action))
        return dict.fromkeys([*([] if own is None else [own]), *(self.ports or self.states)])

    def arrivals(self, region: Region) -> Mapping[int, int]:
        if region not in self._arrivals:
            self._arrivals[region] = self.d[region] | {p: self.cnf.new("via", p, region) for p in self.ports}
        return self._arrivals[region]

    def soft_literals(self) -> list[tuple[int, int]]:
        """Each soft literal with its weight. One edit outweighs all the preferences together."""
        weighted: list[tuple[int, int]] = []
        for literals in reversed([self.unedited(), *self.preferences()]):
            weight = 1 + sum(weight for _, weight in weighted)
            weighted += ((literal, weight) for literal in literals)
        return weighted

    def unedited(self) -> list[int]:
        """The literals that say that nothing is edited. Each one that is false is one edit."""
        at_states = [literal for s in self.states for literal in self.unedited_at(s)]
        return at_states + [-used for used in self.used.values()]

    def unedited_at(self, state: int) -> list[int]:
        unmarked = [] if self.names[state] in self.machine.finals else [-self.final[state]]
        return [*unmarked, *(self.stays(state, x) for x in self.has[state])]

    def preferences(self) -> list[list[int]]:
        """Literals that decide among repairs of one length. Each list outweighs all the later ones."""
        respelt = [self.go[s, x][t] for (s, x), t in self._misspelt.items() if t in self.go.get((s, x), ())]
        # Marking a state that still has steps to take hides more often than it mends.
        busy = [s for s in self.states if self._written(s) and self.names[s] not in self.machine.finals]
        return [[-used for used in self.used.values()], respelt, [-self.final[s] for s in busy]]

    @cached_property
    def _misspelt(self) -> dict[tuple[int, Action], int]:
        """For an action that a state lacks, the target of its transition that looks like a slip for it."""
        alphabet, found = set(self.specification.actions), {}
        for state in range(len(self.names)):
            written = self._written(state)
            for action in (x for x in written if x not in alphabet and written[x].target in self.number):
                alike = (x for x in self.known if x.direction == action.direction)
                lacked = {str(x): x for x in alike if x not in written}
                if meant := nearest(str(action), lacked):
                    found[state, lacked[meant]] = self.number[written[action].target]
        return found

    def edits(self, true: Callable[[int], bool]) -> Iterator[Edit]:
        """The edits in a model, where `true` gives the value of each variable."""

        def chosen(options: Mapping[int, int]) -> int:
            return next(option for option, variable in options.items() if true(variable))

        role = self.machine.role
        added = [self.names[s] for s, used in self.used.items() if true(used)]
        yield from (Edit("add-state", role, state=name) for name in added)
        for s, name in enumerate(self.names):
            if name not in self.machine.finals and true(self.final[s]):
                yield Edit("mark-final", role, state=name)
            for x, has in self.has[s].items():
                old = self._written(s).get(x)
                if old and not true(has):
                    yield Edit("remove", role, old=old)
                elif true(has) and not (old and true(self.stays(s, x))):
                    target = chosen(self.go[s, x])
                    target = chosen(self.stands_for[target]) if target in self.ports else target
                    new = replace(old or Transition(name, x, name), target=self.names[target])
                    yield Edit("redirect" if old else "add", role, old, new)

    def stays(self, state: int, action: Action) -> int:
        """The literal that says that the state has the action, or lacks it, just as it was written."""
        has, old = self.has[state][action], self._written(state).get(action)
        if old is None:
            return -has
        return self.go[state, action][self.number[old.target]] if action in self.known else has

    def _written(self, state: int) -> Mapping[Action, Transition]:
        return self.machine.outgoing.get(self.names[state], {})
