"""Notes on hazards that a verdict hides. They are few."""

import pytest
from known import generated

import symcheck


def notes(text):
    return [note.message for note in symcheck.check(symcheck.parse_protocol(text), engine="fixpoint").notes]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mu t. (a->b:on. b->w:job. t + a->b:stop. 0)", "the run is over"),
        ("(a->b:x. b->w:job. 0 + a->b:y. b->w:job. b->w:more. 0)", "the run is over"),
        ("(a->b:x. b->w:job. 0 + a->b:y. mu t. a->b:y. t)", "the run goes on without it"),
    ],
)
def test_a_role_that_may_wait_for_ever_gets_a_note(text, cause):
    (note,) = notes(text)
    assert note.startswith("w may wait for ever") and note.endswith(cause)


def test_many_such_roles_share_one_note():
    (note,) = notes("(a->b:stop. 0 + a->b:go. " + "".join(f"b->w{n}:job. " for n in range(30)) + "0)")
    assert "likewise w1, w2, w3, w4 and 25 more" in note


@pytest.mark.parametrize("family", ["ring", "votes", "fanin", "api", "stages", "random"])
def test_an_ordinary_protocol_gets_none(family):
    assert notes(generated(family, 25).protocol) == []


@pytest.mark.parametrize("other", ["sever", "Server", "servre", "sarver", "servers"])
def test_a_slip_in_a_roles_name_gets_a_note(other):
    (note,) = notes(f"client->server:a. server->client:b. {other}->client:c. 0")
    assert note.startswith(f"{other} never receives, and is one slip from server")


@pytest.mark.parametrize(
    ("one", "other"), [("buyer1", "buyer2"), ("buyerA", "buyerB"), ("p", "q"), ("East", "West")]
)
def test_names_that_differ_on_purpose_get_none(one, other):
    assert notes(f"c->{one}:a. c->{other}:a. 0") == []


def test_a_merge_that_hands_the_choice_to_another_role_gets_a_note():
    text = (
        "global protocol P(role a, role b) { choice at a { m() from a to b; %s } or { m() from a to b; %s } }"
    )
    assert notes(text % ("x() from a to b;", "y() from a to b;")) == []
    assert notes(text % ("x() from b to a;", "x() from b to a;")) == []
    (note,) = notes(text % ("x() from b to a;", "y() from b to a;"))
    assert "written at a is in fact b's" in note


def machine_notes(protocol, machine):
    machines = symcheck.parse_machines(f"machine p\n{machine}")
    return [
        note.message for note in symcheck.refine(symcheck.parse_protocol(protocol), machines, explain=0).notes
    ]


def test_a_state_that_no_transition_mentions_gets_a_note():
    assert machine_notes("p->q:m. 0", "initial strat\nfinal done\nstart -> done : q!m") == [
        "no transition of p mentions its initial state strat; the nearest is start"
    ]
    assert machine_notes("p->q:m. 0", "initial s\nfinal t zzz\ns -> t : q!m") == [
        "no transition of p mentions its final state zzz"
    ]


def test_twelve_payloads_that_differ_alike_are_one_note():
    steps = "".join(f"s{n} -> s{n + 1} : q!m{n}(i32)\n" for n in range(12))
    (note,) = machine_notes("".join(f"p->q:m{n}(int). " for n in range(12)) + "0", f"initial s0\n{steps}")
    assert "and 9 more carry (i32) here and (int)" in note


@pytest.mark.parametrize(
    "text",
    [
        "mu again. p->q:m. zzz",
        "global protocol Rounds(role a, role b) { do Round(a, b); m() from a to b; }",
        "global protocol Morning(role a, role b) { do Boiling(a, b); }",
        '{"initial": 0, "interactions": [], "zzz": 1}',
    ],
)
def test_no_name_is_offered_that_is_nothing_like_it(text):
    with pytest.raises(symcheck.InputError) as refusal:
        symcheck.parse_protocol(text)
    assert "did you mean" not in (refusal.value.hint or "") and "None" not in (refusal.value.hint or "")


@pytest.mark.parametrize(
    "body",
    [
        "choice at a { x() from a to b; } or { y() from b to a; }",
        "par { x() from a to b; } and { y() from b to a; }",
        "choice at a { x() from a to b; } or { }",
    ],
)
def test_a_refusal_of_what_people_try_first_points_to_the_recipes(body):
    with pytest.raises(symcheck.InputError) as refusal:
        symcheck.parse_protocol(f"global protocol P(role a, role b) {{ {body} }}")
    assert "docs/recipes.md" in refusal.value.hint


WAITS = "( p->q:a{0}. mu t. p->q:c. t + p->q:b. p->r:go. 0 )"
HEDGE = "the guards may rule this out"


def notes_of(result):
    return [note.message for note in result.notes]


@pytest.mark.parametrize("engine", ["both", "z3", "fixpoint"])
def test_an_unused_register_changes_no_note(engine):
    plain, registers = WAITS.format(""), "registers n = 0;\n"
    (note,) = notes_of(symcheck.check(symcheck.parse_protocol(plain)))
    assert notes_of(symcheck.check(symcheck.parse_protocol(registers + plain), engine=engine)) == [note]
    restless = symcheck.parse_machines("machine p\ninitial a\nfinal a\na -> a : q!m\n")
    (note,) = notes_of(symcheck.verify(symcheck.parse_protocol("mu t. p->q:m. t"), restless, "p"))
    with_data = symcheck.parse_protocol(registers + "mu t. p->q:m. t")
    assert notes_of(symcheck.verify(with_data, restless, "p", engine=engine)) == [note]


@pytest.mark.parametrize(
    ("data", "expected"), [(" [n == 0]", [False]), (" [n == 1]", []), ("(x: int) [x > n]", [True])]
)
def test_a_wait_is_told_as_far_as_the_guards_are_known(data, expected):
    result = symcheck.check(symcheck.parse_protocol("registers n = 0;\n" + WAITS.format(data)))
    assert result.holds
    assert [HEDGE in note for note in notes_of(result) if "r may wait for ever" in note] == expected


@pytest.mark.parametrize(("bound", "is_hedged"), [("0 <= x and x < 3", False), ("0 <= x", True)])
def test_a_restless_state_behind_a_guard_is_told_by_its_own_name(bound, is_hedged):
    protocol = symcheck.parse_protocol(f"q->p:n(x: int) [{bound}]. mu t. p->q:m. t")
    machines = symcheck.parse_machines(
        "machine p\nregisters k = 0\ninitial s\nfinal a\ns -> a : q?n(x: int) [x < 2] {k := x}\n"
        "s -> b : q?n(x: int) [x >= 2]\na -> a : q!m\nb -> b : q!m\n"
    )
    (note,) = notes_of(symcheck.verify(protocol, machines, "p"))
    assert note.startswith("state a of p is final but also sends") and (HEDGE in note) == is_hedged


def test_a_role_that_a_value_may_tell_gets_no_guessed_note():
    text = "(p->q:a(x: int) [x > 0]. 0 + p->q:a(x: int) [x <= 0]. p->q:more. 0)"
    result = symcheck.check(symcheck.parse_protocol(text))
    assert result.holds and notes_of(result) == []
