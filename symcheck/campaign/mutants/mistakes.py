"""One plain decider holds all the mutants, as a mutant schema: at each clause it asks whether to err there.

This file has that question, and the mistakes that any graph search can make: it stops early, skips branches
or loops, or takes two different nodes for one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from symcheck.model.protocol import Interaction

Node = TypeVar("Node", bound=tuple[Hashable, ...])
Item = TypeVar("Item")
View = tuple[str, Hashable]
"""A part of a node, with its name, such as "subterm"."""

# The bounds that people write, as far as cases of a readable size can pass them.
_DEPTHS = (1, 2, 3, 4, 5, 6, 8, 10)
_COUNTS = (1, 2, 3, 4)


class Mistakes:
    """Switches on one mistake, or none, and records those that a run comes to.

    A mistake that the right run never comes to cannot change its answer, so only those need a run of their
    own.
    """

    def __init__(self, made: str | None = None, right: Mistakes | None = None) -> None:
        """`right` has run on the same case with no mistake, and its results are reused where they stand."""
        self.made, self.right = made, right
        self.met: dict[str, None] = {}
        self._results: dict[Hashable, tuple[list[Any], dict[str, None]]] = {}

    def __call__(self, mistake: str) -> bool:
        """Whether to make this mistake here. Ask it last in a condition, once it would make a difference."""
        self.met[mistake] = None
        return mistake == self.made

    def reusing(self, key: Hashable, work: Callable[[], Iterable[Item]]) -> Iterable[Item]:
        """The work's items. They are those of the right run, if that never came to this mistake in it."""
        if self.right:
            items, met = self.right._results.get(key, ([], None))
            return work() if met is None or self.made in met else items
        before, self.met = self.met, {}
        items = list(work())
        self._results[key] = items, self.met
        self.met = before | self.met
        return items

    def some_of(self, items: Sequence[Item], what: str) -> Sequence[Item]:
        """All the items, or by mistake only some. `what` names them, as in "roles"."""
        if len(items) < 2:
            return items
        for count in _COUNTS:
            if len(items) > count and self(f"it looked at only the first {count} of the {what}"):
                return items[:count]
        if self(f"it skipped the first of the {what}"):
            return items[1:]
        if self(f"it looked at only the last of the {what}"):
            return items[-1:]
        return items[:-1] if self(f"it skipped the last of the {what}") else items

    def followed(self, edges: Sequence[Interaction], search: str) -> list[Interaction]:
        """The edges of one subterm that a search follows."""
        return [
            edge for edge in self.some_of(edges, f"branches in {search}") if not self._skips(edge, search)
        ]

    def _skips(self, edge: Interaction, search: str) -> bool:
        if edge.target > edge.source:
            return False
        return (
            self(f"{search} did not go round loops")
            or (edge.target == edge.source and self(f"{search} skipped a loop of one interaction"))
            or (edge.target == 0 and self(f"{search} did not go back to the root"))
            or (edge.target > 0 and self(f"{search} did not go round inner loops"))
        )

    def explore(
        self,
        start: Node,
        steps: Callable[[Node], Iterable[Node]],
        search: str,
        views: Callable[[Node], Sequence[View]] = lambda node: (),
    ) -> list[Node]:
        """The nodes that the start leads to, breadth first. `views` has the wrong keys for a visited node."""
        depths, nodes = {start: 0}, [start]
        visits = Counter(views(start))
        for node in nodes:
            if depths[node] in _DEPTHS and self(f"{search} stopped after {depths[node]} steps"):
                break
            for after in steps(node):
                if after in depths:
                    continue
                seen = views(after)
                if not any(self._has_seen(view[0], visits[view], search) for view in seen if view in visits):
                    depths[after] = depths[node] + 1
                    nodes.append(after)
                    visits.update(seen)
        return nodes

    def _has_seen(self, name: str, visits: int, search: str) -> bool:
        return self(f"{search} visited each {name} only once") or (
            visits > 1 and self(f"{search} visited each {name} only twice")
        )
