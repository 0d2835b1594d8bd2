"""How Scribble and nuScr are run. Both decide `check` alone, and reject much that is implementable."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from symcheck.campaign.crosschecking.command import Usage, split, words_of
from symcheck.formats.writing import EXTENSIONS, protocol_format
from symcheck.model.errors import InputError, listing


class Peer(NamedTuple):
    programs: tuple[str, ...]
    """The names under which the tool may be on the path."""
    fails_exit: int
    machine: tuple[str, ...]
    """The arguments that make the tool print one role's machine."""
    prints_several: bool


PEERS = {
    "scribble": Peer(("scribblec.sh", "scribblec", "scribble"), 1, ("-fsm", "{name}", "{role}"), True),
    "nuscr": Peer(("nuscr",), 124, ("--fsm={role}@{name}",), False),
}


def peer_command(name: str, tool: str | None) -> tuple[list[str], Usage]:
    """How to run a peer. `tool` is its path, perhaps with options, or else a folder of Scribble's jars."""
    if name not in PEERS:
        raise InputError(f"there is no peer {name}", hint=f"the peers are {listing(PEERS)}")
    peer = PEERS[name]
    tool = tool or next(filter(shutil.which, peer.programs), None)
    if not tool:
        raise InputError(f"{peer.programs[0]} is not on the path", hint="give its path with --decider")
    if name == "scribble" and os.path.isdir(tool):
        start = ["java", "-cp", os.path.join(tool, "*"), "org.scribble.cli.CommandLine"]
    else:
        start = [os.path.abspath(tool)] if os.path.isfile(tool) else words_of(tool)
    words = start if any("{protocol}" in word for word in start) else [*start, "{protocol}"]
    repeated = len(peer.machine) if peer.prints_several else 0
    return words, Usage((peer.fails_exit,), None, [*words, *peer.machine], repeated)


def command_line(
    decider: str,
    peer: str | None = None,
    to: str | None = None,
    fails_exit: Collection[int] = (),
    error_pattern: str | None = None,
    machine: str | None = None,
) -> tuple[list[str], Usage]:
    """The words and the usage of a `Command`, from the options. Those that are given override a peer's."""
    words, usage = peer_command(peer, decider) if peer else (split(decider), Usage())
    if machine:
        usage = replace(usage, machine=split(machine), for_each_role=0)
    if to := to or peer:
        usage = replace(usage, extension=EXTENSIONS[protocol_format(to)])
    return words, replace(usage, fails_exit=fails_exit or usage.fails_exit, error_pattern=error_pattern)
