"""`refine`: can one machine replace another?"""

from __future__ import annotations

from typing import Unpack

from symcheck.driver.options import Keywords, Options
from symcheck.driver.selection import Machines
from symcheck.driver.task import Task
from symcheck.mend.help.advice import advise
from symcheck.model.protocol import Protocol
from symcheck.model.result import Result
from symcheck.search.hint import with_hint


def refine(
    protocol: Protocol,
    machines: Machines,
    supertype: Machines | None = None,
    role: str | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Can the machine replace the canonical one, or the supertype, in every well-behaved context?"""
    settings = Options(**options)
    return with_hint(
        Task.named("refine", protocol, machines, supertype, role, settings).helped_by(advise).run, settings
    )
