"""What each command takes. The command line, manifests, batches and cross-checks all go by this table."""

from __future__ import annotations

from typing import Literal, NamedTuple

InputKind = Literal["protocol", "machines", "super"]
PARTS: tuple[InputKind, ...] = ("protocol", "machines", "super")


class Takes(NamedTuple):
    needs: tuple[InputKind, ...]
    may_have: tuple[InputKind, ...] = ()
    roles: Literal["none", "some", "all"] = "none"
    """Which roles' machines the command is about. With `some`, the user can pick them."""
    makes: bool = False
    """Whether the command makes machines or a protocol, where the others only give a verdict."""

    @property
    def parts(self) -> tuple[InputKind, ...]:
        return (*self.needs, *self.may_have)


TAKES = {
    "check": Takes(("protocol",)),
    "verify": Takes(("protocol", "machines"), roles="some"),
    "refine": Takes(("protocol", "machines"), ("super",), roles="some"),
    "system": Takes(("protocol", "machines"), roles="all"),
    "compatible": Takes(("machines",), roles="all"),
    "subtype": Takes(("machines", "super"), roles="some"),
    "project": Takes(("protocol",), roles="some", makes=True),
    "repair": Takes(("protocol",), ("machines",), roles="some", makes=True),
}
"""The commands that can be a case of a manifest."""

QUESTIONS = tuple(name for name, takes in TAKES.items() if not takes.makes)
"""The commands whose verdict can be compared with another decider's."""
