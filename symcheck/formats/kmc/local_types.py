"""Reads k-MC's local types, such as `A: rec x . B!ask; { B?yes; x, B?no; end }`, with an explicit stack."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from symcheck.formats.kmc.lexer import Lexer, machine_of
from symcheck.model.errors import InputError, Note, nearest
from symcheck.model.limits import Limits
from symcheck.model.machine import RECEIVE, SEND, Machine, Transition
from symcheck.model.source import Location

_FORM = "a local type is written like `A: rec x . B!ask; { B?yes; x, B?no; end }`"


def read_local_types(lexer: Lexer, roles: Sequence[str], limits: Limits) -> list[Machine]:
    # k-MC allows only capitals in a role's name, so CLIENT has to stand for Client.
    spellings: dict[str, list[str]] = {}
    for role in roles:
        spellings.setdefault(role.upper(), []).append(role)

    def role_of(word: str) -> str:
        known = spellings.get(word, ())
        return known[0] if len(known) == 1 else word

    machines = []
    while lexer.token:
        where = lexer.here()
        role = role_of(lexer.name("a role's name or `.outputs`", _FORM))
        lexer.expect(":", _FORM)
        machines.append(_LocalType(lexer, role_of).read(role, where))
        limits.enforce("roles", len(machines), where)
    return machines


@dataclass
class _Choice:
    state: int
    binders: int
    """How many binders were in scope at the `{`; each branch drops the later ones."""
    several: bool = False
    empty: Location | None = None
    """A branch that ends without an action: legal only while there is no other."""


class _LocalType:
    def __init__(self, lexer: Lexer, role_of: Callable[[str], str]) -> None:
        self.lexer = lexer
        self.role_of = role_of
        self.transitions: list[Transition] = []
        self.states = 1
        self.scope: dict[str, list[int]] = {}
        self.bound: list[str] = []
        self.choices: list[_Choice] = []
        self.notes: list[Note] = []

    def read(self, role: str, where: Location) -> Machine:
        state: int | None = 0
        while state is not None:
            self._branch(state)
            state = self._next_branch()
        return machine_of(role, "s0", self.transitions, where, self.notes[:1])

    def _branch(self, state: int) -> None:
        """Read actions, binders and openings, up to an `end` or a variable."""
        lexer = self.lexer
        while True:
            if lexer.accept("{"):
                self.choices.append(_Choice(state, len(self.bound)))
                continue
            where, word = lexer.here(), lexer.name("an action, `rec`, `{`, a variable or `end`", _FORM)
            if lexer.token in (SEND, RECEIVE):
                action, payload = lexer.message(self.role_of(word), _FORM)
                where = lexer.since(where.start)
                self.transitions.append(Transition(f"s{state}", action, f"s{self.states}", payload, where))
                lexer.expect(";", "an action is followed by `;` and what comes next, such as `end`")
                state, self.states = self.states, self.states + 1
            elif word == "rec" or (word.startswith("rec") and lexer.token == "."):
                lexer.seek(where.start + len("rec"))
                self._bind(state, where)
            else:
                if word.startswith("end") and lexer.token == ":":
                    # The next role's name follows with no space.
                    word = "end"
                    lexer.seek(where.start + len(word))
                self._leaf(word, state, where)
                return

    def _opens_branch(self, state: int) -> bool:
        return bool(self.choices) and self.choices[-1].state == state

    def _bind(self, state: int, where: Location) -> None:
        if self.lexer.token in ("rec", "end"):
            raise self.lexer.unexpected("a variable", "`rec` and `end` are keywords")
        variable = self.lexer.name("a variable")
        self.lexer.expect(".", _FORM)
        self.scope.setdefault(variable, []).append(state)
        self.bound.append(variable)
        if self._opens_branch(state):
            message = f"`rec {variable}` opens a branch, so as in k-MC it loops back to the whole choice"
            self.notes.append(Note(message, where))

    def _leaf(self, word: str, state: int, where: Location) -> None:
        if self._opens_branch(state):
            self.choices[-1].empty = where
            self._require_actions()
        if word == "end":
            return
        if not self.scope.get(word):
            guess = nearest(word, self.bound)
            hint = f"did you mean {guess}?" if guess else _FORM
            raise InputError(f"the variable {word} is not bound", where, hint=hint)
        if self.scope[word][-1] == state:
            raise InputError(f"the variable {word} is unguarded: no action comes between it and `rec`", where)
        # Nothing has left `state`, so it is the newest one, and the last transition is the way into it.
        self.transitions[-1] = replace(self.transitions[-1], target=f"s{self.scope[word][-1]}")
        self.states -= 1

    def _next_branch(self) -> int | None:
        """Read what follows a branch; the state at which the next one starts, or None at the end."""
        while self.choices:
            choice = self.choices[-1]
            while len(self.bound) > choice.binders:
                self.scope[self.bound.pop()].pop()
            if self.lexer.accept(","):
                choice.several = True
                self._require_actions()
                return choice.state
            if not self.lexer.accept("}"):
                raise self.lexer.unexpected("`,` or `}`")
            self.choices.pop()
            if choice.empty and self._opens_branch(choice.state):
                self.choices[-1].empty = choice.empty
                self._require_actions()
        return None

    def _require_actions(self) -> None:
        choice = self.choices[-1]
        if choice.several and choice.empty:
            raise InputError("every branch of a choice opens with an action", choice.empty)
