"""How Scribble and nuScr are run. Both decide `check` alone, and reject much that is implementable."""

from __future__ import annotations

import os
import shlex
import shutil
from typing import NamedTuple

from symcheck.campaign.crosschecking.command import Manners
from symcheck.model.errors import InputError, listing


class Peer(NamedTuple):
    programs: tuple[str, ...]
    """What it is called on the path."""
    fails_exit: int
    machine: tuple[str, ...]
    prints_several: bool


PEERS = {
    "scribble": Peer(("scribblec.sh", "scribblec", "scribble"), 1, ("-fsm", "{name}", "{role}"), True),
    "nuscr": Peer(("nuscr",), 124, ("--fsm={role}@{name}",), False),
}


def peer_command(name: str, tool: str | None) -> tuple[list[str], Manners]:
    """`tool` is its path, perhaps with options after it; for Scribble it may be a folder of its jars."""
    if name not in PEERS:
        raise InputError(f"there is no peer {name}", hint=f"the peers are {listing(PEERS)}")
    peer = PEERS[name]
    tool = tool or next(filter(shutil.which, peer.programs), None)
    if not tool:
        raise InputError(f"{peer.programs[0]} is not on the path", hint="give its path with --decider")
    if name == "scribble" and os.path.isdir(tool):
        start = ["java", "-cp", os.path.join(tool, "*"), "org.scribble.cli.CommandLine"]
    else:
        try:
            start = [os.path.abspath(tool)] if os.path.isfile(tool) else shlex.split(tool)
        except ValueError as error:
            raise InputError(f"cannot split the decider's command: {error}") from None
    words = start if any("{protocol}" in word for word in start) else [*start, "{protocol}"]
    repeated = len(peer.machine) if peer.prints_several else 0
    return words, Manners((peer.fails_exit,), None, [*words, *peer.machine], repeated)
