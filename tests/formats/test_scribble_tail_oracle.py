"""Generated programs with endless loops, against each role's own projection run over queues.

The oracle works on the program's syntax and builds no global graph. As in Scribble, a role skips a loop that
it has no part in, and is otherwise bound by it.
"""

import random
from functools import cache

import symcheck
from symcheck.formats import parse_protocol
from symcheck.model.errors import InputError

ROLES = "ABCDEF"
PAIRS = ["AB", "BA", "CD", "DC", "EF", "FE"] * 4 + ["AC", "BC", "CE", "DF", "BE", "DA"]


def random_block(rng, depth, loops=(), opener=None):
    block = [("send", opener, rng.choice("mnopq"))] if opener else []
    for _ in range(rng.randint(0 if opener else 2, 2 if opener else 3)):
        kind = rng.choice(["send", "choice", "loop", "loop"]) if depth else "send"
        pair = rng.choice(PAIRS)
        if kind == "send":
            block.append(("send", pair, rng.choice("mn")))
        elif kind == "choice":
            block.append(("choice", pair[0], tuple(random_block(rng, depth - 1, loops, pair) for _ in "12")))
        else:
            name = f"L{rng.getrandbits(40)}"
            body = random_block(rng, depth - 1, (*loops, name), pair)
            if body[-1][0] != "continue" and rng.random() < 0.7:
                body += (("continue", name),)
            block.append(("loop", name, body))
    if loops and rng.random() < 0.25:
        block.append(("continue", rng.choice(loops)))
    return tuple(block)


def informed(block):
    """Each branch first tells every role which one it is, so nothing can make the program unimplementable."""

    def inform(statement):
        kind, name, detail = statement[0], statement[1], statement[-1]
        if kind != "choice":
            return (kind, name, informed(detail)) if kind == "loop" else statement
        news = [tuple(("send", name + role, label) for role in ROLES if role != name) for label in "xy"]
        return kind, name, tuple(told + informed(branch) for told, branch in zip(news, detail, strict=True))

    return tuple(map(inform, block))


def statements(block):
    for statement in block:
        yield statement
        for inner in {"loop": statement[-1:], "choice": statement[-1]}.get(statement[0], ()):
            yield from statements(inner)


def is_closed(block):
    inside = list(statements(block))
    return {s[1] for s in inside if s[0] == "continue"} <= {s[1] for s in inside if s[0] == "loop"}


def is_last(name, block, last=True):
    """Whether every `continue name` could be a tail call."""
    for number, statement in enumerate(block, 1):
        here = last and number == len(block)
        inner = {"loop": statement[-1:], "choice": statement[-1]}.get(statement[0], ())
        if (statement == ("continue", name) and not here) or not all(is_last(name, b, here) for b in inner):
            return False
    return True


def program_text(rng, main):
    """A loop is written as `rec`, as a call of a protocol with a `rec`, or as tail-recursive `do`."""
    header, everyone = ", ".join(f"role {role}" for role in ROLES), ", ".join(ROLES)
    callees = []

    def text(block, calls):
        return "{\n" + "\n".join(statement_text(statement, calls) for statement in block) + "\n}"

    def statement_text(statement, calls):
        kind, name, detail = statement[0], statement[1], statement[-1]
        if kind == "send":
            return f"{detail}() from {name[0]} to {name[1]};"
        if kind == "choice":
            return f"choice at {name} " + " or ".join(text(branch, calls) for branch in detail)
        if kind == "continue":
            return f"do {name}({everyone});" if name in calls else f"continue {name};"
        if not is_closed([statement]) or rng.random() < 0.4:
            return f"rec {name} {text(detail, calls)}"
        body = text(detail, {name}) if is_last(name, detail) else f"{{ rec {name} {text(detail, set())} }}"
        callees.append(f"aux protocol {name}({header}) {body}\n")
        return f"do {name}({everyone});"

    return f"protocol P({header}) {text(main, set())}\n" + "".join(callees)


def projection(main, role):
    """The role's steps from a set of places. A place is what is left to do: a statement, and the rest."""
    places, heads = [None], {}

    def push(block, rest):
        for statement in reversed(block):
            number = len(places)
            places.append(None)
            if statement[0] == "send":
                places[number] = (statement if role in statement[1] else None, [rest])
            elif statement[0] == "choice":
                places[number] = (None, [push(branch, rest) for branch in statement[2]])
            elif statement[0] == "continue":
                places[number] = (None, [heads[statement[1]][0]])
            else:
                heads[statement[1]] = (number, rest, len(places))
                places[number] = (None, [push(statement[2], rest)])
                # Inner loops are done by now. The role skips this one wherever it would idle in it for ever.
                inside = set(range(number, len(places)))
                for place in inside:
                    reached = closure({place}, inside)
                    if number in reached and reached <= inside and not any(places[p][0] for p in reached):
                        places[place][1].append(rest)
                        break
            rest = number
        return rest

    def closure(start, inside=None):
        seen, pending = set(start), list(start)
        while pending:
            place = pending.pop()
            if place and (inside is None or place in inside) and not places[place][0]:
                pending += (fresh := set(places[place][1]) - seen)
                seen |= fresh
        return frozenset(seen)

    @cache
    def steps(state):
        found = {}
        for place in state - {0}:
            if send := places[place][0]:
                found.setdefault(send[1:], set()).update(places[place][1])
        return {message: closure(targets) for message, targets in found.items()}

    return closure({push(main, 0)}), steps


def graph_projection(protocol, role):
    def closure(start):
        seen, pending = set(start), list(start)
        while pending:
            fresh = {e.target for e in protocol.edges[pending.pop()] if not e.seen_by(role)} - seen
            pending += fresh
            seen |= fresh
        return frozenset(seen)

    @cache
    def steps(state):
        found = {}
        for edge in (edge for subterm in state for edge in protocol.edges[subterm] if edge.seen_by(role)):
            found.setdefault((edge.sender + edge.receiver, edge.label), set()).add(edge.target)
        return {message: closure(targets) for message, targets in found.items()}

    return closure({protocol.root}), steps


def moves(machines, states, queues):
    for number, (role, (_, steps)) in enumerate(zip(ROLES, machines, strict=True)):
        for (channel, label), target in steps(states[number]).items():
            if channel[0] == role or queues.get(channel, "").startswith(label):
                yield (number, channel, label), target


def disagreement(rng, ours, theirs, walks=4, length=40):
    """Random executions of both systems in step, up to the first at which they differ in what can happen."""
    for _ in range(walks):
        states, queues, trace = [[start for start, _ in side] for side in (ours, theirs)], {}, []
        for _ in range(length):
            offers = [dict(moves(side, at, queues)) for side, at in zip((ours, theirs), states, strict=True)]
            if offers[0].keys() != offers[1].keys():
                return trace, offers[0].keys() ^ offers[1].keys()
            if not offers[0]:
                break
            trace.append(move := rng.choice(sorted(offers[0])))
            number, channel, label = move
            queue = queues.get(channel, "")
            queues[channel] = queue + label if channel[0] == ROLES[number] else queue[1:]
            for at, offered in zip(states, offers, strict=True):
                at[number] = offered[move]
    return None


def test_an_implementable_protocol_has_the_executions_of_its_projections():
    rng, compared = random.Random(1), 0
    for _ in range(400):
        main = random_block(rng, 2)
        text = program_text(rng, main)
        try:
            protocol = parse_protocol(text)
        except InputError as error:
            assert any(cause in error.message for cause in ("endless loop", "branches share")), text
            continue
        if any("never be received" in note.message for note in protocol.notes):
            assert symcheck.check(protocol).verdict == "fails", text
            continue
        ours = [graph_projection(protocol, role) for role in ROLES]
        if difference := disagreement(rng, ours, [projection(main, role) for role in ROLES]):
            # Projections that stray from an unimplementable protocol may get to statements that never run.
            assert symcheck.check(protocol).verdict == "fails", (text, difference)
        else:
            compared += protocol.end is None
    assert compared > 50


def test_a_program_whose_choices_are_told_to_everyone_is_implementable():
    rng, checked = random.Random(2), 0
    while checked < 30:
        text = program_text(rng, informed(random_block(rng, 2)))
        try:
            protocol = parse_protocol(text)
        except InputError as error:
            assert "never received" in error.message, text
            continue
        if protocol.end is None and "choice" in text:
            assert symcheck.check(protocol).verdict == "holds", text
            checked += 1


def test_a_guard_that_always_holds_changes_no_execution():
    rng, compared = random.Random(3), 0
    for _ in range(300):
        text = program_text(rng, informed(random_block(rng, 2)))
        try:
            plain = parse_protocol(text)
        except InputError:
            continue
        if any("never be received" in note.message for note in plain.notes):
            continue
        refined = parse_protocol(text.replace("()", "(u: unit{true})"))
        ours, theirs = ([graph_projection(protocol, role) for role in ROLES] for protocol in (refined, plain))
        assert refined.has_data
        assert disagreement(rng, ours, theirs, walks=2) is None, text
        compared += plain.end is None
    assert compared > 50
