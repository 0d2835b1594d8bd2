"""What a drawing means as a protocol: nodes are subterms, and edges are interactions."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

from symcheck.formats.detect import PROTOCOL, swapped
from symcheck.formats.dot.display import Captions
from symcheck.formats.dot.drawing import Drawing
from symcheck.formats.dot.graph import Edge, Graph
from symcheck.formats.dot.interactions import (
    FORM,
    DrawnInteraction,
    draws_protocol,
    is_interaction,
    read_interactions,
)
from symcheck.formats.dot.labels import read_name, read_registers
from symcheck.formats.dot.lexer import with_split
from symcheck.formats.dot.syntax import parse_graphs
from symcheck.formats.names import QUOTED
from symcheck.model.errors import InputError, listing
from symcheck.model.limits import Limits
from symcheck.model.protocol import Draft, Protocol
from symcheck.model.source import Source

_SILENT = ("ε", "ϵ", "eps", "epsilon")


def read_dot_protocol(source: Source, name: str | None, limits: Limits) -> Protocol:
    captions = Captions(limits)
    graph = _choose(source, parse_graphs(source, limits), name, captions)
    try:
        return _ProtocolDrawing(graph, captions, limits).protocol()
    except InputError as error:
        raise with_split(error, graph.notes.get("split")) from None


def drawn_protocols(source: Source, limits: Limits) -> list[Graph]:
    captions = Captions(limits)
    return [graph for graph in parse_graphs(source, limits) if draws_protocol(graph, captions)]


def has_an_interaction(source: Source, limits: Limits) -> bool:
    captions = Captions(limits)
    for graph in drawn_protocols(source, limits):
        for edge in graph.edges:
            with suppress(InputError):
                if read_interactions(captions.of_edge(edge, graph), edge.location):
                    return True
    return False


def _choose(source: Source, graphs: list[Graph], name: str | None, captions: Captions) -> Graph:
    if not graphs:
        raise InputError(f"{source.name} holds no graph", source.at(0))
    kinds = [draws_protocol(graph, captions) for graph in graphs]
    drawn = [graph for graph, kind in zip(graphs, kinds, strict=True) if kind]
    if not drawn and False in kinds:
        raise swapped(source, PROTOCOL)
    drawn = drawn or graphs[:1]
    chosen = [graph for graph in drawn if name is None or graph.name in (name, None)]
    names = listing(graph.name or "one with no name" for graph in drawn)
    if not chosen:
        raise InputError(f"there is no protocol {name}: the file declares {names}", drawn[0].location)
    if chosen[1:]:
        hint = "give each graph its own name, and pick one with --protocol NAME"
        raise InputError(f"the file has several protocols: {names}", chosen[1].location, hint=hint)
    return chosen[0]


class _ProtocolDrawing(Drawing[DrawnInteraction]):
    noun, example = "protocol", "A->B:m"

    def __init__(self, graph: Graph, captions: Captions, limits: Limits) -> None:
        super().__init__(graph, captions, read_interactions)
        self.limits = limits
        self.steps: dict[tuple[str, DrawnInteraction, str], Edge] = {}
        self.jumps: dict[str, Edge] = {}
        self.size = 0

    def protocol(self) -> Protocol:
        graph = self.graph
        for edge in graph.edges:
            self._add(edge)
        initial, finals, states = self.outline()
        if not self.steps and "roles" not in graph.attributes:
            raise InputError("this graph has no interactions", graph.location, hint=FORM)
        numbers = self._numbers({name: number for number, name in enumerate(states)})
        drafts = []
        for (source, (sender, receiver, label, payload, data), target), edge in self.steps.items():
            start, end = numbers[source], numbers[target]
            data = data and replace(data, location=edge.location)
            drafts.append(Draft(start, sender, receiver, label, end, payload, edge.location, data))
        roles, registers = self._roles(drafts), read_registers(graph)
        protocol = Protocol(drafts, numbers[initial], roles=roles, name=graph.name, registers=registers)
        going_on = {draft.source: draft.location for draft in reversed(drafts)}
        for name in finals:
            if numbers[name] in going_on:
                raise InputError(
                    f"the protocol could both end and go on at {name}, which is drawn as final",
                    states[name].location,
                    related=[going_on[numbers[name]]],
                    hint="a protocol ends only where no edge leaves: add a message that says so",
                )
        marked = {numbers[name] for name in finals}
        for name, node in states.items() if marked else ():
            if name not in self.sources and numbers[name] not in marked:
                message = (
                    f"no edge leaves {name}, so the protocol ends there although it is not drawn as final"
                )
                graph.remark("sink", message, node.location)
        if len(protocol.interactions) < len(drafts):
            kept = {edge.location for edge in protocol.interactions}
            if not kept:
                raise InputError(
                    f"no interaction leaves the initial node, {initial}", states[initial].location
                )
            lost = next((d.location for d in drafts if d.location not in kept), None) or graph.location
            graph.remark("lost", "this interaction can never be reached, so it is ignored", lost)
        protocol.notes += tuple(graph.notes.values())
        return protocol

    def _add(self, edge: Edge) -> None:
        label = self.captions.of_edge(edge, self.graph)
        is_step = label in _SILENT or is_interaction(label)
        edge = self.oriented(edge, is_step)
        if not is_step:
            self.arrows.append((edge, label))
            return
        self.states[edge.source] = self.states[edge.target] = None
        if edge.source in self.jumps or (label in _SILENT and edge.source in self.sources):
            hint = "every branch of a choice opens with a message"
            raise InputError(f"{edge.source} has a silent edge beside another", edge.location, hint=hint)
        self.sources.add(edge.source)
        if label in _SILENT:
            self.jumps[edge.source] = edge
            return
        steps = self.steps_in(label, edge)
        if steps[1:]:
            doubt = "the interactions of one label are read as alternatives, not as a sequence"
            self.graph.remark("several", doubt, edge.location)
        for message in steps:
            self.steps.setdefault((edge.source, message, edge.target), edge)
        self.size += len(steps)
        self.limits.enforce("size", self.size, edge.location)

    def _numbers(self, numbers: dict[str, int]) -> dict[str, int]:
        """Give each node with a silent edge the number of the subterm that its silent edges lead to."""
        jumps = self.jumps
        while jumps:
            name, edge = jumps.popitem()
            path = {name}
            while edge.target in jumps:
                path.add(edge.target)
                edge = jumps.pop(edge.target)
            if edge.target in path:
                raise InputError("this loop is unguarded: all its edges are silent", edge.location)
            numbers.update(dict.fromkeys(path, numbers[edge.target]))
        return numbers

    def _roles(self, drafts: list[Draft]) -> list[str]:
        words = re.findall(rf'{QUOTED}|"|[^\s,"]++', self.graph.attributes.get("roles", ""))
        declared = [read_name(word, self.graph.location, "a quoted name in `roles`") for word in words]
        roles = dict.fromkeys(declared)
        self.limits.enforce("roles", len(roles), self.graph.location)
        for draft in drafts:
            for role in (draft.sender, draft.receiver):
                if role not in roles:
                    if declared:
                        hint = f"`roles` has {listing(roles)}"
                        raise InputError(f"the role {role} is not declared", draft.location, hint=hint)
                    roles[role] = None
                    self.limits.enforce("roles", len(roles), draft.location)
        return declared
