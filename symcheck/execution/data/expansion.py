"""The expansion: a question with data as one without, by explicit-state search of the registers' values.

A subterm or a state is a node with values, and a message is a label with values: `p->q:m(x: int) [0 < x and
x < 3]` becomes a choice of `m(1)` and `m(2)`. A machine is expanded in step with the protocol.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import islice

from symcheck.execution.data.solutions import Solutions
from symcheck.execution.data.stepping import At, Values, of_machine, of_protocol
from symcheck.model.data import spelt_registers, with_values
from symcheck.model.limits import Deadline
from symcheck.model.machine import Action, Machine, Transition
from symcheck.model.protocol import Draft, Interaction, Protocol
from symcheck.model.question import Condition, Fault, Question
from symcheck.model.result import CoreItem, Evidence, ValuedStep

Clash = tuple[Interaction | Transition, Interaction | Transition, Values]
# Where a machine's guard has too many values to list, so many are tried for an ambiguity or a wrong send.
_SAMPLES_OF_A_GUARD = 64


class Expansion:
    """The question without data. Raises `TooMany` past `most` steps. `whole` adds unreached states."""

    def __init__(self, question: Question, most: int, deadline: Deadline, whole: bool = False) -> None:
        self.deadline = deadline
        self.first: dict[Fault, dict[object, Evidence]] = {}
        """Where a condition that comes first is violated. If one is, `question` means nothing."""
        self._links: dict[object, list[tuple[object, Evidence]]] = {}
        self._starts: list[object] = []
        self.written: dict[tuple[Interaction | Transition, bool], ValuedStep] = {}
        """The step as it was written, for each step of the expansion and whether it is the supertype's."""
        self.messages: dict[tuple[str, Action], tuple[Action, Values]] = {}
        """The written action and its values, for each role and action of the expansion."""
        self._states: dict[tuple[str, str], str] = {}
        self._solutions = Solutions(most, deadline=deadline)
        self._given, self._whole = question.protocol, whole
        self.question = question
        if protocol := self._protocol():
            machines = tuple(self._machine(machine, protocol, False) for machine in question.machines)
            supertype = question.supertype and self._machine(question.supertype, protocol, True)
            self.question = replace(question, protocol=protocol, machines=machines, supertype=supertype)

    def written_state(self, role: str, state: str) -> str:
        return self._states[role, state]

    def as_written(self, fault: Fault) -> Fault:
        return fault._replace(state=fault.state and self._states[fault.role, fault.state])

    def evidence(self, items: list[CoreItem]) -> Evidence:
        moves = ((self.written[item.element, item.of_supertype], item.use) for item in items)
        return tuple(ValuedStep(replace(move.item, use=use), move.values) for move, use in moves)

    def way_to(self, fault: Fault, within: Container[CoreItem] | None = None) -> Evidence | None:
        """The shortest evidence for one of the `first` faults, from these items alone."""

        def allowed(moves: Evidence) -> bool:
            return within is None or all(move.item in within for move in moves)

        nodes = list(self._starts)
        came: dict[object, tuple[object, Evidence] | None] = dict.fromkeys(nodes)
        for node in nodes:
            last = self.first[fault].get(node)
            if last is not None and allowed(last):
                steps = [last]
                while link := came[node]:
                    node = link[0]
                    steps.append(link[1])
                return tuple(move for moves in reversed(steps) for move in moves)
            for onward, moves in self._links.get(node, ()):
                if onward not in came and allowed(moves):
                    came[onward] = node, moves
                    nodes.append(onward)
        return None

    def _protocol(self) -> Protocol | None:
        given, stepper = self._given, of_protocol(self._given)
        numbers, order, drafts, moves = {stepper.start: 0}, [stepper.start], [], []
        self._starts.append(stepper.start)
        for at in order:
            self.deadline.check()
            if not (choice := stepper.leaving.get(at.node)):
                continue
            sent: set[tuple[str, str]] = set()
            for edge in choice:
                for values in stepper.values(at, [edge], self._solutions):
                    after, move = stepper.after(at, edge, values), ValuedStep(CoreItem(edge), values)
                    self._links.setdefault(at, []).append((after, (move,)))
                    if after and after not in numbers:
                        numbers[after] = len(order)
                        order.append(after)
                    message = edge.receiver, with_values(edge.label, values)
                    if after and message not in sent:
                        sent.add(message)
                        source, target = numbers[at], numbers[after]
                        drafts.append(Draft(source, edge.sender, *message, target, "", edge.location))
                        moves.append(move)
            if not sent:
                self._found(Fault(Condition.DEAD_END, choice[0].sender, None), at)
            elif clash := stepper.ambiguity(at, self._solutions):
                self._found(Fault(Condition.AMBIGUOUS_MESSAGE, choice[0].sender, None), at, clash)
        if self.first:
            return None
        protocol = Protocol(drafts, roles=given.roles, name=given.name)
        for expanded, move in zip(protocol.interactions, moves, strict=True):
            self.written[expanded, False] = move
            for role in (expanded.sender, expanded.receiver):
                action, plain = expanded.seen_by(role), move.item.element
                if action and isinstance(plain, Interaction):
                    self.messages[role, action] = action._replace(label=plain.label), move.values
        return protocol

    def _machine(self, machine: Machine, protocol: Protocol, above: bool) -> Machine:
        role, stepper = machine.role, of_machine(machine, self._given)
        carried: dict[Action, dict[Values, None]] = {}
        for action, values in (self.messages[role, x] for x in protocol.alphabet(role)):
            carried.setdefault(action, {})[values] = None
        names: dict[At, str] = {}
        moves: dict[At, dict[Action, list[tuple[ValuedStep, At]]]] = {}
        transitions: list[Transition] = []

        def name(at: At) -> str:
            held = spelt_registers(stepper.registers(at))
            names.setdefault(at, f"{at.node} [{held}]" if held else str(at.node))
            if not above:
                self._states[role, names[at]] = str(at.node)
            return names[at]

        def worth_trying(at: At, step: Transition) -> Iterator[Values]:
            """The protocol's values; and for a send one other value, which is enough to show a wrong send."""
            known = carried.get(step.action, {})
            yield from known
            if step.action.is_send:
                solutions = Solutions(self._solutions.left, len(known) + _SAMPLES_OF_A_GUARD)
                others = stepper.values(at, [step], solutions)
                yield from islice((values for values in others if values not in known), 1)

        def unfold(at: At) -> None:
            table = moves[at] = {}
            for step in stepper.leaving.get(at.node, ()):
                for values in worth_trying(at, step):
                    self._solutions.spend()
                    if after := stepper.after(at, step, values):
                        action = step.action._replace(label=with_values(step.action.label, values))
                        move = ValuedStep(CoreItem(step, above), values)
                        table.setdefault(action, []).append((move, after))
                        if len(table[action]) == 1:
                            transitions.append(Transition(name(at), action, name(after), None, step.location))
                            self.written[transitions[-1], above] = move
                            self.messages.setdefault((role, action), (step.action, values))

        cells, initial = [(role, above, stepper.start, protocol.root)], name(stepper.start)
        self._starts.append(cells[0])
        seen = set(cells)
        clashes: dict[At, Clash | None] = {}
        for cell in cells:
            self._solutions.spend()
            if (at := cell[2]) not in moves:
                unfold(at)
                clashes[at] = stepper.ambiguity(at, Solutions(self._solutions.left, _SAMPLES_OF_A_GUARD))
            if clashes[at]:
                self._found(Fault(Condition.AMBIGUOUS_MESSAGE, role, str(at.node)), cell, clashes[at])
            for edge in protocol.edges[cell[3]]:
                own = edge.seen_by(role)
                for move, after in moves[at].get(own, ()) if own else [(None, at)]:
                    onward = role, above, after, edge.target
                    used = self.written[edge, False], *filter(None, [move])
                    self._links.setdefault(cell, []).append((onward, used))
                    if onward not in seen:
                        seen.add(onward)
                        cells.append(onward)
        unreached = [at for at in names if at not in moves] if self._whole else []
        for at in unreached:
            known = len(names)
            unfold(at)
            unreached += reversed(list(islice(reversed(names), len(names) - known)))
        places = {name: machine.locate(str(at.node)) for at, name in names.items()}
        return Machine(
            role, initial, (name for at, name in names.items() if at.node in machine.finals), transitions,
            location=machine.location,
            places={name: place for name, place in places.items() if place},
        )  # fmt: skip

    def _found(self, fault: Fault, node: object, clash: Clash | None = None) -> None:
        both = (ValuedStep(CoreItem(step, use="offending"), clash[2]) for step in clash[:2]) if clash else ()
        self.first.setdefault(fault, {})[node] = tuple(both)
