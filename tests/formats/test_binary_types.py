"""Local types that name no peer."""

import pytest
from format_samples import machine_refusal

from symcheck.formats import parse_machines

ASKER = parse_machines("rec t. (peer!a. t + peer!b. peer?c. end)", role="self")


@pytest.mark.parametrize(
    "text",
    [
        "rec X . +{ !a; X, !b; ?c; end }",
        "rec X . + [ ! a; X, !b; &[?c; end] ]",
        "recX.[!a;X,!b;{?c;end}]",
        "rec 0 . {!a; 0, !b; ?c; end}",
        "rec mu . [!a; mu, !b; ?c; end]",
        "/* a /* nested */ comment */ rec -- loop\n X . [!a; X, /* /* */ */ !b; ?c; end]",
        "mu t. (!a. t + !b. ?c. end)",
        "μt. ⊕{a: t, b: &{c: end}}",
        "Ask = !a. Ask + !b. ?c",
    ],
)
def test_each_spelling_is_the_same_machine(text):
    assert parse_machines(text, file="asker.txt") == ASKER


def ends(text: str, **options) -> list[tuple[str, str]]:
    return [(m.role, m.transitions[0].action.peer) for m in parse_machines(text, **options)]


def test_the_ends_are_named_by_what_is_known():
    assert ends("[!a; end]", role="A") == [("A", "peer")]
    assert ends("!a; end", role="peer") == [("peer", "self")]
    assert ends("!a; end", role="B", roles="AB") == [("B", "A")]
    assert ends("!a; end", file="A.txt", roles="AB") == [("A", "B")]
    assert ends("A: !a; end\nB: ?a; end") == [("A", "B"), ("B", "A")]


def test_ends_that_cannot_be_told_are_refused():
    assert "--role" in machine_refusal("!a; end", roles="AB").hint
    assert "3 roles" in machine_refusal("!a; end", role="A", roles="ABC").message
    assert "names no peer" in machine_refusal("A: !a; end\nB: ?a; end\nC: ?a; end").message


def test_a_variable_may_start_like_a_binder():
    assert len(parse_machines("Idle = A?m. record.\nrecord = A!n. Idle.", role="B")[0].transitions) == 2


def test_depth_is_free():
    assert len(parse_machines("[!m; " * 3000 + "end" + "]" * 3000)[0].transitions) == 3000
