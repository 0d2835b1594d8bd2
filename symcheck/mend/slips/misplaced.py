"""Steps that the author wrote, but should not have, or not there, or not so."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

from symcheck.mend.slips.slip import Editing, Slip
from symcheck.mend.slips.suspect import Suspect
from symcheck.model.errors import listing, nearest
from symcheck.model.machine import Transition

# Of the steps of a wide choice, and of the paths from a state.
_MOST = 8
_LONGEST_MOVE = 4


class Misplaced(Suspect):
    def at_the_state(self) -> Iterator[Slip]:
        for step in self.unwanted[:_MOST]:
            yield from self._relabellings(step)
        yield from self._swaps()
        yield from self.drops(self.unwanted)
        for step in (self.unwanted or self.steps)[:_MOST]:
            yield from self._shortcuts(step)
        if self.canonical.is_final(self.place.subset) and self.state not in self.machine.finals:
            yield Editing(self.machine).mark_final(self.state).slip(f"mark {self.state} as final")
        if self.place.entry:
            yield from self._splits(self.place.entry)

    def on_the_entry(self) -> Iterator[Slip]:
        """In case the state is right, and the way there is not."""
        entry = self.place.entry
        if entry is None:
            return
        for target, _ in self.fitting.states(self.place.subset, self.known_bad):
            help = (
                f"redirect {entry.action} in {entry.source}: make it lead to {target}, not to {entry.target}"
            )
            yield Editing(self.machine).redirect([entry], target).slip(help)
            for other in self.leaving[entry.source]:
                if other.target == target:
                    editing = Editing(self.machine).redirect([entry], target).redirect([other], entry.target)
                    yield editing.slip(
                        f"swap the targets of {entry.action} and {other.action} in {entry.source}"
                    )
                    break

    def drops(self, steps: Sequence[Transition]) -> Iterator[Slip]:
        """Branches too many: all the sends, all the receives, or one."""
        sends = [step for step in steps if step.action.is_send]
        receives = [step for step in steps if not step.action.is_send]
        for dropped in filter(None, [sends, *([step] for step in steps[:_MOST]), receives]):
            actions = listing(dict.fromkeys(str(step.action) for step in dropped))
            yield Editing(self.machine).remove(*dropped).slip(f"drop {actions} from {self.state}")

    def _relabellings(self, step: Transition) -> Iterator[Slip]:
        spellings = {str(x): x for x in self.lacked}
        alike = nearest(str(step.action), spellings)
        for meant in dict.fromkeys([*([spellings[alike]] if alike else []), *self.lacked[:_MOST]]):
            data = self.borrowing.kept_or_borrowed(step, meant, self.place.subset)
            editing = Editing(self.machine).remove(step).add(replace(step, action=meant, data=data))
            yield editing.slip(f"relabel {step.action} in {self.state}: write {meant}{data or ''} instead")

    def _swaps(self) -> Iterator[Slip]:
        """A step that the state lacks is written further on, or just before; or one of its own is early."""
        in_order = f"swap the order of the steps from {self.state}: put"
        for step in self.unwanted[:_MOST]:
            for path in islice(self._paths_from(step), _MOST * _LONGEST_MOVE):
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
            yield from (self._swap(entry, step) for entry in entries[:_MOST])
        for one, other in islice(combinations(self.steps, 2), _MOST):
            if self.state in (one.target, other.target):
                yield self._swap(one, other)

    def _paths_from(self, step: Transition) -> Iterator[list[Transition]]:
        """Of two steps or more, the shortest first."""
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
        """The path's states stay, and its steps come in another order."""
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
            ways = listing(dict.fromkeys(str(entry.action) for entry in entries))
            help = f"drop {step.action} and the state {state}: make {ways} lead straight to {after}"
            bypass = Editing(self.machine).redirect(entries, after)
            yield Editing(self.machine).remove(step).redirect(entries, after).slip(help, bypass)
            return
        following, has = self.leaving[after], self.machine.outgoing[state]
        others = [entry for entry in self.fitting.entering[after] if entry != step and entry.source != after]
        if (others and not is_alone) or any(t.action in has and t.action != step.action for t in following):
            return
        editing = Editing(self.machine).remove(step, *following).redirect(others, state)
        editing.add(
            *(replace(t, source=state, target=state if t.target == after else t.target) for t in following)
        )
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
        actions = listing(dict.fromkeys(str(step.action) for step in needed))
        for verb in ("move", "copy"):
            editing = Editing(self.machine)
            name = editing.new_state(self.state, self.canonical.is_final(self.place.subset))
            editing.redirect([entry], name).add(*(replace(step, source=name) for step in needed))
            editing.remove(*needed if verb == "move" else ())
            way = f"make {entry.action} lead from {entry.source} to {editing.introducing(name)}"
            yield editing.slip(f"split {self.state}: {way}, and {verb} {actions} there")
