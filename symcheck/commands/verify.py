"""`verify`: do the machines implement the protocol?"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Unpack

from symcheck.driver.options import Keywords, Options
from symcheck.driver.selection import Machines
from symcheck.driver.task import Task
from symcheck.mend.help.advice import advise
from symcheck.model.protocol import Protocol
from symcheck.model.result import Result
from symcheck.search.hint import with_hint


def verify(
    protocol: Protocol, machines: Machines, roles: Iterable[str] | None = None, **options: Unpack[Keywords]
) -> Result:
    """Do the machines implement the protocol? Every role needs one, unless `roles` picks those to check."""
    settings = Options(**options)
    return with_hint(
        Task.named("verify", protocol, machines, None, roles, settings).helped_by(advise).run, settings
    )
