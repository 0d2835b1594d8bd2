"""The other tools of a batch: each `--decider` with its options, checked before anything is run."""

from __future__ import annotations

import hashlib
import json
import shlex
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from symcheck.campaign.crosschecking.command import Command, Usage
from symcheck.campaign.crosschecking.peers import command_line
from symcheck.formats.writing import protocol_format
from symcheck.model.commands import QUESTIONS
from symcheck.model.errors import InputError, listing

OURS = "symcheck"
"""The name of the batch's own column in a table."""
RETRIABLE = ("unknown", "refused", "error")
Deciders = Mapping[str, str | Mapping[str, Any]]
"""For each name a command, or keywords as `crosscheck` takes them, with the command as `decider`."""
_KEYWORDS = ("decider", "peer", "to", "commands", "fails_exit", "error_pattern", "machine", "incomplete")


@dataclass(frozen=True)
class Tool:
    name: str
    words: tuple[str, ...]
    usage: Usage
    to: str | None
    commands: Collection[str]
    """The questions that it is asked."""
    incomplete: bool

    @property
    def programs(self) -> list[str]:
        return [*self.words[:1], *self.usage.machine[:1]]

    @property
    def identity(self) -> dict[str, str]:
        """The keys by which a result says what gave it. The digest covers the options too."""
        usage = self.usage
        options = [sorted(usage.fails_exit), usage.error_pattern, list(usage.machine), self.incomplete]
        setup = json.dumps([self.words, self.to, sorted(self.commands), *options])
        return {"command": shlex.join(self.words), "digest": hashlib.sha256(setup.encode()).hexdigest()[:16]}


def tools_of(deciders: Deciders, shared: Mapping[str, Any], run_here: bool) -> tuple[Tool, ...]:
    """The tools, each with the `shared` keywords that it does not set itself. A shared `peer` is a tool."""
    if not isinstance(deciders, Mapping) or not all(isinstance(d, str | Mapping) for d in deciders.values()):
        raise InputError("`deciders` maps each name to a command, or to a dict of keywords")
    given = {name: {"decider": own} if isinstance(own, str) else dict(own) for name, own in deciders.items()}
    shared = {key: value for key, value in shared.items() if value}
    if peer := shared.pop("peer", None):
        given.setdefault(peer, {})["peer"] = peer
    if shared and not given:
        flag = "--" + min(shared).replace("_", "-").removesuffix("s")
        raise InputError(f"{flag} is for another tool, and there is none", hint="add --decider NAME=COMMAND")
    if given and sys.platform == "win32":
        raise InputError("a batch cannot measure other tools on Windows")
    tools = []
    for name, own in given.items():
        try:
            tools.append(_tool(name, shared | own, run_here))
        except InputError as error:
            raise InputError(f"--decider {name}: {error.message}", hint=error.hint) from None
    return tuple(tools)


def _tool(name: str, keywords: dict[str, Any], run_here: bool) -> Tool:
    if not isinstance(name, str) or not name.strip():
        raise InputError("a decider needs a name")
    if name in (OURS, *RETRIABLE):
        raise InputError("the batch uses this name itself", hint=f"take another, such as {name}-cli")
    if wrong := keywords.keys() - _KEYWORDS:
        raise InputError(f"there is no keyword {min(wrong)}", hint=f"the keywords are {listing(_KEYWORDS)}")
    peer, to = keywords.get("peer"), keywords.get("to") or keywords.get("peer")
    commands = keywords.pop("commands", None) or (["check"] if peer else QUESTIONS)
    commands = frozenset([commands] if isinstance(commands, str) else commands)
    if unknown := commands.difference(QUESTIONS):
        raise InputError(f"the questions are {listing(QUESTIONS)}, and {min(unknown)} is none of them")
    incomplete = bool(keywords.pop("incomplete", False) or peer)
    words, usage = command_line(keywords.pop("decider", ""), **keywords)
    if run_here:
        Command(words, None, usage)  # Refused once, and not as the result of every case.
    return Tool(name, tuple(words), usage, to and protocol_format(to), commands, incomplete)
