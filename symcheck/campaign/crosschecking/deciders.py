"""Reads what another decider returned (a bool, a word, a result or its JSON) as one kind of `Reply`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from symcheck.campaign.case import REORDERING, Case
from symcheck.model.result import Result
from symcheck.report.data import to_json

Decider = Callable[[Case], bool | str | Result | Mapping[str, Any] | None]
"""Given a case with its parts as text: True or "holds", False or "fails", a result, or one as JSON."""


class Opinion(NamedTuple):
    verdict: str
    """`holds`, `fails`, or else why there is neither."""
    states: frozenset[tuple[str, str | None]] | None = None
    """The violating roles and states, if the decider names them."""
    precondition: str | None = None

    @property
    def decided(self) -> bool:
        return self.verdict in ("holds", "fails")

    def __str__(self) -> str:
        if self.precondition:
            return f"{self.verdict} (the precondition `{self.precondition}`)"
        places = sorted(role if state is None else f"{role} in {state}" for role, state in self.states or ())
        return self.verdict + (f" ({', '.join(places)})" if places else "")


class Reply(NamedTuple):
    opinion: Opinion
    output: str = ""
    """What the decider printed or raised, to show to people."""
    machines: Callable[[Sequence[str]], list[tuple[str | None, str]] | Reply] | None = None
    """Given the roles, fetches the machines' texts, each with its role if known; or a reply on why not."""
    conditions: frozenset[str] = frozenset()
    """The violated conditions, if the decider names them."""


def ask(decider: Callable[[Case], object], case: Case) -> Reply:
    try:
        return reply_from(decider(case), case)
    except Exception as error:
        return Reply(Opinion(f"raised {type(error).__name__}"), str(error))


def reply_from(given: object, case: Case) -> Reply:
    if isinstance(given, Reply):
        return given
    if isinstance(given, bool):
        return Reply(Opinion("holds" if given else "fails"))
    data = to_json(given) if isinstance(given, Result) else given
    if not isinstance(data, Mapping):
        return Reply(Opinion(data if isinstance(data, str) else "no answer"))
    states = None
    # A system has one violation of the many that may exist, so only its verdict can be compared.
    if case.command not in REORDERING:
        with suppress(KeyError, TypeError):
            found = ((entry["role"], entry["state"]) for entry in data["violations"])
            states = frozenset((str(role), None if state is None else str(state)) for role, state in found)
    texts: list[tuple[str | None, str]] = []
    machines = data.get("machines")
    if isinstance(machines, str):
        texts = [(None, machines)]
    elif isinstance(machines, Mapping):
        texts = [(str(role), str(text)) for role, text in machines.items()]
    conditions: frozenset[str] = frozenset()
    with suppress(KeyError, TypeError):
        conditions = frozenset(str(entry["condition"]) for entry in data["violations"])
    opinion = Opinion(str(data.get("verdict")), states or None)
    return Reply(opinion, "", (lambda _: texts) if texts else None, conditions)
