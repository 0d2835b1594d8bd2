"""What the readers of the three forms are told about the log that they read."""

from __future__ import annotations

from typing import NamedTuple

from symcheck.monitoring.logs.entries import Account


class Log(NamedTuple):
    name: str
    by: tuple[str, ...]
    """The keys that together name an event's conversation."""
    roles: frozenset[str]
    """The protocol's. They tell a row of a table from a comment, or from a line inside a cell."""
    account: Account
