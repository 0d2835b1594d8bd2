"""Names for what a mend adds: labels of messages, and states."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from symcheck.model.names import fresh_name
from symcheck.model.protocol import Interaction, Protocol


class _News(NamedTuple):
    """What an added message tells of the interaction that it follows."""

    verb: str
    label: str
    receiver: str
    """Empty unless it is needed to tell the branches of a choice apart."""


class NewLabels:
    """Labels that the protocol lacks. They are the same for the same message, and differ within a choice."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._taken = {protocol.plain_label(edge) for edge in protocol.interactions}
        self._given: dict[_News, str] = {}
        self._repeated: set[str] = set()
        """The labels that open several branches of one choice."""
        for choice in protocol.edges:
            if len(choice) > 1:
                uses = Counter(edge.label for edge in choice)
                self._repeated.update(label for label in uses if uses[label] > 1)

    def after(self, edge: Interaction) -> str:
        """Such as `after_ticket`, or `chose_no` in a choice, or `chose_job_w1` if `job` can also go to w2."""
        verb = "chose" if len(self._protocol.edges[edge.source]) > 1 else "after"
        receiver = edge.receiver if edge.label in self._repeated else ""
        news = _News(verb, edge.label, receiver)
        if news not in self._given:
            words = "_".join(word for word in news if word)
            stem = "".join(letter if letter.isalnum() else "_" for letter in words).rstrip("_")
            self._given[news] = fresh_name(stem, self._taken)
            self._taken.add(self._given[news])
        return self._given[news]
