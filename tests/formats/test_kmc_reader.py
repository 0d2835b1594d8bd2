"""k-MC's numbered blocks and local types."""

import pytest
from format_samples import machine_refusal, moves, spanned

from symcheck.formats import format_machines, parse_machines
from symcheck.model.limits import Limits
from symcheck.model.machine import Action, Machine, Transition

FIRST = ".outputs\n.state graph\nq0 1 ! ask<int> q1 -- why?\n.marking q0\n.end\n"
BLOCKS = FIRST + "/* the other */ .outputs .state graph q0 0?ask q0 .marking q0 .end"


@pytest.mark.parametrize(
    ("options", "names"),
    [({}, "01"), ({"roles": "AB"}, "AB"), ({"roles": "AB", "kmc_roles": "BA"}, "BA"), ({"roles": "A"}, "A1")],
)
def test_numbers_follow_the_option_or_else_the_protocol(options, names):
    first, second = parse_machines(BLOCKS, **options)
    assert first.role + second.role == names
    assert moves(first) == [f"q0 -> q1 : {names[1]}!ask(int)"]
    assert (first.finals, second.finals) == ({"q1"}, set())
    assert spanned(first.transitions[0].location) == "q0 1 ! ask<int> q1"


def test_a_number_with_no_role_gets_a_note_unless_the_option_fell_short():
    assert "machine 1 has no role" in parse_machines(BLOCKS, roles="A")[0].notes[0].message
    assert "--kmc-roles" in machine_refusal(BLOCKS, kmc_roles="A").hint


def test_a_lone_block_takes_the_role_that_is_given():
    (machine,) = parse_machines(FIRST, role="C", roles="ABC")
    assert (machine.role, moves(machine)) == ("C", ["q0 -> q1 : B!ask(int)"])


def test_local_types_loop_branch_and_end():
    text = "CLIENT: rec x . S!ask<int>; { S?no; x, { S?yes; rec x . S!use; x }, S?bye; end }  S: end"
    client, server = parse_machines(text, roles=("Client", "S"))
    assert client.role == "Client"
    assert moves(client) == [
        "s0 -> s1 : S!ask(int)",
        "s1 -> s0 : S?no",
        "s1 -> s2 : S?yes",
        "s2 -> s2 : S!use",
        "s1 -> s3 : S?bye",
    ]
    assert (client.finals, server.finals) == ({"s3"}, {"s0"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A: B!m; x", "not bound"),
        ("A: { B!m; rec x . B!m; x, B!n; x }", "not bound"),
        ("A: rec x . { x }", "unguarded"),
        ("A: { B!m; end, end }", "opens with an action"),
        ("A: { { end }, B!m; end }", "opens with an action"),
        ("A: { B!m; end, B!m; B!n; end }", "two targets"),
        ("A: rec end . B!m; end", "expected a variable"),
        ("A: B!m", "`;`"),
        ("A: end A: end", "second machine"),
        (FIRST.replace(".marking q0", ""), "`.marking`"),
        (FIRST.replace("!", ""), "`!` or `?`"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    assert cause in machine_refusal(text).message


@pytest.mark.parametrize("text", [FIRST, "A: B!m; end"])
@pytest.mark.parametrize(
    "comment",
    [
        "/* a /* b */ q0 1 ! c q0 ??? */",
        "/* /* */ digraph A { */",
        "/*/ /**/ -- */",
        "-- /*\n",
        '/*\n-- symcheck roles: ["X", "Y"]\n*/',
        pytest.param("/*" * 5000 + " " + "*/ " * 5000, id="deep"),
    ],
)
def test_comments_nest_and_hide_what_is_in_them(text, comment):
    commented = comment + text.replace("!", f"!{comment}") + comment
    assert parse_machines(commented, limits=Limits(size=1)) == parse_machines(text)


def test_a_comment_that_is_left_open_or_stands_alone_is_refused():
    error = machine_refusal("/* a /* b */\n" + FIRST)
    assert (error.message, error.location.start) == ("this comment is never closed", 0)
    assert "only comments" in machine_refusal("/* a /* b */ c */").message


@pytest.mark.parametrize("payload", ["< int >", "<int /* > ! */>", "<\nint -- a > b\n>", " /**/ <int>"])
def test_a_payload_may_have_comments_and_line_breaks(payload):
    assert parse_machines(FIRST.replace("<int>", payload)) == parse_machines(FIRST)


def test_a_keyword_needs_no_space_after_it():
    assert parse_machines(".outputs.state graphq0 1!ask<int>q1.markingq0.end") == parse_machines(FIRST)
    assert parse_machines("A:recx.B!m;x B:endC:end") == parse_machines("A: rec x . B!m; x  B: end  C: end")


def written(state="a", label="m", payload=None) -> str:
    machine = Machine("p", state, "z", [Transition(state, Action("q", "!", label), "z", payload)])
    text = format_machines(machine, "kmc")
    assert parse_machines(text) == [machine]
    return text


@pytest.mark.parametrize("place", ["state", "label", "payload"])
def test_only_the_keyword_of_the_blocks_is_written_with_a_warning(place):
    assert "keyword" in written(**{place: "graph"})
    for word in ("Graph", "graphs", "end", "rec", "marking"):
        assert "k-MC itself" not in written(**{place: word})


@pytest.mark.parametrize("payload", ["a--b", "a/*b", "a /* b */", "*/"])
def test_a_written_payload_may_look_like_a_comment(payload):
    assert "only letters and digits" in written(payload=payload)
