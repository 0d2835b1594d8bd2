"""The course of a search: cast the system, search it, confirm the answer, and explain it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from symcheck.commands.options import Options
from symcheck.commands.reordering.casting import Cast
from symcheck.execution.reordering.passes import confirm_pass
from symcheck.model.errors import Undecided, why_undecided
from symcheck.model.limits import Deadline, Limits
from symcheck.model.network import NETWORKS
from symcheck.model.protocol import Protocol
from symcheck.model.result import Result
from symcheck.model.system import System
from symcheck.reordering.search import Proof, Search


def run(
    command: str, protocol: Protocol, casting: Callable[[Limits, Deadline], Cast], options: Options
) -> Result:
    deadline = Deadline(options.timeout)
    result = Result(command, "exact", "unknown", protocol, network=options.network)
    try:
        cast = casting(options.limits, deadline)
        result = replace(result, machines=tuple(cast.given))
        system = System(cast.actors, NETWORKS[options.network], options.capacity, cast.protocol)
        answer = Search(system, deadline).run(options.budget)
        if not isinstance(answer, Proof):
            return replace(result, verdict="fails")
        confirm_pass(system, answer.certificate, deadline)
        return replace(result, verdict="holds")
    except (Undecided, MemoryError) as error:
        return replace(result, reason=why_undecided(error))
