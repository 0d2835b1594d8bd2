"""`verify`: do the machines implement the protocol?"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Unpack

from symcheck.commands.options import Keywords, Options
from symcheck.commands.reordering.hint import with_hint
from symcheck.commands.selection import Machines
from symcheck.commands.task import Task
from symcheck.model.protocol import Protocol
from symcheck.model.result import Result


def verify(
    protocol: Protocol, machines: Machines, roles: Iterable[str] | None = None, **options: Unpack[Keywords]
) -> Result:
    """Do the machines implement the protocol? Every role needs one, unless `roles` picks those to check."""
    settings = Options(**options)
    return with_hint(Task.named("verify", protocol, machines, None, roles, settings).run, settings)
