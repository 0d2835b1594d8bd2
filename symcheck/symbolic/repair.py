"""The fewest edits that make a machine pass, by MaxSAT: each soft clause says "this stays as it is"."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count, islice

from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.result import Edit
from symcheck.solvers.z3_backend import Z3
from symcheck.symbolic.decorations.regions import Region
from symcheck.symbolic.smallest.free_machine import FreeMachine, Specification
from symcheck.symbolic.smallest.search import clique, find_conflicts

# With fewer states than this for each port, the states themselves make the smaller formula.
_STATES_FOR_A_PORT = 3


def ever_fewer(specification: Specification, machine: Machine, refine: bool, z3: Z3) -> Iterator[list[Edit]]:
    """Repairs, each no longer than the one before. If it runs to its end, the last has the fewest edits."""

    def attempt(ports: int, spare: int) -> list[Edit] | None:
        edited = _Edited(specification, machine, refine, ports, spare)
        model = z3.optimum(edited.cnf, edited.soft_literals())
        return None if model is None else list(edited.edits(model))

    # A machine that refines may leave branches out, so the bound on its states does not hold for it.
    least = 0 if refine else len(clique(find_conflicts(specification)))
    spare = max(0, least - len(machine.states))
    ports = spare + 1
    while (edits := attempt(ports, spare)) is None:
        ports, spare = 2 * ports, spare + 1
    yield edits
    # A repair has at most one port for each edit, and one new state for every two: itself, and a way into
    # it. So one more attempt settles it, with room for any that is shorter, or as short with fewer states.
    most = len(edits) - all(edit.kind != "add-state" for edit in edits)
    if min(most, len(machine.states) + spare) > ports or (len(edits) - 1) // 2 > spare:
        yield attempt(max(ports, most), max(spare, (len(edits) - 1) // 2)) or edits


class _Edited(FreeMachine):
    """The machine with `spare` new states, whose new and redirected transitions have few different targets.

    Such a transition goes to one of a few *ports*, and each port stands for a state. That takes a factor
    of the machine's size off the formula. Ports are numbered after the states.
    """

    def __init__(
        self, specification: Specification, machine: Machine, refine: bool, ports: int, spare: int
    ) -> None:
        self.machine = machine
        fresh = (name for n in count(1) if (name := f"new{n}") not in machine.outgoing)
        self.names = [*machine.states, *islice(fresh, spare)]
        self.number = {name: index for index, name in enumerate(self.names)}
        self.known = set(specification.actions)
        size = len(self.names)
        self.ports = range(size, size + (ports if _STATES_FOR_A_PORT * ports < size else 0))
        self._arrivals: dict[Region, dict[int, int]] = {}
        super().__init__(specification, size, refine)

        cnf = self.cnf
        cnf.add(self.d[specification.root][self.number[machine.initial]])
        self.stands_for = {port: {s: cnf.new("port", port, s) for s in self.states} for port in self.ports}
        for port, choice in self.stands_for.items():
            cnf.add(*choice.values())
            for there in self._arrivals.values():
                cnf.clauses += [(-there[port], -chosen, there[s]) for s, chosen in choice.items()]
        self.used = {s: cnf.new("used", s) for s in self.states[len(machine.states) :]}
        for s, used in self.used.items():
            cnf.clauses += [(-to[s], used) for to in (self.stands_for or self.go).values()]
        self.order(list(self.used))

    def foreign_sends(self, state: int) -> Iterable[Action]:
        return (x for x in self._written(state) if x.is_send and x not in self.known)

    def targets(self, state: int, action: Action, after: Region) -> Iterable[int]:
        old = self._written(state).get(action)
        return [*([self.number[old.target]] if old else []), *self.ports] if self.ports else self.states

    def arrivals(self, region: Region) -> Mapping[int, int]:
        if region not in self._arrivals:
            self._arrivals[region] = self.d[region] | {p: self.cnf.new("via", p, region) for p in self.ports}
        return self._arrivals[region]

    def soft_literals(self) -> list[tuple[int, int]]:
        """With their weights, which among repairs of one length prefer that with the fewest new states."""
        stays = [-self.final[s] for s, name in enumerate(self.names) if name not in self.machine.finals]
        stays += (self._stays(s, x) for s in self.states for x in self.has[s])
        edit = len(self.used) + 1
        return [(literal, edit) for literal in stays] + [(-used, edit + 1) for used in self.used.values()]

    def edits(self, true: Callable[[int], bool]) -> Iterator[Edit]:
        def chosen(options: Mapping[int, int]) -> int:
            return next(option for option, variable in options.items() if true(variable))

        role = self.machine.role
        yield from (
            Edit("add-state", role, state=self.names[s]) for s, used in self.used.items() if true(used)
        )
        for s, name in enumerate(self.names):
            if name not in self.machine.finals and true(self.final[s]):
                yield Edit("mark-final", role, state=name)
            for x, has in self.has[s].items():
                old = self._written(s).get(x)
                if old and not true(has):
                    yield Edit("remove", role, old=old)
                elif true(has) and not (old and true(self._stays(s, x))):
                    target = chosen(self.go[s, x])
                    target = chosen(self.stands_for[target]) if self.ports else target
                    new = replace(old or Transition(name, x, name), target=self.names[target])
                    yield Edit("redirect" if old else "add", role, old, new)

    def _stays(self, state: int, action: Action) -> int:
        """The literal that says that the state has the action, or lacks it, just as it was written."""
        has, old = self.has[state][action], self._written(state).get(action)
        if old is None:
            return -has
        return self.go[state, action][self.number[old.target]] if action in self.known else has

    def _written(self, state: int) -> Mapping[Action, Transition]:
        return self.machine.outgoing.get(self.names[state], {})
