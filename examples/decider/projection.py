"""A small decider, to stand for your own: is a protocol implementable? It uses nothing of symcheck.

Run it as `python3 projection.py PROTOCOL.json`. It exits with 0 for yes and 1 for no. For each role it builds
the subset construction, and tests each of its states.
"""

import json
import sys
from collections import defaultdict, namedtuple

Edge = namedtuple("Edge", "sender receiver label target")


def closure(edges, role, subterms):
    """The subterms, and all those that they reach by interactions without the role."""
    reached, waiting = set(subterms), list(subterms)
    while waiting:
        for edge in edges[waiting.pop()]:
            if role not in (edge.sender, edge.receiver) and edge.target not in reached:
                reached.add(edge.target)
                waiting.append(edge.target)
    return frozenset(reached)


def steps(edges, role, state):
    """For each message that the role can send or receive in this state, the subterms that it leads to."""
    targets = defaultdict(set)
    for subterm in state:
        for edge in edges[subterm]:
            if role in (edge.sender, edge.receiver):
                targets[edge.sender, edge.receiver, edge.label].add(edge.target)
    return targets


def is_available(edges, message, subterm):
    """Whether the message can be first in its queue, from this subterm on, while its receiver waits."""
    sender, role, label = message
    seen, waiting = set(), [(subterm, frozenset([role]))]
    while waiting:
        subterm, blocked = place = waiting.pop()
        if place in seen:
            continue
        seen.add(place)
        for edge in edges[subterm]:
            if (edge.sender, edge.receiver) == (sender, role):
                if edge.label == label and sender not in blocked:
                    return True
            elif edge.sender in blocked:
                waiting.append((edge.target, blocked | {edge.receiver}))
            else:
                waiting.append((edge.target, blocked))
    return False


def is_valid(edges, role, state):
    targets = steps(edges, role, state)
    sends = {message for message in targets if message[0] == role}
    if sends and len(sends) < len(targets):
        return False
    if sends:
        return all(sends.issubset(steps(edges, role, closure(edges, role, [subterm]))) for subterm in state)
    return not any(
        early[0] != due[0] and is_available(edges, early, subterm)
        for due, subterms in targets.items()
        for subterm in subterms
        for early in targets
    )


def is_implementable(protocol):
    edges = defaultdict(list)
    for one in protocol["interactions"]:
        edges[one["source"]].append(Edge(one["sender"], one["receiver"], one["label"], one["target"]))
    for role in protocol["roles"]:
        seen, waiting = set(), [closure(edges, role, [protocol["initial"]])]
        while waiting:
            state = waiting.pop()
            if state in seen:
                continue
            seen.add(state)
            if not is_valid(edges, role, state):
                return False
            waiting += [closure(edges, role, subterms) for subterms in steps(edges, role, state).values()]
    return True


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        sys.exit(0 if is_implementable(json.load(file)) else 1)
