"""The conditions of `docs/semantics.md` on one state of a machine. Each says whether it is violated."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.question import Condition, Rules
from symcheck.reference.availability import Start
from symcheck.reference.view import TargetsByAction, View, receives, sends


@dataclass(slots=True)
class Decorated:
    """A state s with d(s), and what the subterms of d(s) offer."""

    view: View
    machine: Machine
    state: str
    subterms: set[int]
    offers: TargetsByAction
    present: Mapping[Action, Transition]
    """The transitions of s that count as present. What s lacks is read from `has`."""
    has: Mapping[Action, Transition]


def send_validity(s: Decorated) -> bool:
    """s has a send that some G in d(s) cannot reach."""
    return not s.view.all_reach(s.subterms, sends(s.present))


def final_state(s: Decorated) -> bool:
    """The end is in d(s), and s is not final."""
    return s.view.protocol.end in s.subterms and s.state not in s.machine.finals


def transition_exhaustivity(s: Decorated) -> bool:
    """Some G in d(s) offers an action that s lacks."""
    return not s.offers.keys() <= s.has.keys()


def receive_exhaustivity(s: Decorated) -> bool:
    """Some G in d(s) offers a receive that s lacks."""
    return any(action not in s.has for action in receives(s.offers))


def send_preservation(s: Decorated) -> bool:
    """Some G in d(s) offers a send, and s has no send at all."""
    return bool(sends(s.offers)) and not sends(s.has)


def race_starts(s: Decorated, rules: Rules) -> list[Start]:
    """Each G' such that some G in d(s) offers an x that s has, leading to G'.

    Receive validity is violated if s has a receive whose message is available from one of them.
    """
    return [
        start_after(s.view.role, x, target, rules)
        for x, targets in s.offers.items()
        if x in s.has
        for target in targets
    ]


def start_after(role: str, x: Action, subterm: int, rules: Rules) -> Start:
    if not x.is_send:
        return Start(subterm, (role,), expected=x)
    # The role takes the early message instead of sending, so the receiver of x waits too.
    return Start(subterm, (role, x.peer) if rules == "exact" else (role,), expected=None)


Conditions = dict[Condition, Callable[[Decorated], bool]]

VERIFY: Conditions = {
    Condition.SEND_VALIDITY: send_validity,
    Condition.FINAL_STATE: final_state,
    Condition.TRANSITION_EXHAUSTIVITY: transition_exhaustivity,
}
PRINTED_SUBTYPE: Conditions = {
    Condition.FINAL_STATE: final_state,
    Condition.RECEIVE_EXHAUSTIVITY: receive_exhaustivity,
    Condition.SEND_PRESERVATION: send_preservation,
}
REFINE: Conditions = {Condition.SEND_VALIDITY: send_validity, **PRINTED_SUBTYPE}
