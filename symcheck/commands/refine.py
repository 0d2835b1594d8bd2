"""`refine`: can one machine replace another?"""

from __future__ import annotations

from typing import Unpack

from symcheck.commands.options import Keywords, Options
from symcheck.commands.reordering.hint import with_hint
from symcheck.commands.selection import Machines
from symcheck.commands.task import Task
from symcheck.model.protocol import Protocol
from symcheck.model.result import Result


def refine(
    protocol: Protocol,
    machines: Machines,
    supertype: Machines | None = None,
    role: str | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Can the machine replace the canonical one, or the supertype, in every well-behaved context?"""
    settings = Options(**options)
    return with_hint(Task.named("refine", protocol, machines, supertype, role, settings).run, settings)
