"""For the tests of a decider in Python: cases as pytest parameters, and strategies for Hypothesis.

Each function imports the one of those two libraries that it needs. The extra `testing` installs both.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import TYPE_CHECKING, Any

from symcheck.campaign.case import Case
from symcheck.campaign.crosschecking.crosscheck import crosscheck
from symcheck.campaign.crosschecking.deciders import Decider
from symcheck.campaign.crosschecking.selection import Selection
from symcheck.campaign.generators.distinguishing import MOST_INTERACTIONS, distinguishing, near_misses
from symcheck.campaign.generators.mutations import mutated
from symcheck.commands.check import check
from symcheck.execution.projection import canonical_machine
from symcheck.model.commands import PARTS, QUESTIONS
from symcheck.model.errors import InputError, listing
from symcheck.model.limits import DEFAULT_LIMITS, Deadline
from symcheck.model.machine import Machine
from symcheck.model.network import NetworkName, network_named
from symcheck.model.protocol import Interaction, Protocol
from symcheck.report.terminal import to_text

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

__all__ = ["assert_agrees", "cases", "graphs", "implementable_protocols", "machines", "protocols"]


def cases(*commands: str, network: NetworkName = "p2p") -> list[Any]:
    """The cases that `crosscheck` runs by default, for `pytest.mark.parametrize`. Each is one `Case`."""
    import pytest

    network_named(network)
    if unknown := set(commands).difference(QUESTIONS):
        raise InputError(f"the questions are {listing(QUESTIONS)}, and {min(unknown)} is none of them")
    chosen = Selection(commands, network).cases()
    on_the_network = chosen if network == "p2p" else (case.under({"network": network}) for case in chosen)
    return [pytest.param(case, id=str(case.id)) for case in on_the_network]


def assert_agrees(decider: Decider, case: Case) -> None:
    """Raise `AssertionError` unless the decider gives symcheck's answer. The message has the case, shrunk."""
    __tracebackhide__ = True
    comparison = crosscheck([case], decider)
    for cause in comparison.apart:
        raise AssertionError(f"{case.id} was not compared: {cause} {comparison.output_apart[cause]}".strip())
    for found in comparison.differences:
        parts = (f"{part}:\n{text}" for part in PARTS if (text := getattr(found.shrunk, part)))
        heading = f"{case.id}, shrunk: symcheck says {found.ours}, the decider {found.theirs}"
        raise AssertionError("\n".join([heading, *parts, to_text(found.result)]))


def graphs(roles: Sequence[str] = "pqrs", most: int = 6) -> SearchStrategy[Protocol]:
    """Any protocol of at most `most` subterms besides the end. These shrink well, but seldom hold a race."""
    from hypothesis import strategies as st

    @st.composite
    def graph(draw: DrawFn) -> Protocol:
        size, edges = draw(st.integers(1, most)), list[Interaction]()
        for subterm in range(size):
            sender = draw(st.sampled_from(roles))
            messages = st.tuples(st.sampled_from([r for r in roles if r != sender]), st.sampled_from("ab"))
            branches = draw(st.lists(messages, min_size=1, max_size=3, unique=True))
            for index, (receiver, label) in enumerate(branches):
                # Each subterm's first branch leads to the next, so that all can be reached.
                target = draw(st.integers(0, size)) if index or subterm == size - 1 else subterm + 1
                edges.append(Interaction(subterm, sender, receiver, label, target))
        return Protocol(edges)

    return graph()


def protocols(network: NetworkName = "p2p") -> SearchStrategy[Protocol]:
    """Protocols on either side of implementability: `graphs`, and near misses for this network."""
    from hypothesis import strategies as st

    network_named(network)
    starts = distinguishing(["check"], network)
    drawn = st.integers(0, 2**32).map(lambda seed: next(near_misses(starts, MOST_INTERACTIONS, seed)))
    return graphs() | drawn.map(lambda case: case.read().protocol)


def implementable_protocols(network: NetworkName = "p2p") -> SearchStrategy[Protocol]:
    """The protocols that `verify` and `refine` can be asked about."""
    return protocols(network).filter(
        lambda protocol: check(protocol, engine="fixpoint", explain=0, network=network).holds
    )


def machines(protocol: Protocol, role: str | None = None, most_edits: int = 3) -> SearchStrategy[Machine]:
    """The canonical machine of the role, or of any role, after a few edits. It shrinks towards no edit."""
    from hypothesis import strategies as st

    def edited(name: str, edits: int, seed: int) -> Machine:
        machine, rng = canonical_machine(protocol, name, DEFAULT_LIMITS, Deadline()), Random(seed)
        for _ in range(edits):
            machine = mutated(machine, protocol, rng)
        return machine

    if role is not None and role not in protocol.roles:
        raise InputError(f"the protocol has no role {role}", hint=f"its roles are {listing(protocol.roles)}")
    roles = st.sampled_from(protocol.roles if role is None else [role])
    return st.builds(edited, roles, st.integers(0, most_edits), st.integers(0, 2**32))
