"""Reads the symbolic protocols of the tool Sprout, whose transitions are like `(0) p->q:v{v>0 /\\ r'=v} (1)`.

Every message is one integer, and has the empty label. In the formula, `r'=v` updates the register `r`.
"""

from __future__ import annotations

import re

from symcheck.formats.expressions import Expressions
from symcheck.formats.scanner import enforce_count
from symcheck.model.data import Data, Variable
from symcheck.model.errors import DataError, InputError, Note
from symcheck.model.limits import Limits
from symcheck.model.protocol import Draft, Protocol
from symcheck.model.source import Location, Source
from symcheck.model.terms import Term, Value, joined

_PRIME = "a primed name is supported only in an update: a conjunct `r' = term` at the top of the formula"


def read_sprout(source: Source, limits: Limits) -> Protocol:
    enforce_count(source, ("->",), "//.*", limits)
    text = re.sub(r"//.*|/\*(?s:.*?)(?:\*/|\Z)", lambda comment: " " * len(comment[0]), source.text)
    reader, states = Expressions(text, source.at, dialect="sprout"), dict[str, int]()

    def state() -> tuple[int, Location | None]:
        start = reader.start
        reader.expect("(")
        if not reader.token.isalnum():
            raise reader.unexpected("a state's number")
        number = states.setdefault(reader.take().lstrip("0"), len(states))
        reader.expect(")")
        return number, reader.since(start)

    def heading(words: str) -> None:
        for word in (*words.split(), ":"):
            if reader.token.casefold() != word.casefold():
                raise reader.unexpected(f"`{words}:`")
            reader.take()

    heading("Initial state")
    root, _ = state()
    heading("Initial register assignments")
    registers: dict[str, Value] = {} if reader.token in ("(", "Final") else reader.registers({})
    drafts, roles = [], dict[str, None]()
    while reader.token == "(":
        start, (origin, _), sender = reader.start, state(), reader.name("the sender")
        reader.expect("-")
        reader.expect(">")
        receiver = reader.name("the receiver")
        reader.expect(":")
        variable, opening = Variable(reader.name("a name for the value"), "int"), reader.start
        reader.expect("{")
        formula = reader.expression()
        reader.expect("}")
        data, (target, _) = _guard_and_updates(formula, variable, reader.since(opening)), state()
        drafts.append(Draft(origin, sender, receiver, "", target, "int", reader.since(start), data))
        roles |= {sender: None, receiver: None}
        limits.enforce("roles", len(roles), drafts[-1].location)
    heading("Final states")
    finals: dict[int, Location | None] = {}
    while reader.token:
        finals.update([state()])
        reader.accept(",")
    protocol = Protocol(drafts, root, registers=registers)
    protocol.notes += _ends(drafts, finals, protocol)
    return protocol


def _guard_and_updates(formula: Term, variable: Variable, where: Location | None) -> Data:
    """Split a formula into its conjuncts with a primed name, which are updates, and the guard."""
    tests, updates, conjuncts = [], [], [formula]
    while conjuncts:
        term = conjuncts.pop()
        primed = [part for part in term.operands if any(name.endswith("'") for name in part.names)]
        if term.operator == "and":
            conjuncts += reversed(term.operands)
        elif term.operator == "==" and [part.operator for part in primed] == ["name"]:
            value = next(part for part in term.operands if part is not primed[0])
            updates.append((str(primed[0].atom)[:-1], value))
        elif any(name.endswith("'") for name in term.names):
            raise DataError(_PRIME, term.location)
        else:
            tests.append(term)
    return Data((variable,), joined("and", tests), tuple(updates), where)


def _ends(drafts: list[Draft], finals: dict[int, Location | None], protocol: Protocol) -> tuple[Note, ...]:
    """Refuse final states that are not just the sinks. Gives a note if a transition is never reached."""
    kept = {edge.location for edge in protocol.interactions}
    going_on = {draft.source: draft.location for draft in drafts if draft.location in kept}
    for final in finals.keys() & going_on.keys():
        message = "the protocol could both end and go on at this final state"
        hint = "a protocol ends only where no transition leaves: add a message that says so"
        raise InputError(message, finals[final], related=[going_on[final]], hint=hint)
    for draft in drafts:
        if draft.location in kept and draft.target not in going_on and draft.target not in finals:
            message = "this transition leads to a state that is not final, and that none leaves"
            raise InputError(message, draft.location, hint="list it under `Final states:`")
    lost = (draft.location for draft in drafts if draft.location not in kept)
    return tuple(Note("this transition can never be reached, so it is ignored", place) for place in lost)[:1]
