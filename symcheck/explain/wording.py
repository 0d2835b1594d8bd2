"""What a violation says: one sentence in the user's own names."""

from __future__ import annotations

from symcheck.execution.behaviour import Canonical
from symcheck.explain.witness import Witness
from symcheck.model.errors import listing
from symcheck.model.machine import Action
from symcheck.model.network import P2P, Network
from symcheck.model.protocol import Protocol
from symcheck.model.question import Condition, Fault, Question

_GENERAL = {
    Condition.SEND_VALIDITY: "can send a message that the protocol does not allow there",
    Condition.RECEIVE_VALIDITY: "can take a message that arrives before its turn",
    Condition.NO_MIXED_CHOICE: "cannot tell whether to send or to wait for a message",
    Condition.FINAL_STATE: "can be left when the protocol ends, but that state is not final",
    Condition.TRANSITION_EXHAUSTIVITY: "lacks a step that the protocol offers there",
    Condition.RECEIVE_EXHAUSTIVITY: "cannot receive a message that the protocol sends it there",
    Condition.SEND_PRESERVATION: "must send a message, but has no send",
    Condition.SEND_SUBTYPE_VALIDITY: "can send a message that the supertype would not",
    Condition.ARRIVAL_ORDER: "can find a later message ahead of the one that it must take",
    Condition.DEAD_END: "must send, but the guards allow no message",
    Condition.AMBIGUOUS_MESSAGE: "has two different results for one message",
}


def general(fault: Fault) -> str:
    """The sentence for a violation that is only listed."""
    where = "" if fault.state is None else f"in state {fault.state}, "
    return f"{where}{fault.role} {_GENERAL[fault.condition]}"


def doing(action: Action) -> str:
    """An action in words, to follow "can" or "must"."""
    if action.is_send:
        return f"send {action.label} to {action.peer}"
    return f"receive {action.label} from {action.peer}"


def specific(witness: Witness) -> str:
    """The sentence for a violation that is explained."""
    wrong, offered = witness.wrong_action, witness.right_action
    if witness.fault.state is None and wrong:
        return _about_protocol(witness, wrong, offered)
    return about_machine(witness.question, witness.fault, witness.subterm, wrong, offered)


def about_machine(
    question: Question, fault: Fault, subterm: int, wrong: Action | None, offered: Action | None
) -> str:
    """At `subterm` the machine can do what is `wrong`, or cannot do what is `offered`, or is not final."""
    condition, role, state = fault
    protocol = question.protocol
    subject = f"in state {state}, {role}"
    if wrong:
        if condition == Condition.SEND_SUBTYPE_VALIDITY:
            return f"{subject} can {doing(wrong)}, which the supertype cannot"
        if condition == Condition.SEND_VALIDITY:
            return f"{subject} can {doing(wrong)}, but the protocol {_expects(protocol, role, subterm)}"
        first = f"must first {doing(offered)}" if offered else "has another step to take first"
        how = _overtaking(question.network, role, wrong, offered)
        return f"{subject} can {doing(wrong)} too early: it can arrive while {role} {first}{how}"
    if offered:
        if condition == Condition.SEND_PRESERVATION:
            return f"{subject} has no send, but the protocol waits for it to {doing(offered)}"
        does = "offers" if offered.is_send else "sends it"
        return f"{subject} cannot {doing(offered)}, which the protocol {does} there"
    return f"the protocol can end while {role} is in state {state}, which is not final"


def _about_protocol(witness: Witness, wrong: Action, offered: Action | None) -> str:
    """The role may do what is `wrong` on a run where it should do what is `offered`, or anything else."""
    role = witness.fault.role
    subject = f"{role} cannot tell whether to"
    if offered is None:
        expects = _expects(witness.question.protocol, role, witness.subterm)
        return f"{subject} {doing(wrong)}: on another branch the protocol {expects}"
    if witness.ending == "overtaken":
        return (
            f"{wrong.label} from {wrong.peer} can overtake {offered.label} from {offered.peer} "
            f"in the mailbox of {role}, which must {doing(offered)} first"
        )
    if wrong.is_send:
        return f"{subject} {doing(wrong)} or to wait: on another branch it must first {doing(offered)}"
    early = wrong.label if wrong.peer == offered.peer else f"the message from {wrong.peer}"
    return (
        f"{subject} {doing(offered)} or to {doing(wrong)}: "
        f"where it must do the former, {early} can arrive first"
        + _overtaking(witness.question.network, role, wrong, offered)
    )


def _overtaking(network: Network, role: str, early: Action, due: Action | None) -> str:
    """How the network lets `early` overtake, in brackets. The default network needs no word."""
    if network == P2P:
        return ""
    due_receive = due if due and not due.is_send else None
    if network.reorders:
        if due_receive:
            return f" (delivery is unordered, so {early.label} overtakes {due_receive.label})"
        return f" (delivery is unordered, so nothing holds {early.label} back)"
    queue = f"the outbox of {early.peer}" if network.mixes_receivers else f"the mailbox of {role}"
    if due_receive:
        overtaken = f"{due_receive.label} in the outbox of {due_receive.peer}"
        return f" (from {queue}, {early.label} overtakes {overtaken})"
    return f" ({early.label} is then first in {queue})"


def upcoming(protocol: Protocol, role: str, subterm: int) -> list[Action]:
    """The actions that can be the role's next, from a subterm."""
    return list(Canonical(protocol, role).moves((subterm,)))


def _expects(protocol: Protocol, role: str, subterm: int) -> str:
    """What is due from the role at a subterm, in words to follow "the protocol"."""
    if actions := upcoming(protocol, role, subterm):
        return f"expects it to {listing(map(doing, actions), most=4, last='or')}"
    return "has ended" if subterm == protocol.end else "has no further step for it"
