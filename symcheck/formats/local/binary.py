"""Whom a binary type is between. Its actions name no peer."""

from __future__ import annotations

from collections.abc import Sequence

from symcheck.formats.roles import NAME_THE_ROLE, PEER, SELF, file_stem, role_named, unknown_role
from symcheck.model.errors import InputError, counted, listing
from symcheck.model.source import Location

NAME_THE_PEERS = "start each action with the other role, as in `A?item` or `C!item`"


def binary_ends(
    heads: Sequence[str | None], role: str | None, roles: Sequence[str], where: Location
) -> list[tuple[str, str]]:
    """The role and the peer of each type in a file. `heads` are the names that stand before the types."""
    if roles and len(roles) != 2:
        count = f"{counted(len(roles), 'role')}: {listing(roles)}"
        message = f"this binary type names no peer, but the protocol has {count}"
        raise InputError(message, where, hint=NAME_THE_PEERS)
    if len(heads) > 1:
        names = [head for head in heads if head is not None]
        if len(heads) > 2 or len(names) < 2:
            hint = f"write one type, or two that are each headed `Role:`; or {NAME_THE_PEERS}"
            raise InputError("a binary type names no peer, so it cannot stand among these", where, hint=hint)
        return [(names[0], names[1]), (names[1], names[0])]
    own = heads[0] or role
    if not roles:
        return [(own or SELF, SELF if own == PEER else PEER)]
    own = own or role_named([file_stem(where.file)], roles, ())
    if own is None and set(roles) == {SELF, PEER}:
        own = SELF
    if own is None:
        raise unknown_role("the file", where, NAME_THE_ROLE, roles)
    return [(own, roles[1] if own == roles[0] else roles[0])]
