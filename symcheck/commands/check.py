"""`check`: is the protocol implementable?"""

from __future__ import annotations

from typing import Unpack

from symcheck.driver.options import Keywords, Options
from symcheck.driver.task import Task
from symcheck.mend.help.advice import advise
from symcheck.model.protocol import Protocol
from symcheck.model.result import Result


def check(protocol: Protocol, **options: Unpack[Keywords]) -> Result:
    """Is the protocol implementable?"""
    return Task.named("check", protocol, (), None, None, Options(**options)).helped_by(advise).run()
