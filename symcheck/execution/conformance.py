"""Whether a protocol allows an execution.

On any network, an execution is allowed if there is one run of the protocol such that, for each
role, what the role did is a prefix of its part in that run.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from symcheck.model.limits import Deadline
from symcheck.model.machine import Action
from symcheck.model.protocol import Protocol

Words = Mapping[str, Sequence[Action]]
"""What each role has done, in order."""


def settle(protocol: Protocol, subterm: int, words: Words) -> tuple[int, dict[str, tuple[Action, ...]]]:
    """Follow the interactions that were both sent and received: where that ends, and what is left over."""
    done = dict.fromkeys(words, 0)

    def upcoming(role: str) -> Action | None:
        return words[role][done[role]] if role in words and done[role] < len(words[role]) else None

    while True:
        for edge in protocol.edges[subterm]:
            if all(upcoming(role) == edge.seen_by(role) for role in (edge.sender, edge.receiver)):
                done[edge.sender] += 1
                done[edge.receiver] += 1
                subterm = edge.target
                break
        else:
            return subterm, {r: tuple(word[done[r] :]) for r, word in words.items() if done[r] < len(word)}


def allows(protocol: Protocol, subterm: int, words: Words, deadline: Deadline) -> bool:
    """Whether some run from `subterm` begins, for each role, with that role's word."""
    subterm, words = settle(protocol, subterm, words)
    slot = {role: index for index, role in enumerate(words)}
    goal = tuple(len(word) for word in words.values())
    pending = [(subterm, (0,) * len(goal))]
    seen = set(pending)
    while pending:
        deadline.check()
        subterm, done = pending.pop()
        if done == goal:
            return True
        for edge in protocol.edges[subterm]:
            after = list(done)
            for role in (edge.sender, edge.receiver):
                if role in slot and done[slot[role]] < goal[slot[role]]:
                    if words[role][done[slot[role]]] != edge.seen_by(role):
                        break
                    after[slot[role]] += 1
            else:
                if (step := (edge.target, tuple(after))) not in seen:
                    seen.add(step)
                    pending.append(step)
    return False
