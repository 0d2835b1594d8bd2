"""The values of one event, which a log may give in its label and under several keys."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from symcheck.model.errors import InputError
from symcheck.monitoring.logs.entries import Account, Entry
from symcheck.monitoring.logs.values import (
    GivenValues,
    Missing,
    Unreadable,
    given_in,
    is_missing,
    require_plain_commas,
)
from symcheck.monitoring.payloads import Names, Payload, Values

IN_THE_LABEL = "its label"
Written = tuple[tuple[str, object], ...]
"""Each place of an event that holds values, with what it holds."""


class WrongValues(Exception):
    """The values are plain to read, and are not what the message carries."""


class Valuing(NamedTuple):
    """Reads one event's values from all the places that hold any."""

    label: str
    payload: Payload
    written: Written
    entry: Entry
    account: Account

    def values(self, namings: Iterable[Names] = ()) -> Values | None:
        """The values, or None if a receive leaves them to its send.

        Every place that holds values which fit must hold the same ones. Raises `WrongValues`, or refuses the
        log.
        """
        found: dict[Values, str] = {}
        misfits: dict[str, Exception] = {}
        for key, written in self.written:
            try:
                if (values := self._values_under(written, namings)) is not None:
                    found.setdefault(values, key)
            except (Unreadable, WrongValues) as problem:
                misfits[key] = problem
        if len(found) > 1:
            one, other, *_ = found.values()
            message = f"this event has one value in {one}, and another beside it in {other}"
            raise InputError(message, self.entry.location, hint="give the values in one place")
        if not found:
            return self._without_values(list(misfits.values()))
        ((values, key),) = found.items()
        for other in misfits:
            self.account.note(f"the values in {key} are read, and not those in {other}", self.entry.place)
        return values

    def _values_under(self, written: object, namings: Iterable[Names]) -> Values | None:
        """The values in one place, or None if that place is empty."""
        given = given_in(written)
        if not given:
            return None
        try:
            values = self.payload.values_in(given, namings)
        except Unreadable:
            if self.entry.place is None and not isinstance(written, str) and _has_no_number(given):
                values = None  # A program's own None or list is a wrong value, and no gap in a log.
            else:
                require_plain_commas(written, do_values_fit=False)
                raise
        require_plain_commas(written, do_values_fit=values is not None)
        if values is None:
            raise WrongValues(f"{self.label} carries ({self.payload.text}), and not {_shown(given)}")
        return values

    def _without_values(self, problems: list[Exception]) -> None:
        are_all_blank = all(_is_blank(written) for _, written in self.written)
        if self.entry.direction == "?" and are_all_blank and (self.entry.place or not problems):
            return
        if not problems:
            raise no_values(self.label, self.entry)
        # A fault of the log comes before one of the system.
        problem = next((one for one in problems if isinstance(one, Unreadable)), problems[0])
        if isinstance(problem, WrongValues):
            raise problem
        raise unreadable(self.label, self.entry, problem)


def unreadable(label: str, entry: Entry, problem: Exception) -> InputError:
    if isinstance(problem, Missing):
        return InputError(
            f"a value of {label} that the protocol reads is missing: {problem}",
            entry.location,
            hint=_how(label),
        )
    hint = "write each number in plain digits, and each text in quotes"
    return InputError(f"the values of {label} are ambiguous: {problem}", entry.location, hint=hint)


def no_values(label: str, entry: Entry | None) -> InputError:
    message = f"the protocol reads the values of {label}, and this event gives none"
    return InputError(message, entry and entry.location, hint=_how(label))


def _how(label: str) -> str:
    return f"write them as in `{label}(3)`, or under `values`: in order, or by the protocol's names"


def _parts(given: GivenValues) -> Iterable[object]:
    return given.values() if isinstance(given, Mapping) else given


def _has_no_number(given: GivenValues) -> bool:
    return any(is_missing(part) or isinstance(part, Mapping | list) for part in _parts(given))


def _is_blank(written: object) -> bool:
    try:
        return all(map(is_missing, _parts(given_in(written))))
    except Unreadable:
        return False


def _shown(given: GivenValues) -> str:
    try:
        parts = (
            [f"{k}={v}" for k, v in given.items()] if isinstance(given, Mapping) else list(map(str, given))
        )
    except ValueError:  # Python prints no int of over 4,300 digits.
        return "so large a number"
    return f"({', '.join(parts):.60})"
