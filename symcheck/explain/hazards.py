"""What a verdict hides: things that are no violation, and that the author would want to know."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symcheck.model.errors import Note, listing
from symcheck.model.limits import Deadline
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction, Protocol
from symcheck.reference.implementability import confusable
from symcheck.reference.view import View, receives

_WALKS = 4
_MOST_SLIPS = 3


def has_choice(protocol: Protocol) -> bool:
    return len(protocol.interactions) > len(protocol.edges) - (protocol.end is not None)


def endless_waits(views: Iterable[View], deadline: Deadline) -> Iterator[Note]:
    """Roles that may wait for a message when the run is over, or when it goes on without them for good."""
    found: dict[bool, dict[str, Interaction]] = {True: {}, False: {}}
    for view in views:
        if wait := _endless_wait(view, deadline):
            found[wait[0]][view.role] = view.protocol.alphabet(view.role)[wait[1]]
    for ends, roles in found.items():
        for role, edge in list(roles.items())[:1]:
            why = (
                "is never told that the run is over"
                if ends
                else "is never told that the run goes on without it"
            )
            others = f"; likewise {listing(list(roles)[1:], most=5)}" if len(roles) > 1 else ""
            waiting = f"{role} may wait for ever for {edge.label} from {edge.sender}"
            yield Note(f"{waiting}: on another branch it {why}{others}", edge.location)


def _endless_wait(view: View, deadline: Deadline) -> tuple[bool, Action] | None:
    """Whether it is the end that the role may miss, and what it then waits for."""
    work = _WALKS * view.size + 100
    for subterms, offers in confusable(view, deadline):
        idle = [g for g in subterms if g not in view.offered and not view.silent.get(g)]
        if idle and (awaited := receives(offers)):
            return view.protocol.end in idle, awaited[0]
        if (work := work - len(subterms) - len(offers)) < 0:
            break
    return None


def slips(protocol: Protocol) -> Iterator[Note]:
    """Pairs of roles whose names are one keystroke apart, where one of them only sends or only receives."""
    alike: dict[str, str] = {}
    told: set[str] = set()
    for role in protocol.roles:
        # Digits and a last capital number roles on purpose.
        if not role[-1:].islower() and not role.isupper():
            continue
        for shorter in _near(role.casefold()):
            other = alike.setdefault(shorter, role)
            if (
                other != role
                and len(told) < 2 * _MOST_SLIPS
                and told.isdisjoint((role, other))
                and _is_slip(role, other)
            ):
                for lesser, greater in sorted(
                    [(role, other), (other, role)], key=lambda p: len(protocol.involving[p[0]])
                ):
                    edges = protocol.involving[lesser]
                    if len({edge.sender == lesser for edge in edges}) == 1:
                        never = "receives" if edges[0].sender == lesser else "sends"
                        told |= {role, other}
                        yield Note(
                            f"{lesser} never {never}, and is one slip from {greater}: are they one role?",
                            edges[0].location,
                        )
                        break


def _near(name: str) -> list[str]:
    """Two names that are one slip apart share one of these."""
    return [name, *(name[:cut] + name[cut + 1 :] for cut in range(len(name) if 3 < len(name) < 60 else 0))]


def _is_slip(one: str, other: str) -> bool:
    """Another case, or one letter more, less, different or out of turn."""
    one, other = one.casefold(), other.casefold()
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    tail = 0
    while one and other and one[-1] == other[-1]:
        one, other, tail = one[:-1], other[:-1], tail + 1
    if not (one or other):
        return True
    if not (one + other).isalpha() or (one and other and not tail and len(one) == 1):
        return False  # As in buyera and buyerb.
    return max(len(one), len(other)) == 1 or (len(one) == 2 and one == other[::-1])
