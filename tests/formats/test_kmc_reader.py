"""k-MC's numbered blocks and local types."""

import pytest
from format_samples import machine_refusal, moves, spanned

from symcheck.formats import parse_machines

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
        ("A: B!m", "`;`"),
        ("A: end A: end", "second machine"),
        (FIRST.replace(".marking q0", ""), "`.marking`"),
        (FIRST.replace("!", ""), "`!` or `?`"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    assert cause in machine_refusal(text).message
