"""`check`: is the protocol implementable?"""

from __future__ import annotations

from typing import Unpack

from symcheck.commands.options import Keywords, Options
from symcheck.commands.task import Task
from symcheck.model.protocol import Protocol
from symcheck.model.result import Result


def check(protocol: Protocol, **options: Unpack[Keywords]) -> Result:
    """Is the protocol implementable?"""
    return Task.named("check", protocol, (), None, None, Options(**options)).run()
