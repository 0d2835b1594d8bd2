"""The one way out for protocols and machines. Each writer is imported when it is first needed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from symcheck.formats.detect import (
    MACHINE_FORMATS,
    known_format,
)
from symcheck.model.arguments import machines_in, require_protocol
from symcheck.model.machine import Machine
from symcheck.model.protocol import Protocol


def format_machines(
    machines: Machine | Iterable[Machine], to: str = "csm", *, roles: Sequence[str] = ()
) -> str:
    """The machines as text in `csm`, `dot`, `json` or `kmc`. `roles` are the protocol's, in order."""
    machines = machines_in(machines)
    match known_format(to, MACHINE_FORMATS):
        case "dot":
            from symcheck.formats.dot.writer import write_dot

            return write_dot(machines)
        case "kmc":
            from symcheck.formats.kmc.writer import write_kmc

            return write_kmc(machines, roles)
        case "json":
            from symcheck.formats.json.writer import write_machines

            return write_machines(machines)
        case _:
            from symcheck.formats.csm.writer import write_csm

            return write_csm(machines)


def format_protocol(protocol: Protocol, to: str = "gt") -> str:
    """The protocol as text in `gt` or `json`."""
    require_protocol(protocol)
    if known_format(to, ("gt", "json")) == "json":
        from symcheck.formats.json.writer import write_protocol

        return write_protocol(protocol)
    from symcheck.formats.gt.writer import write_gt

    return write_gt(protocol)
