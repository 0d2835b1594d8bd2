"""From an event as it is written to a step in the protocol's own terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from symcheck.commands.monitoring.payloads import Payload
from symcheck.formats.logs.values import Given, given_in
from symcheck.model.errors import InputError, listing, nearest
from symcheck.model.logs import Entry
from symcheck.model.machine import SEND, Action
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.result import Event
from symcheck.model.terms import Value

Message = tuple[str, str, str]
"""The sender, the receiver and the label."""


class Step(NamedTuple):
    role: str
    action: Action
    values: tuple[Value, ...] | None
    """None for a receive that leaves them to its send. Those that no guard or update reads are all zero."""
    entry: Entry | None
    """None for a receive that the log leaves out."""
    flaw: str | None = None
    """Why the protocol has no such step anywhere."""
    meanings: tuple[Action, ...] = ()
    """For a receive that does not say which of its label's payloads it has."""

    @property
    def conversation(self) -> str | None:
        return self.entry and self.entry.conversation

    @property
    def message(self) -> Message:
        peer, direction, label = self.action
        return (self.role, peer, label) if direction == SEND else (peer, self.role, label)


class Naming:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self._payloads: dict[Message, Payload] = {}
        self._overloads: dict[Message, dict[str, Payload]] = {}
        """By the label as it is written, the payload for each label that the protocol makes of it."""
        for edge in protocol.interactions if protocol.has_data or protocol.has_overloads else ():
            if (message := (edge.sender, edge.receiver, edge.label)) not in self._payloads:
                self._payloads[message] = Payload(edge.payload)
            self._payloads[message].add(edge)
            if (plain := protocol.plain_label(edge)) != edge.label:
                alike = self._overloads.setdefault((edge.sender, edge.receiver, plain), {})
                alike[edge.label] = self._payloads[message]

    def step(self, entry: Entry) -> Step:
        role, peer, aliases = entry.role, entry.peer, self.protocol.aliases
        if aliases:
            role, peer = aliases.get(role, role), aliases.get(peer, peer)
        action, written = Action(peer, entry.direction, entry.label), entry.values
        alphabet = self.protocol.alphabet(role) if role in self.protocol.involving else {}
        if action not in alphabet and entry.label.endswith(")"):
            label, written = _apart(action, alphabet)
            action, written = Action(peer, entry.direction, label), written or entry.values
        step = Step(role, action, (), entry)
        if action not in alphabet:
            if step.message not in self._overloads:
                return step._replace(flaw=self._flaw(role, action))
            step = self._overloaded(step, given_in(written))
        return self._with_values(step, written) if self.protocol.has_data and not step.meanings else step

    def event(self, step: Step) -> Event:
        """With those values in its label that matter."""
        payload = self._payloads.get(step.message)
        label = step.action.label + (payload.spelt(step.values) if payload else "")
        return Event(step.role, step.action._replace(label=label))

    def _with_values(self, step: Step, written: object) -> Step:
        payload, (role, action, _, entry, *_) = self._payloads[step.message], step
        if not payload.is_read:
            return Step(role, action, payload.zeros, entry)
        given = given_in(written)
        if not given and not action.is_send:
            return Step(role, action, None, entry)
        if (missing := payload.missing_from(given)) or not given:
            raise no_values(step, missing)
        if (values := payload.values_in(given)) is None:
            return step._replace(flaw=f"{action.label} carries ({payload.text}), and not {_shown(given)}")
        if entry and entry.values is not written:
            _require_agreement(values, payload.values_in(given_in(entry.values)), entry)
        return Step(role, action, values, entry)

    def _overloaded(self, step: Step, given: Given) -> Step:
        """Where a label has several payloads, the values must tell which."""
        alike = self._overloads[step.message]
        fits = {step.action._replace(label=label): payload.fit(given) for label, payload in alike.items()}
        if not given and not step.action.is_send:
            return step._replace(values=None, meanings=tuple(fits))
        best = [action for action, fit in fits.items() if fit == max(fits.values())]
        if len(best) > 1:
            raise unclear(step._replace(meanings=tuple(fits)))
        return step._replace(action=best[0])

    def _flaw(self, role: str, action: Action) -> str:
        for name in (role, action.peer):
            if name not in self.protocol.involving:
                return f"the protocol has no role {name}{_suggestion(name, self.protocol.roles)}"
        labels = [known.label for known in self.protocol.alphabet(role) if known[:2] == action[:2]]
        sender, receiver = (role, action.peer) if action.is_send else (action.peer, role)
        message = f"{action.label} from {sender} to {receiver}"
        return f"the protocol has no message {message}{_suggestion(action.label, labels)}"


def no_values(step: Step, names: Sequence[str] = ()) -> InputError:
    label = step.action.label
    lack = f"has no {listing(names, last='or')}" if names else "gives none"
    return InputError(
        f"the protocol reads the values of {label}, and this event {lack}",
        step.entry and step.entry.location,
        hint=f"write them as in `{label}(3)`, or under `values`: in order, or by the protocol's names",
    )


def unclear(step: Step) -> InputError:
    hint = f"write {listing((action.label for action in step.meanings), last='or')}"
    where = step.entry and step.entry.location
    return InputError(f"it is not clear which {step.action.label} this is", where, hint=hint)


def _require_agreement(in_label: tuple[Value, ...], apart: tuple[Value, ...] | None, entry: Entry) -> None:
    if apart not in (None, in_label):
        message = f"this event has one value in its label {entry.label}, and another beside it"
        raise InputError(message, entry.location, hint="give the values in one place")


def _shown(given: Given) -> str:
    try:
        parts = (
            [f"{k}={v}" for k, v in given.items()] if isinstance(given, Mapping) else list(map(str, given))
        )
    except ValueError:  # Python prints no int of over 4,300 digits.
        return "so large a number"
    return f"({', '.join(parts):.60})"


def _apart(action: Action, alphabet: dict[Action, Interaction]) -> tuple[str, str]:
    """The label and the text of the values. Either may have parentheses of its own."""
    label, _, values = action.label.rpartition("(")
    if Action(action.peer, action.direction, label) not in alphabet:
        label, _, values = action.label.partition("(")
    return label.rstrip(), values[:-1]


def _suggestion(name: str, known: list[str] | tuple[str, ...]) -> str:
    guess = nearest(name, known)
    return f" (the nearest is {guess})" if guess else ""
