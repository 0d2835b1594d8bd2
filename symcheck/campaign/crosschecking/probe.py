"""Whether the decider works at all, before it is given a thousand cases."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from symcheck.campaign.case import Case
from symcheck.campaign.crosschecking.judge import Apart, Hearing, Judge, as_text
from symcheck.model.errors import InputError, Undecided

_PROTOCOL = "p->q:m. 0\n"
_P, _Q = (f"machine {a}\n  initial s\n  final t\n  s -> t : {b}m\n" for a, b in (("p", "q!"), ("q", "p?")))
_MACHINES = {"verify": _P + _Q, "system": _P + _Q, "refine": _P}
_HINT = "--to FORMAT gives it the protocol in its own format, and --peer sets up Scribble or nuScr"


def require_acceptance(judge: Judge, first: Sequence[Case]) -> None:
    """It must accept a trivial protocol, or else one of the first cases that hold: it may know only those."""
    comparable = [case for case in first if case.command == "check" or case.command in _MACHINES]
    if not comparable:
        return
    command = comparable[0].command
    trivial = Case(
        "trivial",
        command,
        _PROTOCOL,
        _MACHINES.get(command),
        role="p" if comparable[0].role and command != "system" else None,
        network=comparable[0].network,
    )
    if _accepts(heard := judge.hear(trivial, judge.ours(trivial))):
        return
    texts = []
    for case in comparable:
        with suppress(InputError):
            texts.append(as_text(case))
    holding = ((case, ours) for case in texts if (ours := judge.ours(case)).verdict == "holds")
    if any(_accepts(judge.hear(*pair)) for pair in islice(holding, 0 if "time-out" in heard[0] else 3)):
        return
    cause = heard.cause if isinstance(heard, Apart) else "decider: fails"
    shown = " ".join((judge.converted(trivial).protocol or "").split())
    message = f"the decider does not accept the trivial protocol `{shown}` ({cause})"
    if said := heard.output.strip():
        message += f"; it says: {' | '.join(line.strip() for line in said.splitlines()[:8])[:800]}"
    if cause.startswith("decider: exit") or cause.endswith("time-out"):
        raise Undecided(message)
    raise InputError(message, hint=_HINT)


def _accepts(heard: Hearing | Apart) -> bool:
    return isinstance(heard, Hearing) and heard.theirs.verdict == "holds"
