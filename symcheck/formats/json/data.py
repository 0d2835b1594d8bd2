"""Registers, guards and updates in JSON."""

from __future__ import annotations

from symcheck.formats.expressions import expression_in
from symcheck.formats.json.document import Record
from symcheck.model.data import KEYWORDS, Data, variables_of
from symcheck.model.errors import InputError
from symcheck.model.terms import MOST_DIGITS, Term, Value


def read_registers(record: Record) -> dict[str, Value]:
    registers: dict[str, Value] = {}
    for name, value in record.table("registers").items():
        if not name.isidentifier() or name in KEYWORDS:
            raise InputError(f"{name[:60]!r} cannot name a register", record.location)
        if not isinstance(value, int) or abs(value) >= 10**MOST_DIGITS:
            what = f"true, false, or a whole number of at most {MOST_DIGITS} digits"
            raise InputError(f"the register {name} should start as {what}", record.location)
        registers[name] = value
    return registers


def read_data(record: Record) -> Data | None:
    def term(written: object) -> Term:
        if not isinstance(written, str | int):
            raise InputError(
                "an expression should be a string, a whole number, true or false", record.location
            )
        return expression_in(str(written), record.location)

    guard, updates = record.members.get("guard"), record.table("updates")
    if guard is None and not updates:
        return None
    return Data(
        variables_of(record.optional_name("payload") or ""),
        None if guard is None else term(guard),
        tuple((register, term(written)) for register, written in updates.items()),
        record.location,
    )
