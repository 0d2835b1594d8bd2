"""What one role sees of a protocol, as the plain decider works it out, with a mistake at each clause."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symcheck.campaign.mutants.availability import Availability
from symcheck.campaign.mutants.mistakes import Mistakes
from symcheck.model.machine import Action
from symcheck.model.protocol import Interaction
from symcheck.model.question import Question

Offer = tuple[Action, Interaction]
_REACHING = "the search for a send"


class Role:
    def __init__(self, question: Question, name: str, errs: Mistakes) -> None:
        self.protocol, self.name, self.errs = question.protocol, name, errs
        self.availability = Availability(self.protocol, name, question.network, errs)
        edges = self.protocol.edges
        self.silent = [[edge for edge in choice if not edge.seen_by(name)] for choice in edges]
        self.offers: list[list[Offer]] = [
            [(action, edge) for edge in choice if (action := edge.seen_by(name))] for choice in edges
        ]
        self._reached: dict[int, list[Action]] = {}
        self._first_answers: dict[tuple[int, str, str], bool] = {}

    def silently_after(self, subterm: int, search: str) -> list[int]:
        errs, silent = self.errs, self.silent[subterm]
        if silent and self.offers[subterm] and errs(f"{search} took no silent branch beside a visible one"):
            return []
        if len(silent) > 1 and errs(f"{search} stopped at a choice that the role does not see"):
            return []
        return [edge.target for edge in errs.followed(silent, f"the silent steps of {search}")]

    def visible(self, subterm: int, search: str) -> Iterator[Offer]:
        """The role's actions at a subterm that a search follows."""
        for edge in self.errs.followed([edge for _, edge in self.offers[subterm]], search):
            action = edge.seen_by(self.name)
            assert action
            if not self.errs(f"{search} followed no {'send' if action.is_send else 'receive'}"):
                yield action, edge

    def is_same(self, one: Action, other: Action, where: str) -> bool:
        """Whether two actions are equal, or by mistake are taken to be."""
        if one == other:
            return True
        if one[:2] == other[:2]:
            return self.errs(f"{where} ignored the label")
        if one[1:] == other[1:]:
            return self.errs(f"{where} ignored the peer")
        return one[::2] == other[::2] and self.errs(f"{where} confused a send with a receive")

    def is_among(self, action: Action, others: Iterable[Action], where: str) -> bool:
        listed = list(others)
        if action in listed or any(self.is_same(action, other, where) for other in listed):
            return True
        alike = [other for other in listed if other.is_send == action.is_send]
        has_both = any(x.peer == action.peer for x in alike) and any(x.label == action.label for x in alike)
        return has_both and self.errs(f"{where} looked for the peer and for the label apart")

    def cannot_reach(self, subterm: int, send: Action) -> bool:
        """The clause of send validity: no silent way from the subterm leads to the send."""
        errs, offered = self.errs, [action for action, _ in self.offers[subterm]]
        if send in offered:
            return bool(self.silent[subterm]) and errs("a send could not stand beside a silent branch")
        if self.is_among(send, self._reachable(subterm), "send validity"):
            return errs("a send had to be offered at once, with no silent step before it")
        return not (
            (subterm == self.protocol.end and errs("a role could still send when the protocol has ended"))
            or (not offered and errs("a subterm where the role has no step allowed every send"))
            or (any(x.is_send for x in offered) and errs("a subterm with some send allowed every send"))
            or (any(not x.is_send for x in offered) and errs("a subterm with a receive allowed every send"))
            or (self._only_loops(subterm) and errs("an endless loop without the role allowed every send"))
            or (send not in self.protocol.alphabet(self.name) and errs("an unknown message could be sent"))
        )

    def _reachable(self, subterm: int) -> list[Action]:
        def steps(node: tuple[int]) -> Iterator[tuple[int]]:
            yield from ((after,) for after in self.silently_after(node[0], _REACHING))
            for action, edge in self.offers[node[0]]:
                if self.errs(
                    f"{_REACHING} went on past the role's {'sends' if action.is_send else 'receives'}"
                ):
                    yield (edge.target,)

        if subterm not in self._reached:
            nodes = self.errs.explore((subterm,), steps, _REACHING)
            self._reached[subterm] = [action for (g,) in nodes for action, _ in self.offers[g]]
        return self._reached[subterm]

    def _only_loops(self, subterm: int) -> bool:
        nodes = Mistakes().explore((subterm,), lambda at: ((e.target,) for e in self.silent[at[0]]), "")
        return not any(self.offers[g] or g == self.protocol.end for (g,) in nodes)

    def _is_available(self, receive: Action, put_off: Interaction) -> bool:
        answer = self.is_among(receive, self.availability.while_put_off(put_off), "receive validity")
        for forgotten, kept in (("label", receive.peer), ("sender", receive.label)):
            first = self._first_answers.setdefault((put_off.target, forgotten, kept), answer)
            if first != answer and self.errs(f"a cache of available messages forgot the {forgotten}"):
                return first
        return answer

    def races(self, due: Offer, receive: Action) -> bool:
        """The clause of receive validity: the receive's message can arrive while another step is due."""
        errs, (action, edge) = self.errs, due
        if receive.is_send or receive == action:
            return False
        if not self._is_available(receive, edge):
            if action.is_send:
                return errs("no state could both send and receive")
            return action.peer != receive.peer and errs("no role could wait for two peers at once")
        return not (
            errs(f"no message could arrive too early before a {'send' if action.is_send else 'receive'}")
            or (action.label == receive.label and errs("only messages with different labels could race"))
            or (action.label != receive.label and errs("only messages with one label could race"))
            or (action.peer < receive.peer and errs("a race counted only if the later name came first"))
            or (action.peer > receive.peer and errs("a race counted only if the earlier name came first"))
            or (action.peer == receive.peer and errs("a peer could not race against itself"))
        )
