"""Refinements together with statements after an endless loop.

The oracle interprets a program's syntax for one role at a time, with a dictionary for the variables. The role
stays in an endless loop that it takes part in, and skips any other. It has no graph, registers or turns.
"""

import random
from itertools import product

import pytest
from format_samples import protocol_refusal, spanned

import symcheck
from symcheck.formats import parse_protocol
from symcheck.model.errors import InputError

ROLES = "ABCDEF"
PAIRS = ["AB", "BA", "CD", "DC", "EF", "FE"] * 4 + ["AC", "BE", "DF"]
VALUES = range(3)
LONGEST = 3
# Each can be met whatever `old` is, so no program has a dead end.
GUARDS = {
    "{new} == {old}": lambda new, old: new == old,
    "{new} <= {old}": lambda new, old: new <= old,
    "{new} == ({old} + 1) % 3": lambda new, old: new == (old + 1) % 3,
}
SPIN = """
aux protocol Spin(role X, role Y) {
  s(v: int) from X to Y;
  rec L [n<X>: int = v] { t(w: int{w == n}) from X to Y; continue L [(n + 1) % 3]; }
}
"""


def program(body):
    return f"protocol P({', '.join(f'role {role}' for role in ROLES)}) {{ {body} }}{SPIN}"


def random_send(rng, pair, label):
    """Only `x` and `y` are ever bound, so that they hide one another and branches must join them."""
    return "send", pair, label, rng.choice("xy"), rng.choice(list(GUARDS)), rng.choice("xy")


def random_block(rng, depth, length):
    block = []
    for _ in range(length):
        pair = rng.choice(PAIRS)
        kind = rng.choice(["send", "send", "forever", "spin", "until", "choice" if depth else "send"])
        if kind == "send":
            block.append(random_send(rng, pair, "m"))
        elif kind == "choice":
            branches = [
                (random_send(rng, pair, label), *random_block(rng, depth - 1, rng.randint(0, 2)))
                for label in "ab"
            ]
            block.append(("choice", pair, *branches))
        elif kind == "forever":
            block.append(("forever", pair, (random_send(rng, pair, "f"), random_send(rng, pair[::-1], "g"))))
        else:
            block.append((kind, pair, rng.choice("xy")))
    return tuple(block)


def text_of(block):
    return " ".join(map(statement_text, block))


def statement_text(statement):
    kind, (sender, receiver), *details = statement
    ends = f"from {sender} to {receiver};"
    if kind == "send":
        label, name, guard, old = details
        # The old value of a name cannot be spelt in the message that binds it again.
        constraint = "" if name == old else "{" + guard.format(new=name, old=old) + "}"
        return f"{label}({name}: int{constraint}) {ends}"
    if kind == "choice":
        return f"choice at {sender} {{ {text_of(details[0])} }} or {{ {text_of(details[1])} }}"
    if kind == "forever":
        return f"rec F {{ {text_of(details[0])} continue F; }}"
    if kind == "spin":
        return f"do Spin({sender}, {receiver});"
    # Whether this loop ends depends on a value from before it.
    again = f"again(u: unit{{{details[0]} == 0}}) {ends} continue U;"
    return f"rec U {{ choice at {sender} {{ {again} }} or {{ out(u: unit{{{details[0]} > 0}}) {ends} }} }}"


class NoMeaningError(Exception):
    """A message is lost, or a guard needs a value that was never sent."""


def known(value):
    if value is None:
        raise NoMeaningError
    return value


def oracle_steps(state, role):
    """What can happen next: a message or None, and the state after it."""
    todo, scope, held = state
    if not todo:
        return
    statement, rest = todo[0], todo[1:]
    kind, pair, *details = statement
    values = dict(scope)
    if kind == "choice":
        for branch in details:
            yield None, (branch + rest, scope, held)
    elif pair[0] in held:
        if kind == "send":
            values[details[1]] = None
        yield None, (rest, tuple(values.items()), held | set(pair))
    elif pair[1] in held:
        raise NoMeaningError
    elif kind == "send":
        label, name, guard, old = details
        for value in VALUES:
            if name == old or GUARDS[guard](value, known(values[old])):
                yield (pair, label, (value,)), (rest, tuple((values | {name: value}).items()), held)
    elif kind == "until":
        if known(values[details[0]]) == 0:
            yield (pair, "again", ()), state
        else:
            yield (pair, "out", ()), (rest, scope, held)
    elif role not in pair:
        yield None, (rest, scope, held | set(pair))
    elif kind == "forever":
        yield None, ((("lap", pair, details[0], scope),), scope, held)
    elif kind == "lap":
        # Scope is lexical: each lap starts with the variables from before the loop.
        yield None, ((*details[0], statement), details[1], held)
    elif kind == "spin":
        for value in VALUES:
            yield (pair, "s", (value,)), ((("count", pair, value),), scope, held)
    else:
        yield (pair, "t", (details[0],)), ((("count", pair, (details[0] + 1) % 3),), scope, held)


def graph_steps(state, protocol):
    subterm, registers = state
    for edge in protocol.edges[subterm]:
        for values in product(VALUES, repeat=len(edge.payload.split())):
            after = dict(registers)
            if edge.data:
                scope = after | dict(zip(edge.data.names, values, strict=True))
                if edge.data.guard and not edge.data.guard.value(scope):
                    continue
                after |= {register: term.value(scope) for register, term in edge.data.updates}
            yield (edge.sender + edge.receiver, edge.label, values), (edge.target, tuple(after.items()))


def words(start, steps, context, role):
    seen, pending, moves = set(), [((), start)], {}
    while pending:
        word, state = pending.pop()
        if (word, state) in seen:
            continue
        seen.add((word, state))
        if state not in moves:
            moves[state] = list(steps(state, context))
        for message, after in moves[state]:
            if not message or role not in message[0]:
                pending.append((word, after))
            elif len(word) < LONGEST:
                pending.append(((*word, message), after))
    return {word for word, _ in seen}


def graph_words(protocol, role):
    return words((protocol.root, tuple(protocol.registers.items())), graph_steps, protocol, role)


def oracle_words(main, role):
    return words((main, (), frozenset()), oracle_steps, role, role)


def test_each_role_has_the_words_and_values_that_the_syntax_gives_it():
    rng, compared = random.Random(1), 0
    for _ in range(400):
        opening = ("send", "AB", "i", "x", "", "x"), ("send", "AB", "j", "y", "{new} <= {old}", "x")
        main = opening + random_block(rng, 1, 3)
        text = program(text_of(main))
        try:
            protocol = parse_protocol(text)
        except InputError as error:
            causes = "endless loop", "branches of this choice", "branch of this choice"
            assert any(cause in error.message for cause in causes), text
            continue
        for role in rng.sample(ROLES, 2):
            assert graph_words(protocol, role) == oracle_words(main, role), (text, role)
        in_a_loop = {edge.sender for edge in protocol.interactions if edge.label in "ft"}
        compared += len(in_a_loop) > 1
    assert compared > 40


@pytest.mark.parametrize("second", ["CD", "BA"], ids=["a loop that runs", "a loop that is held up"])
def test_a_variable_that_branches_join_keeps_its_value_past_two_loops(second):
    def binding(pair, label):
        return "send", pair, label, "x", "", "x"

    loops = (("forever", pair, (binding(pair, "f"),)) for pair in ("AB", second))
    first_branch = binding("AE", "a"), *loops
    main = (
        ("choice", "AE", first_branch, (binding("AE", "b"),)),
        ("send", "EF", "m", "y", "{new} == {old}", "x"),
    )
    assert graph_words(parse_protocol(program(text_of(main))), "E") == oracle_words(main, "E")


TICK = "rec T { t() from A to B; continue T; }"
VERDICTS = {
    "a value from before the loop": (
        f"m(x: int) from A to C; {TICK} n(y: int{{y == x}}) from C to D;",
        "holds",
    ),
    "a value that the sender lacks": (
        f"m(x: int) from A to B; {TICK} n(y: int{{y == x}}) from C to D;",
        "fails",
    ),
    "a statement after a choice that is never made": (
        f"{TICK} choice at A {{ a(v: int) from A to B; }} or {{ b(w: int) from A to E; }} "
        "n(y: int{y > 0}) from C to D; o(z: int{z > y}) from D to C; do Spin(C, D);",
        "holds",
    ),
    "a dead end in the tail": (f"{TICK} n(y: int{{y < y}}) from C to D;", "fails"),
    "a dead end in a loop that is held up": (
        f"{TICK} rec X [n<A>: (n: int{{n > 0}}) = 0] {{ x() from A to C; continue X [n - 1]; }} "
        "e() from E to F;",
        "holds",
    ),
    "a dead end in the loop, beside a tail that never ends": (
        "rec T [n<A>: (n: int{n < 2}) = 0] { t() from A to B; continue T [n + 1]; } "
        "rec U { choice at C { c() from C to D; continue U; } or { d(u: unit{false}) from C to D; } }",
        "fails",
    ),
}


@pytest.mark.parametrize(("body", "verdict"), VERDICTS.values(), ids=VERDICTS)
def test_the_guards_of_a_loop_and_its_tail_decide(body, verdict):
    protocol = parse_protocol(program(body))
    assert symcheck.check(protocol).verdict == verdict


def test_refinements_count_that_are_only_in_a_call_after_the_loop():
    protocol = parse_protocol(program(f"{TICK} do Spin(C, D);"))
    assert {edge.sender for edge in protocol.interactions if edge.data and edge.data.guard} == {"C"}


@pytest.mark.parametrize(
    ("body", "cause", "at"),
    [
        (f"{TICK} m(x: int) from A to C; n(y: int{{y > x}}) from E to F;", "holds up", "y > x"),
        ("rec T { t(x: int) from A to B; continue T; } n(y: int{y > x}) from C to D;", "not bound", "x"),
        (f"{TICK} n(y: int{{y > 0}}) from C to A;", "never received", "n(y: int{y > 0}) from C to A"),
        (
            f"{TICK} n(y: int{{y > 0}}) from C to D; do P(C, D, A, B, E, F); e() from E to F;",
            "non-tail recursion",
            "do P(C, D, A, B, E, F)",
        ),
    ],
)
def test_a_refusal_names_its_cause_and_place(body, cause, at):
    error = protocol_refusal(program(body))
    assert cause in error.message
    assert spanned(error.location) == at
