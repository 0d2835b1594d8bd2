"""Templates for steps that the author wrote wrongly: one too many, out of order, or with a wrong part."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

from symcheck.mend.slips.slip import Editing, Slip, actions_of
from symcheck.mend.slips.suspect import Suspect
from symcheck.model.errors import nearest
from symcheck.model.machine import Transition

# Every slip is ranked, so only so many steps of a wide choice are suspected.
_MOST_STEPS = 8
# The steps in a row among which one may be out of order. Paths multiply with their length.
_LONGEST_MOVE = 4


class Misplaced(Suspect):
    def at_the_state(self) -> Iterator[Slip]:
        for step in self.unwanted[:_MOST_STEPS]:
            yield from self._relabellings(step)
        yield from self._swaps()
        yield from self.drops(self.unwanted)
        for step in (self.unwanted or self.steps)[:_MOST_STEPS]:
            yield from self._shortcuts(step)
        if self.canonical.is_final(self.subset) and self.state not in self.machine.finals:
            yield Editing(self.machine).mark_final(self.state).slip(f"mark {self.state} as final")
        if self.entry:
            yield from self._splits(self.entry)

    def on_the_entry(self) -> Iterator[Slip]:
        """Slips in which the step that led here has the wrong target."""
        if (entry := self.entry) is None:
            return
        source = entry.source
        for target, _ in self.fitting.states(self.subset, self.known_bad):
            help = f"redirect {entry.action} in {source}: make it lead to {target}, not to {entry.target}"
            yield Editing(self.machine).redirect([entry], target).slip(help)
            for other in self.leaving[source]:
                if other.target == target:
                    editing = Editing(self.machine).redirect([entry], target).redirect([other], entry.target)
                    yield editing.slip(f"swap the targets of {entry.action} and {other.action} in {source}")
                    break

    def drops(self, steps: Sequence[Transition]) -> Iterator[Slip]:
        """Slips of a branch too many. All the sends are dropped, or any one step, or all the receives."""
        sends = [step for step in steps if step.action.is_send]
        receives = [step for step in steps if not step.action.is_send]
        for dropped in filter(None, [sends, *([step] for step in steps[:_MOST_STEPS]), receives]):
            yield Editing(self.machine).remove(*dropped).slip(f"drop {actions_of(dropped)} from {self.state}")

    def _relabellings(self, step: Transition) -> Iterator[Slip]:
        spellings = {str(x): x for x in self.lacked}
        alike = nearest(str(step.action), spellings)
        for meant in dict.fromkeys([*([spellings[alike]] if alike else []), *self.lacked[:_MOST_STEPS]]):
            data = self.borrowing.kept_or_borrowed(step, meant, self.subset)
            editing = Editing(self.machine).remove(step).add(replace(step, action=meant, data=data))
            yield editing.slip(f"relabel {step.action} in {self.state}: write {meant}{data or ''} instead")

    def _swaps(self) -> Iterator[Slip]:
        """Slips of order: a missing step is written further on or just before, or a step comes too early."""
        in_order = f"swap the order of the steps from {self.state}: put"
        for step in self.unwanted[:_MOST_STEPS]:
            for path in islice(self._paths_from(step), _MOST_STEPS * _LONGEST_MOVE):
                first, second, last = path[0], path[1], path[-1]
                if last.action in self.lacked:
                    yield self._swap(first, last)
                if last.action in self.lacked and len(path) > 2:
                    editing = self._relaid(path, [last, *path[:-1]])
                    yield editing.slip(f"{in_order} {last.action} before {first.action}")
                if second.action in self.lacked and len(path) > 2:
                    editing = self._relaid(path, [*path[1:], first])
                    yield editing.slip(f"{in_order} {first.action} after {last.action}")
            entries = [entry for entry in self.fitting.entering[self.state] if entry.action in self.lacked]
            yield from (self._swap(entry, step) for entry in entries[:_MOST_STEPS])
        for one, other in islice(combinations(self.steps, 2), _MOST_STEPS):
            if self.state in (one.target, other.target):
                yield self._swap(one, other)

    def _paths_from(self, step: Transition) -> Iterator[list[Transition]]:
        """The paths of two steps or more that start with this one, the shortest first."""
        paths = [[step]]
        for path in paths:
            for onward in self.leaving[path[-1].target] if len(path) < _LONGEST_MOVE else ():
                if onward not in path:
                    paths.append([*path, onward])
                    yield paths[-1]

    def _swap(self, first: Transition, second: Transition) -> Slip:
        editing = self._relaid([first, second], [second, first])
        one, other = editing.added
        help = f"swap {first.action} and {second.action}: write `{one}` and `{other}`"
        return editing.slip(help, self._rewired(first, second))

    def _relaid(self, path: list[Transition], order: list[Transition]) -> Editing:
        """The edits that keep the path's states, and put its steps in another order."""
        steps = (replace(t, source=old.source, target=old.target) for old, t in zip(path, order, strict=True))
        return Editing(self.machine).remove(*path).add(*steps)

    def _rewired(self, first: Transition, second: Transition) -> Editing | None:
        """Where two steps stand in a plain row, three redirections swap them."""
        row = first.source, second.source
        is_plain = all(
            len(self.leaving[state]) == len(self.fitting.entering[state]) == 1
            and state not in (self.machine.initial, second.target)
            and state not in self.machine.finals
            for state in row
        )
        if not is_plain or first.target != second.source:
            return None
        editing = Editing(self.machine).redirect(self.fitting.entering[first.source], second.source)
        return editing.redirect([second], first.source).redirect([first], second.target)

    def _shortcuts(self, step: Transition) -> Iterator[Slip]:
        """A step too many in a row: what comes after it takes its place."""
        state, after = self.state, step.target
        if after == state:
            return
        entries, is_alone = self.fitting.entering[state], len(self.steps) == 1
        if is_alone and state != self.machine.initial:
            ways = actions_of(entries)
            help = f"drop {step.action} and the state {state}: make {ways} lead straight to {after}"
            bypass = Editing(self.machine).redirect(entries, after)
            yield Editing(self.machine).remove(step).redirect(entries, after).slip(help, bypass)
            return
        following, has = self.leaving[after], self.machine.outgoing[state]
        others = [entry for entry in self.fitting.entering[after] if entry != step and entry.source != after]
        if (others and not is_alone) or any(t.action in has and t.action != step.action for t in following):
            return
        editing = Editing(self.machine).remove(step, *following).redirect(others, state)
        for t in following:
            editing.add(replace(t, source=state, target=state if t.target == after else t.target))
        help = f"drop {step.action} from {state}, and write {state} for {after} in the other transitions"
        if after in self.machine.finals and state not in self.machine.finals:
            editing.mark_final(state)
            help += f"; mark {state} as final"
        yield editing.slip(help)

    def _splits(self, entry: Transition) -> Iterator[Slip]:
        """The way by `entry` gets a state of its own. The steps that it needs are moved there, or copied."""
        needed = [step for step in self.steps if step.action in self.moves]
        if not needed or not self.unwanted or entry in needed:
            return
        for verb in ("move", "copy"):
            editing = Editing(self.machine)
            name = editing.new_state(self.state, self.canonical.is_final(self.subset))
            editing.redirect([entry], name).add(*(replace(step, source=name) for step in needed))
            editing.remove(*needed if verb == "move" else ())
            way = f"make {entry.action} lead from {entry.source} to {editing.introducing(name)}"
            yield editing.slip(f"split {self.state}: {way}, and {verb} {actions_of(needed)} there")
