"""From an event as it is written to a step in the protocol's own terms."""

from __future__ import annotations

from typing import NamedTuple

from symcheck.formats.logs.values import Given, given_in, picked
from symcheck.model.data import sorts_of, variables_of, with_values
from symcheck.model.errors import InputError, listing, nearest
from symcheck.model.logs import Entry
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction, Protocol
from symcheck.model.result import Event
from symcheck.model.terms import Value


class Step(NamedTuple):
    role: str
    action: Action
    values: tuple[Value, ...] | None
    """None for a receive that leaves them to its send. Those that no guard or update reads are all zero."""
    entry: Entry | None
    """None for a receive that the log leaves out."""
    flaw: str | None = None
    """Why the protocol has no such step anywhere."""


class Naming:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self._reading = {
            (edge.sender, edge.receiver, edge.label): edge
            for edge in protocol.interactions
            if _reads_values(edge)
        }
        """An interaction for each message whose values matter."""
        self._overloads: dict[tuple[str, Action], dict[str, Interaction]] = {}
        for edge in protocol.interactions if protocol.has_overloads else ():
            for role in (edge.sender, edge.receiver):
                if (action := edge.seen_by(role)) and (plain := protocol.plain_label(edge)) != edge.label:
                    self._overloads.setdefault((role, action._replace(label=plain)), {})[edge.label] = edge

    def step(self, entry: Entry) -> Step:
        role, peer, aliases = entry.role, entry.peer, self.protocol.aliases
        if aliases:
            role, peer = aliases.get(role, role), aliases.get(peer, peer)
        action, written = Action(peer, entry.direction, entry.label), entry.values
        alphabet = self.protocol.alphabet(role) if role in self.protocol.involving else {}
        if (edge := alphabet.get(action)) is None and entry.label.endswith(")"):
            label, written = _apart(action, alphabet)
            edge = alphabet.get(action := Action(peer, entry.direction, label))
            written = written or entry.values
        if edge is None and (edge := self._overloaded(role, action, written, entry)):
            action = action._replace(label=edge.label)
        if edge is None:
            return Step(role, action, (), entry, self._flaw(role, action))
        if not self.protocol.has_data:
            return Step(role, action, (), entry)
        return self._with_values(Step(role, action, None, entry), edge, given_in(written))

    def event(self, step: Step) -> Event:
        """With those values in its label that matter."""
        role, (peer, _, label) = step.role, step.action
        message = (role, peer, label) if step.action.is_send else (peer, role, label)
        values = step.values if message in self._reading else None
        return Event(role, step.action._replace(label=with_values(label, values or ())))

    def _with_values(self, step: Step, edge: Interaction, given: Given) -> Step:
        role, action, _, entry, _ = step
        if (reading := self._reading.get((edge.sender, edge.receiver, edge.label))) is None:
            return Step(
                role, action, tuple(False if sort == "bool" else 0 for sort in sorts_of(edge.payload)), entry
            )
        if not given:
            if action.is_send:
                raise no_values(step)
            return step
        assert reading.data is not None
        if (values := picked(given, reading.data.variables)) is None:
            flaw = f"{action.label} carries ({edge.payload}), and not {given!r:.60}"
            return Step(role, action, (), entry, flaw)
        return Step(role, action, values, entry)

    def _overloaded(self, role: str, action: Action, written: object, entry: Entry) -> Interaction | None:
        """Where a label has several payloads, the values must tell which."""
        if not (edges := self._overloads.get((role, action))):
            return None
        given = given_in(written)
        fitting = [edge for edge in edges.values() if picked(given, variables_of(edge.payload)) is not None]
        most = max((len(sorts_of(edge.payload)) for edge in fitting), default=0)
        fitting = [edge for edge in fitting if len(sorts_of(edge.payload)) == most]
        if len(fitting) != 1 and len(edges) != 1:
            message = f"it is not clear which {action.label} this is"
            raise InputError(message, entry.location, hint=f"write {listing(edges, last='or')}")
        return (fitting or list(edges.values()))[0]

    def _flaw(self, role: str, action: Action) -> str:
        for name in (role, action.peer):
            if name not in self.protocol.involving:
                return f"the protocol has no role {name}{_suggestion(name, self.protocol.roles)}"
        labels = [known.label for known in self.protocol.alphabet(role) if known[:2] == action[:2]]
        sender, receiver = (role, action.peer) if action.is_send else (action.peer, role)
        message = f"{action.label} from {sender} to {receiver}"
        return f"the protocol has no message {message}{_suggestion(action.label, labels)}"


def no_values(step: Step) -> InputError:
    label = step.action.label
    return InputError(
        f"the protocol reads the values of {label}, and this event gives none",
        step.entry and step.entry.location,
        hint=f"write them as in `{label}(3)`, or under `values`",
    )


def _reads_values(edge: Interaction) -> bool:
    data = edge.data
    return data is not None and any(not term.names.isdisjoint(data.names) for term in data.terms)


def _apart(action: Action, alphabet: dict[Action, Interaction]) -> tuple[str, str]:
    """The label and the text of the values. Either may have parentheses of its own."""
    label, _, values = action.label.rpartition("(")
    if Action(action.peer, action.direction, label) not in alphabet:
        label, _, values = action.label.partition("(")
    return label.rstrip(), values[:-1]


def _suggestion(name: str, known: list[str] | tuple[str, ...]) -> str:
    guess = nearest(name, known)
    return f" (the nearest is {guess})" if guess else ""
