"""The conditions of docs/semantics.md and docs/networks.md, word for word, with no thought for speed."""

from symcheck.model.question import Condition, Fault


def least(initial, steps):
    reached, pending = {initial}, [initial]
    while pending:
        for after in steps(pending.pop()):
            if after not in reached:
                reached.add(after)
                pending.append(after)
    return reached


class Role:
    def __init__(self, question, role):
        self.protocol, self.network, self.role = question.protocol, question.network, role
        edges = self.protocol.edges
        self.silent = [[e.target for e in choice if not e.seen_by(role)] for choice in edges]
        self.offers = [{e.seen_by(role): e.target for e in choice if e.seen_by(role)} for choice in edges]
        self._available = {}

    def can_reach(self, g, action):
        return any(action in self.offers[h] for h in least(g, self.silent.__getitem__))

    def available(self, g, blocked, clogged=()):
        start = g, frozenset(blocked), frozenset(clogged)
        found = set()

        def steps(place):
            g, blocked, clogged = place
            for edge in self.protocol.edges[g]:
                queue = self.network.queue_of(edge)
                if edge.sender in blocked or queue in clogged:
                    # Any interaction hides the later ones in its queue, as the manual's last paragraph says.
                    hidden = {queue} if edge.receiver == self.role else set()
                    yield edge.target, blocked | {edge.receiver}, clogged | hidden
                elif edge.receiver in blocked:
                    if edge.receiver == self.role:
                        found.add(edge.seen_by(self.role))
                    yield edge.target, blocked, clogged | {queue}
                else:
                    yield edge.target, blocked, clogged

        if start not in self._available:
            least(start, steps)
            self._available[start] = found
        return self._available[start]

    def available_after(self, x, g):
        if x.is_send:
            return self.available(g, [self.role, x.peer])
        return self.available(g, [self.role], [self.network.queue_for(self.role, x)])

    def violated_by_the_protocol(self):
        def steps(pair):
            g, h = pair
            yield from ((after, h) for after in self.silent[g])
            yield from ((g, after) for after in self.silent[h])
            yield from (
                (after, self.offers[h][x]) for x, after in self.offers[g].items() if x in self.offers[h]
            )

        for g, h in least((0, 0), steps):
            for x, after in self.offers[g].items():
                if x.is_send and not self.can_reach(h, x):
                    yield Condition.SEND_VALIDITY
                if x.is_send and any(not y.is_send for y in self.offers[h]):
                    yield Condition.NO_MIXED_CHOICE
                if not x.is_send and self.available_after(x, after) & self.offers[h].keys():
                    yield Condition.RECEIVE_VALIDITY
        if self.network.name == "mailbox":
            for edge in self.protocol.interactions:
                if edge.receiver == self.role and self.available(edge.target, [self.role, edge.sender]):
                    yield Condition.ARRIVAL_ORDER

    def violated_by(self, machine):
        """The conditions of `verify` that the machine violates, each with its state."""

        def steps(pair):
            s, g = pair
            has = machine.outgoing[s]
            yield from ((s, after) for after in self.silent[g])
            yield from ((has[x].target, after) for x, after in self.offers[g].items() if x in has)

        for s, g in least((machine.initial, 0), steps):
            has = machine.outgoing[s]
            if any(x.is_send and not self.can_reach(g, x) for x in has):
                yield Condition.SEND_VALIDITY, s
            if g == self.protocol.end and s not in machine.finals:
                yield Condition.FINAL_STATE, s
            for x, after in self.offers[g].items():
                if x not in has:
                    yield Condition.TRANSITION_EXHAUSTIVITY, s
                elif self.available_after(x, after) & has.keys():
                    yield Condition.RECEIVE_VALIDITY, s


def faults_by_definition(question):
    if question.command == "check":
        return {
            Fault(condition, role, None)
            for role in question.protocol.roles
            for condition in Role(question, role).violated_by_the_protocol()
        }
    return {
        Fault(condition, machine.role, state)
        for machine in question.machines
        for condition, state in Role(question, machine.role).violated_by(machine)
    }
