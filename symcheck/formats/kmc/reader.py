"""Reads k-MC's `.outputs` blocks, and finds the roles that their numbers stand for."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence

from symcheck.formats.kmc import ROLES_COMMENT
from symcheck.formats.kmc.lexer import Lexer, machine_of
from symcheck.formats.kmc.local_types import read_local_types
from symcheck.formats.names import QUOTED, unescaped_name
from symcheck.model.errors import InputError, Note, counted, listing
from symcheck.model.limits import Limits
from symcheck.model.machine import Machine, Transition
from symcheck.model.source import Location, Source

_TRANSITION = "a transition is written `source peer ! label target`"
_OPTION = "--kmc-roles A,B,C names the machines in the order of the file"


def read_kmc(
    source: Source, role: str | None, roles: Sequence[str], kmc_roles: Sequence[str], limits: Limits
) -> list[Machine]:
    lexer = Lexer(source, limits)
    if lexer.token != ".":
        return read_local_types(lexer, roles, limits)
    given = kmc_roles or _commented_roles(lexer)
    if len(set(given)) < len(given):
        raise InputError(f"the roles {listing(given)} name one role twice", lexer.here(), hint=_OPTION)
    numbering = _RoleNumbers(given or roles, strict=bool(given))
    machines: list[Machine] = []
    while lexer.token:
        start = lexer.start
        _directive(lexer, "outputs")
        where = lexer.since(start)
        limits.enforce("roles", len(machines) + 1, where)
        name = numbering.role(str(len(machines)), where)
        initial, transitions = _block(lexer, numbering)
        # A file with one block cannot say by its order whose machine it is.
        if role is not None and not (given or machines or lexer.token):
            name = role
        machines.append(machine_of(name, initial, transitions, where, numbering.take_notes()))
    return machines


class _RoleNumbers:
    def __init__(self, roles: Sequence[str], strict: bool) -> None:
        self.roles = roles
        self.strict = strict
        self.names = {str(number): role for number, role in enumerate(roles)}
        self.notes: list[Note] = []

    def role(self, word: str, where: Location) -> str:
        """The role that a number stands for. One past the known roles stays a number, with a note."""
        if word not in self.names:
            if word.isdecimal() and self.roles:
                known = f"{counted(len(self.roles), 'role')} ({listing(self.roles)})"
                problem = f"machine {word} has no role: numbers start at 0, and cover {known}"
                if self.strict or word in self.roles:
                    raise InputError(problem, where, hint=_OPTION)
                self.notes.append(Note(f"{problem}; {_OPTION}", where))
            self.names[word] = word
        return self.names[word]

    def take_notes(self) -> list[Note]:
        notes, self.notes = self.notes[:1], []
        return notes


def _block(lexer: Lexer, numbering: _RoleNumbers) -> tuple[str, list[Transition]]:
    _directive(lexer, "state")
    if not lexer.keyword("graph"):
        raise lexer.unexpected("`graph`")
    transitions = []
    while lexer.token != ".":
        start = lexer.start
        source = lexer.name("a transition or `.marking`")
        where = lexer.here()
        peer = numbering.role(lexer.name("the number of a machine", _TRANSITION), where)
        action, payload = lexer.message(peer, _TRANSITION)
        target = lexer.name("the target state", _TRANSITION)
        transitions.append(Transition(source, action, target, payload, lexer.since(start)))
    _directive(lexer, "marking")
    initial = lexer.name("the initial state")
    _directive(lexer, "end")
    return initial, transitions


def _directive(lexer: Lexer, word: str) -> None:
    if not (lexer.accept(".") and lexer.keyword(word)):
        hint = "a machine is `.outputs`, `.state graph`, its transitions, `.marking INITIAL` and `.end`"
        raise lexer.unexpected(f"`.{word}`", hint)


def _commented_roles(lexer: Lexer) -> list[str]:
    line = re.search(rf"(?m)^[ \t]*+{ROLES_COMMENT}(.*)", lexer.text)
    if line is None:
        return []
    try:
        if re.fullmatch(rf"\[(?>\s*+{QUOTED}\s*+,?)*+\]\s*+", line[1]):
            return [unescaped_name(role) for role in json.loads(line[1])]
    except ValueError:
        pass
    raise InputError('the roles are listed like ["A", "B"]', lexer.source.at(*line.span(1)))
