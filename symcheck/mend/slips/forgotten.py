"""Templates for slips of omission: a forgotten branch, or a step before or into the state at fault."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from symcheck.execution.behaviour import Subset
from symcheck.mend.slips.slip import Editing, Slip, actions_of
from symcheck.mend.slips.suspect import Suspect
from symcheck.model.errors import listing
from symcheck.model.machine import Action, Transition

# The most steps that count as forgotten. More would be no slip, but a part that was never written.
_MOST_FORGOTTEN = 8


class Forgotten(Suspect):
    def slips(self) -> Iterator[Slip]:
        for action in self.lacked[:_MOST_FORGOTTEN]:
            yield from self._as_a_branch(action)
        if self.lacked:
            yield from self._whole_branches()
        if entry := self.entry:
            yield from self._on_the_way_in([entry])
            alike = self.fitting.entries_like((self.state, self.subset))
            yield from self._on_the_way_in(list(dict.fromkeys([entry, *alike])))
        for action in self.lacked[:_MOST_FORGOTTEN]:
            yield from self._before_the_steps(action)

    def _on_the_way_in(self, entries: list[Transition]) -> Iterator[Slip]:
        """Slips in which the state is right, but one step or several are missing on the way into it."""
        if len(self.moves) == 1:
            (action,) = self.moves
            editing, name = self._with_a_state_after(entries)
            editing.add(self._step(name, action, self.state, self.subset))
            yield editing.slip(_inserting_after(entries, name, editing))
        editing, name = self._with_a_state_after(entries)
        if not self.moves:
            yield editing.slip(f"redirect {_ways(entries)} to {editing.introducing(name)}, with no steps")
        elif self._write_out(editing, name, list(self.moves)):
            yield editing.slip(_inserting_after(entries, name, editing))

    def _with_a_state_after(self, entries: list[Transition]) -> tuple[Editing, str]:
        editing = Editing(self.machine)
        name = editing.new_state(self.state, self.canonical.is_final(self.subset))
        return editing.redirect(entries, name), name

    def _as_a_branch(self, action: Action) -> Iterator[Slip]:
        for target, _ in self.fitting.states(self.moves[action], self.known_bad):
            step = self._step(self.state, action, target, self.subset)
            yield Editing(self.machine).add(step).slip(f"insert the transition `{step}`")

    def _whole_branches(self) -> Iterator[Slip]:
        editing = Editing(self.machine)
        if self._write_out(editing, self.state, self.lacked):
            yield editing.slip(f"insert {actions_of(editing.added)} in {self.state}: {_adding(editing)}")

    def _before_the_steps(self, action: Action) -> Iterator[Slip]:
        """The state has the steps that should follow the forgotten one, so they move to a new state."""
        after = self.moves[action]
        following = self.canonical.moves(after)
        moved = [step for step in self.unwanted if step.action in following]
        if not moved:
            return
        entries = [t for t in self.fitting.entering[self.state] if t.source != self.state]
        # A way back to the state, a loop on it included, may have been meant for before the step or after it.
        for loops_move, entries_move in ((False, False), (True, False), (False, True), (True, True)):
            editing = Editing(self.machine)
            name = editing.new_state(self.state, self.canonical.is_final(after))
            editing.add(self._step(self.state, action, name, self.subset)).remove(*moved)
            how = [_adding(editing), f"move {actions_of(moved)} from {self.state} to {name}"]
            loops = [t for t in moved if t.target == self.state and loops_move]
            others = [t for t in entries if entries_move and t != self.entry]
            editing.add(*(replace(t, source=name, target=name if t in loops else t.target) for t in moved))
            editing.redirect(others, name)
            if loops or others:
                how.append(f"make {actions_of([*loops, *others])} lead to {name}")
            yield editing.slip(f"insert {action} before {actions_of(moved)}: {'; '.join(how)}")

    def _write_out(self, editing: Editing, source: str, actions: list[Action]) -> bool:
        """Add the canonical machine's steps, up to the author's states that fit. False if they are many."""
        names: dict[Subset, str] = {self.subset: source}
        pending = [(self.subset, action) for action in actions]
        for subset, action in pending:
            if len(pending) > _MOST_FORGOTTEN:
                return False
            after = self.canonical.moves(subset)[action]
            if after not in names:
                fits = [state for state, fit in self.fitting.states(after, self.known_bad) if not fit.faults]
                if fits:
                    names[after] = fits[0]
                else:
                    names[after] = editing.new_state(self.state, self.canonical.is_final(after))
                    pending += [(after, onward) for onward in self.canonical.moves(after)]
            editing.add(self._step(names[subset], action, names[after], subset))
        return True

    def _step(self, source: str, action: Action, target: str, subset: Subset) -> Transition:
        return Transition(source, action, target, data=self.borrowing.data_for(action, subset))


def _inserting_after(entries: Sequence[Transition], name: str, editing: Editing) -> str:
    how = f"make {_ways(entries)} lead to a new state {name}; {_adding(editing)}"
    return f"insert {actions_of(editing.added)} after {actions_of(entries)}: {how}"


def _ways(entries: Sequence[Transition]) -> str:
    return listing(f"{entry.action} in {entry.source}" for entry in entries)


def _adding(editing: Editing) -> str:
    text = f"add {listing((f'`{step}`' for step in editing.added), most=_MOST_FORGOTTEN)}"
    return f"{text}; mark {listing(editing.marked)} as final" if editing.marked else text
