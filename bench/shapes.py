"""Protocols that are awkward in one way each, for `check`. All are implementable."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from random import Random

from symcheck import Interaction, Protocol, format_protocol

Edges = Iterable[tuple[object, str, object]]
"""A subterm, a message as `sender receiver label`, and the next subterm. The first is the root."""


def protocol(edges: Edges) -> Protocol:
    numbers: dict[object, int] = {}
    return Protocol(
        Interaction(
            numbers.setdefault(source, len(numbers)),
            *message.split(),
            numbers.setdefault(target, len(numbers)),
        )
        for source, message, target in edges
    )


def _row(start: object, messages: list[str], end: object) -> Edges:
    places = [start, *((start, messages[0], i) for i in range(1, len(messages))), end]
    return zip(places, messages, places[1:], strict=False)


def _relay(n: int, start: object) -> Edges:
    return _row(start, ["b r0 go", *(f"r{i} r{i + 1} go" for i in range(n))], "end")


def exits(n: int) -> Edges:
    """n roles are asked in turn, and before each the run may end."""
    for i in range(n):
        yield from _row(i, [f"a r{i} ask", f"r{i} a answer"], i + 1)
        yield i, "a b stop", "end"


def nested(n: int) -> Edges:
    """Loops nested n deep, with a role of its own in each."""
    for i in range(n):
        yield from _row(i, [f"a r{i} down", f"r{i} a ok"], i + 1)
        yield i + 1, "a b up", i


def tangle(n: int) -> Edges:
    """Two roles wander a random graph of n subterms, before n others pass a token on."""
    rng = Random(0)
    for i in range(n):
        yield i, "a b next", i + 1
        yield i, "a b jump", rng.randrange(n)
    yield from _row(n, ["a b leave"], "relay")
    yield from _relay(n, "relay")


def forever(n: int) -> Edges:
    """Each of n branches is an endless loop with a role of its own."""
    for i in range(n):
        yield "root", f"a r{i} go", i
        yield from _row(i, [f"r{i} a ping", f"a r{i} pong"], i)


def tree(n: int) -> Edges:
    """A request goes down a binary tree of n roles, each of which picks a child, and the reply comes up."""
    for i in range(1, n):
        yield ("down", i // 2), f"r{i // 2} r{i} ask", ("down", i) if 2 * i < n else ("up", i)
        yield ("up", i), f"r{i} r{i // 2} reply", ("up", i // 2) if i > 1 else ("down", 0)


def optional(n: int) -> Edges:
    """n messages with labels of their own, each of which may be left out."""
    for i in range(n):
        yield from _row(i, ["a b tell", f"b w note{i}"], i + 1)
        yield i, "a b skip", i + 1
    yield from _row(n, ["a b bye", "b w bye", "w a done"], "end")


def sliding(n: int) -> Edges:
    """At each of n steps w hears once or twice, so it knows the step only to within a half."""
    for i in range(n):
        yield from _row(i, ["a b one", "b w note"], i + 1)
        yield from _row(i, ["a b two", "b w note", "b w note"], i + 1)
    yield from _row(n, ["a b bye", "b w bye", "w a done"], "end")


def handler(n: int) -> Edges:
    """Any of n steps may lead, unseen by w, to one choice among n messages for it."""
    for i in range(n):
        yield from _row(i, ["a b on", f"b w step{i}", "w a ok"], i + 1)
        yield i, "a b fail", "handler"
        yield from _row("handler", [f"b w error{i}", "w a sorry"], "end")


def fallback(n: int) -> Edges:
    """Each of n workers gets its job from the dispatcher or from a deputy."""
    for i in range(n):
        yield from _row("root", [f"d w{i} job", f"w{i} d done"], "root")
        yield from _row("root", [f"d e for{i}", f"e w{i} job", f"w{i} d done"], "root")


SHAPES: dict[str, Callable[[int], Edges]] = {
    shape.__name__: shape
    for shape in (exits, nested, tangle, forever, tree, optional, sliding, handler, fallback)
}

if __name__ == "__main__":
    name, size, path = sys.argv[1:]
    Path(path).write_text(format_protocol(protocol(SHAPES[name](int(size))), "json"))
