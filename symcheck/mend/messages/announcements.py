"""Announcements: messages that are added after an interaction, to tell other roles that it happened."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from symcheck.model.additions import Addition, Relay
from symcheck.model.names import fresh_name
from symcheck.model.protocol import Interaction, Protocol

Announce = Callable[[Interaction, Sequence[str]], Iterator[Addition]]
"""A way to tell some roles of an interaction: one of the methods below."""
Placing = Callable[[Addition], Relay | None]
"""How a message would be written, or None if the text has no place for it."""


class Announcements:
    """Makes announcements. The examples tell r and s of `p->q:m`, which is one branch of a choice."""

    def __init__(self, protocol: Protocol, place: Placing) -> None:
        self._protocol = protocol
        self._place = place
        self._talking = {frozenset([edge.sender, edge.receiver]) for edge in protocol.interactions}
        self._taken = {protocol.plain_label(edge) for edge in protocol.interactions}
        self._labels: dict[tuple[str, str, str], str] = {}
        uses = Counter((edge.source, edge.label) for edge in protocol.interactions)
        self._repeated = {label for (_, label), times in uses.items() if times > 1}
        """The labels that open several branches of one choice."""

    def relays(self, additions: Iterable[Addition]) -> list[Relay]:
        """The relays that write these additions, each once. One with no place in the text is left out."""
        relays: dict[frozenset[Addition], Relay] = {}
        for addition in additions:
            if addition.sender != addition.receiver and (relay := self._place(addition)):
                relays[frozenset(relay)] = relay
        return list(relays.values())

    def are_acquainted(self, relay: Relay) -> bool:
        """Whether the protocol has a message between these roles already, in either direction."""
        return all(frozenset([addition.sender, addition.receiver]) in self._talking for addition in relay)

    def from_the_chooser(self, edge: Interaction, roles: Sequence[str]) -> Iterator[Addition]:
        """Gives `p->r` and `p->s`."""
        for role in self._unaware(edge, roles):
            yield self.message(edge, edge.sender, role)

    def from_the_receiver(self, edge: Interaction, roles: Sequence[str]) -> Iterator[Addition]:
        """Gives `q->r` and `q->s`."""
        for role in self._unaware(edge, roles):
            yield self.message(edge, edge.receiver, role)

    def from_an_acquaintance(self, edge: Interaction, role: str) -> Iterator[Addition]:
        """Gives `p->r`, or `q->r` if only q talks to r otherwise."""
        by_sender, by_receiver = (frozenset([teller, role]) for teller in (edge.sender, edge.receiver))
        if by_receiver in self._talking and by_sender not in self._talking:
            return self.from_the_receiver(edge, [role])
        return self.from_the_chooser(edge, [role])

    def in_a_chain(self, edge: Interaction, roles: Sequence[str]) -> Iterator[Addition]:
        """`q->r`, `r->s`, and on to whoever sends next. Only one message is under way, so none can race."""
        chain = self._unaware(edge, roles)
        if following := self._protocol.edges[edge.target]:
            chain.append(following[0].sender)
        sender = edge.receiver
        for receiver in chain:
            if receiver != sender:
                yield self.message(edge, sender, receiver)
                sender = receiver

    def from_either(self, edge: Interaction, roles: Sequence[str]) -> Iterator[Addition]:
        """Every single message to one of the roles from p or q, whether or not there is a choice."""
        for sender in (edge.sender, edge.receiver):
            for receiver in roles:
                if receiver != sender:
                    yield self.message(edge, sender, receiver)

    def _unaware(self, edge: Interaction, roles: Sequence[str]) -> list[str]:
        """The roles that do not see this branch being taken. Empty if there is no other branch."""
        if len(self._protocol.edges[edge.source]) == 1:
            return []
        return [role for role in roles if role not in (edge.sender, edge.receiver)]

    def message(self, edge: Interaction, sender: str, receiver: str) -> Addition:
        return Addition(edge, sender, receiver, self._label_after(edge))

    def _label_after(self, edge: Interaction) -> str:
        """A label that the protocol lacks. It is the same for the same news, and differs within a choice.

        Such are `after_ticket`, or `chose_no` in a choice, or `chose_job_w1` if `job` can also go to w2.
        """
        verb = "chose" if len(self._protocol.edges[edge.source]) > 1 else "after"
        news = verb, edge.label, edge.receiver if edge.label in self._repeated else ""
        if news not in self._labels:
            words = "_".join(word for word in news if word)
            stem = "".join(letter if letter.isalnum() else "_" for letter in words).rstrip("_")
            self._labels[news] = fresh_name(stem, self._taken)
            self._taken.add(self._labels[news])
        return self._labels[news]
