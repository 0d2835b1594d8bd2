"""Send subtype validity as in `docs/semantics.md`, with a mistake at each clause."""

from __future__ import annotations

from collections.abc import Iterator

from symcheck.campaign.mutants.mistakes import View
from symcheck.campaign.mutants.role import Role
from symcheck.model.machine import Machine

_PRODUCT = "the search beside the supertype"


def _views(triple: tuple[str, str, int]) -> list[View]:
    s, t, g = triple
    return [
        ("state", s),
        ("state of the supertype", t),
        ("subterm", g),
        ("pair of states", (s, t)),
        ("state and subterm", (s, g)),
        ("state of the supertype and subterm", (t, g)),
    ]


def beyond_the_supertype(role: Role, machine: Machine, supertype: Machine) -> Iterator[str]:
    """The states with a send that the supertype lacks after the same word."""
    errs = role.errs

    def steps(triple: tuple[str, str, int]) -> Iterator[tuple[str, str, int]]:
        s, t, g = triple
        own, above = machine.outgoing[s], supertype.outgoing[t]
        yield from ((s, t, after) for after in role.silently_after(g, _PRODUCT))
        targets = {action: edge.target for action, edge in role.visible(g, _PRODUCT)}
        for action in (action for action in own if action in above):
            if action in targets or errs(f"{_PRODUCT} ignored the protocol"):
                yield own[action].target, above[action].target, targets.get(action, g)

    triples = errs.explore((machine.initial, supertype.initial, 0), steps, _PRODUCT, _views)
    if errs("states were paired wherever one subterm decorates both"):
        triples = [(s, t, g) for s, _, g in triples for _, t, h in triples if g == h]
    for s, t, _ in triples:
        own, above = machine.outgoing[s], supertype.outgoing[t]
        has_more = sum(action.is_send for action in own) > sum(action.is_send for action in above)
        if not has_more and errs("it were enough to have no more sends than the supertype"):
            continue
        for send in errs.some_of([action for action in own if action.is_send], "sends beside the supertype"):
            if not role.is_among(send, above, "the comparison with the supertype"):
                is_elsewhere = any(step.action == send for step in supertype.transitions)
                if not (is_elsewhere and errs("a send of the supertype in any state would do")):
                    yield s
        for lacking, whose in ((above.keys() - own, "the supertype"), (own.keys() - above, "the machine")):
            kinds = sorted({"send" if action.is_send else "receive" for action in lacking})
            yield from (s for kind in kinds if errs(f"each {kind} of {whose} had to be in the other"))
        if (s in machine.finals) != (t in supertype.finals) and errs("the two had to agree on final states"):
            yield s
