"""The conditions on a state and one region of its decoration, as the grid and the walks evaluate them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symcheck.model.machine import Action, Machine
from symcheck.model.question import Condition
from symcheck.symbolic.decorations.regions import Region

VERIFY = frozenset([Condition.SEND_VALIDITY, Condition.FINAL_STATE, Condition.TRANSITION_EXHAUSTIVITY])
PRINTED_SUBTYPE = frozenset(
    [Condition.FINAL_STATE, Condition.RECEIVE_EXHAUSTIVITY, Condition.SEND_PRESERVATION]
)
REFINE = PRINTED_SUBTYPE | {Condition.SEND_VALIDITY}
OF_COMMAND = {"verify": VERIFY, "refine": REFINE}


def sends(actions: Iterable[Action]) -> list[Action]:
    return [action for action in actions if action.is_send]


def violated(machine: Machine, state: str, own_sends: list[Action], region: Region) -> Iterator[Condition]:
    """The conditions of any command that the pair violates, but for receive validity, which needs a path."""
    if region.sure is not None and any(map(region.cannot_reach, own_sends)):
        yield Condition.SEND_VALIDITY
    if region.ends and state not in machine.finals:
        yield Condition.FINAL_STATE
    has = machine.outgoing[state]
    lacked = [action for action in region.offers if action not in has]
    if lacked:
        yield Condition.TRANSITION_EXHAUSTIVITY
        if not all(action.is_send for action in lacked):
            yield Condition.RECEIVE_EXHAUSTIVITY
        if sends(lacked) and not own_sends:
            yield Condition.SEND_PRESERVATION
