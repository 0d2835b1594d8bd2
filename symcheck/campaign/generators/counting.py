"""The `counting` family: loops that count, with sequence numbers, checksums and alignment.

A protocol is put together from a counter, a repeated message and an ending, each drawn from a list in which
some entries have a slip, such as a bound that is off by one. No case has an expected verdict.
"""

from __future__ import annotations

from dataclasses import replace
from random import Random
from typing import NamedTuple

from symcheck.campaign.generators.families import Instance
from symcheck.campaign.generators.guarded import part_of
from symcheck.formats import format_machines, parse_protocol
from symcheck.model.machine import Machine
from symcheck.model.terms import Term, constant

_MODULI = (2, 3, 4, 7, 10, 16, 255, 256, 1000, 4096, 65521, 65536, 2**32)
_STEPS = (1, 1, 1, 2, 2, 3, 4, 7, 512)


class _Counter(NamedTuple):
    """How a loop counts: i's first value, the guard for going on, the update, and the guard for ending."""

    start: str
    going: str
    update: str
    ending: str


def counting_instance(size: int, rng: Random) -> Instance:
    """A case whose loop runs to about `size`, or to a length that the sender picks."""
    text = _CaseWriter(size, rng).protocol()
    if rng.random() < 0.5:
        return Instance("check", text, None, None)
    protocol = parse_protocol(text)
    machine = part_of(protocol, rng.choice(protocol.roles), lambda: False)
    machine = _wrapping(machine, rng.choice(_moduli(size)), rng) if rng.random() < 0.5 else machine
    return Instance("refine", text, format_machines(machine), None)


def _moduli(size: int) -> list[int]:
    return [modulus for modulus in _MODULI if modulus <= max(3, size**2)]


def _wrapping(machine: Machine, modulus: int, rng: Random) -> Machine:
    """The machine with one of its sums taken modulo `modulus`, as if it overflowed."""
    sums = [
        (step, step.data, register)
        for step in machine.transitions
        if step.data
        for register, term in step.data.updates
        if term.operator == "+"
    ]
    if not sums:
        return machine
    step, data, wrapped = rng.choice(sums)
    updates = tuple((r, Term("%", (t, constant(modulus))) if r == wrapped else t) for r, t in data.updates)
    changed = replace(step, data=replace(data, updates=updates))
    return machine.with_transitions(changed if other is step else other for other in machine.transitions)


class _CaseWriter:
    def __init__(self, size: int, rng: Random) -> None:
        self.rng = rng
        self.bound = rng.randint(size // 2 + 1, size + 1)
        self.modulus = rng.choice(_moduli(size))
        self.step = rng.choice([step for step in _STEPS if step <= size])
        self.has_no_bound = rng.random() < 0.5

    def protocol(self) -> str:
        rng, count = self.rng, self._count()
        sender, receiver = rng.choice([("p", "q"), ("p", "q"), ("q", "p")])
        payload, guard, updates = self._item()
        guards = " and ".join(filter(None, [count.going, guard]))
        item = f"{sender}->{receiver}:item{payload} [{guards}] {{{', '.join([count.update, *updates])}}}."
        reply = rng.choice(["", "", f" {receiver}->{sender}:ack(y: int) [y == i % {self.modulus}]."])
        again = rng.random() < 0.15
        tail = f"{self._tail()} 0"
        ending = f"{sender}->{receiver}:end [{count.ending}]{' {b := b + 1}' if again else ''}."
        if again:
            more = f"p->q:more [b < {self.bound}] {{i := {count.start}}}. t"
            tail = f"( {more}\n        + p->q:done [b >= {self.bound}]. {tail} )"
        return (
            "registers i = 0, n = 0, b = 0, s = 0, f = false;\n"
            f"{self._opening(count)}\n"
            f"mu t. ( {item}{reply} t\n      + {ending} {tail} )\n"
        )

    def _opening(self, count: _Counter) -> str:
        rng = self.rng
        length = rng.choice(["x", f"{self.step} * x", f"{self.step} * x"])
        if rng.random() < 0.3:
            guard = f"x == {self.bound}"
        else:
            guard = "x >= 0" if self.has_no_bound else f"0 <= x and x <= {self.bound}"
        return f"p->q:size(x: int) [{guard}] {{n := {length}, i := {length if count.start == 'n' else 0}}}."

    def _count(self) -> _Counter:
        up, down = f"i := i + {self.step}", f"i := i - {self.step}"
        return self.rng.choice(
            [
                _Counter("0", "i < n", up, "i >= n"),
                _Counter("0", "i < n", up, "i >= n"),
                _Counter("0", "i <= n", up, "i > n"),
                _Counter("0", "i != n", up, "i == n"),
                _Counter("0", "i < n", up, "i == n"),
                _Counter("0", "i < n", f"i := min(i + {self.step}, n)", "i == n"),
                _Counter("0", f"i + {self.step} <= n", up, f"n - i < {self.step}"),
                _Counter("n", "i > 0", down, "i <= 0"),
                _Counter("n", "i != 0", down, "i == 0"),
                _Counter("n", "i > 0", "i := i / 2", "i == 0"),
            ]
        )

    def _item(self) -> tuple[str, str, list[str]]:
        """The payload, guard and further updates of the message that the loop repeats."""
        modulus, number = self.modulus, "(x: int)"
        byte = "0 <= x and x <= 2" if not self.has_no_bound else f"0 <= x and x < {modulus}"
        return self.rng.choice(
            [
                ("", "", []),
                ("", "", ["s := s + 2"]),
                ("", "", [f"s := (s + 1) % {modulus}"]),
                (number, "x == i", []),
                (number, f"x == i % {modulus}", []),
                (number, "x == s", [f"s := (s + 1) % {modulus}"]),
                (number, f"x == s and s < {self.bound}", ["s := s + 1"]),
                (number, byte, [f"s := (s + x) % {modulus}"]),
                (number, byte, ["s := s + x"]),
                ("(x: bool)", "x == f", ["f := not f"]),
            ]
        )

    def _tail(self) -> str:
        """The messages after the loop. r took no part in it, so knows only what is the same on every run."""
        modulus, most = self.modulus, self.modulus - (self.rng.random() < 0.3)
        return self.rng.choice(
            [
                "r->p:go.",
                "r->p:status(y: int) [y > 0].",
                "r->p:status(y: int) [y > 0].",
                "r->p:total(y: int) [y == i].",
                f"r->p:rest(y: int) [y == i % {self.step}].",
                f"q->p:check(y: int) [0 <= y and y < {most} and (s + y) % {modulus} == 0].",
                f"q->p:padded(y: int) [y % {modulus} == 0 and i <= y and y < i + {most}].",
                f"q->r:total(y: int) [y == i]. r->p:even [i % {self.step} == 0].",
                f"q->p:fits [s < {self.rng.choice([modulus, 2 * self.bound])}].",
                f"q->p:next(y: int) [y == s and y != {modulus - 1}].",
            ]
        )
