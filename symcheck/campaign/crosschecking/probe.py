"""A smoke test of the other decider, before it is given a thousand cases: does it accept a trivial one?"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from symcheck.campaign.case import Case
from symcheck.campaign.crosschecking.comparer import Apart, Comparer, Opinions, as_text
from symcheck.model.commands import QUESTIONS, TAKES
from symcheck.model.errors import InputError, Undecided

_MOST_TRIES = 3  # Cases that hold, for a decider that rejects the trivial one. Each costs a run of it.
_PROTOCOL = "p->q:m. 0\n"
_P, _Q = (f"machine {a}\n  initial s\n  final t\n  s -> t : {b}m\n" for a, b in (("p", "q!"), ("q", "p?")))
_HINT = "--to FORMAT gives it the protocol in its own format, and --peer sets up Scribble or nuScr"
_PEER_HINT = "--decider must be the path of the {} tool itself; try it by hand on a small protocol"
_MACHINES_HINT = (
    "it gets .csm files as {machines} and {super}, and no {protocol}; --command picks the questions"
)


def require_acceptance(comparer: Comparer, first: Sequence[Case], peer: str | None = None) -> None:
    """Raise unless the decider accepts a trivial case, or else one of the `first` cases that hold."""
    comparable = [case for case in first if case.command in QUESTIONS]
    if not comparable:
        return
    trivial = _trivial(comparable[0])
    outcome = comparer.consult(trivial, comparer.ours(trivial).opinion)
    if _accepts(outcome):
        return
    texts = []  # A decider may know only the manifest's own cases.
    for case in comparable:
        with suppress(InputError):
            texts.append(as_text(case))
    opinions = ((case, comparer.ours(case).opinion) for case in texts)
    holding = ((case, ours) for case, ours in opinions if ours.verdict == "holds")
    cause = outcome.cause if isinstance(outcome, Apart) else "decider: fails"
    tries = 0 if "time-out" in cause else _MOST_TRIES
    if any(_accepts(comparer.consult(case, ours)) for case, ours in islice(holding, tries)):
        return
    if trivial.has_protocol:
        shown = " ".join((comparer.converted(trivial).protocol or "").split())
        subject, hint = f"the trivial protocol `{shown}`", _PEER_HINT.format(peer) if peer else _HINT
    else:
        subject, hint = f"a trivial case of `{trivial.command}`, in which p sends m to q", _MACHINES_HINT
    message = f"the decider does not accept {subject} ({cause})"
    if said := outcome.output.strip():
        message += f"; it says: {' | '.join(line.strip() for line in said.splitlines()[:8])[:800]}"
    if cause.startswith("decider: exit") or cause.endswith("time-out"):
        raise Undecided(message)
    raise InputError(message, hint=hint)


def _trivial(like: Case) -> Case:
    """A case that holds, and asks what `like` does."""
    takes = TAKES[like.command]
    # A command that can have a supertype is about one machine.
    texts = {"protocol": _PROTOCOL, "machines": _P if "super" in takes.parts else _P + _Q, "super": _P}
    trivial = like.asking("trivial", **{part: texts[part] for part in takes.needs})
    return replace(trivial, role="p" if like.role and takes.roles != "all" else None)


def _accepts(outcome: Opinions | Apart) -> bool:
    return isinstance(outcome, Opinions) and outcome.theirs.verdict == "holds"
