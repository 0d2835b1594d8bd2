"""Implication, conditionals, functions and constants; and the spellings of a sort."""

import pytest
from known import faults, sample

import symcheck
from symcheck import InputError

parse = symcheck.parse_protocol


def guard(text):
    return symcheck.parse_data(f"[{text}]").guard


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("false => false => false", True),
        ("(false => false) => false", False),
        ("true or false ==> false", False),
        ("if 1 < 2 then 3 else 4 + 10", 3),
        ("(if 1 < 2 then 3 else 4) + 10", 13),
        ("if false then 1 else if true then 2 else 3", 2),
        ("min(4, 2, 3) + max(-1, -5) * abs(-7)", -5),
    ],
)
def test_an_expression_has_its_value_and_keeps_it_when_written(text, value):
    assert guard(text).value({}) == value
    assert guard(str(guard(text))) == guard(text)


@pytest.mark.parametrize(
    "term", ["min(x, 1)", "max(x, -1)", "abs(x)", "if x > 0 => x > 1 then x else 7", "x % W + x / (W + 1)"]
)
def test_both_engines_give_an_operator_one_meaning(term):
    text = (
        "const W = 2; registers n = 0; p->q:v(x: int) [-3 <= x and x <= 3] {n := TERM}."
        "(q->r:low [n <= 0]. 0 + q->r:high(y: int) [n > 0 and y == n]. r->p:again(y: int) [y == n]. 0)"
    )
    assert symcheck.check(parse(text.replace("TERM", term))).cross_checked


def test_if_and_min_are_still_names_of_registers():
    protocol = parse("registers if = 1, min = 2, then = 3; p->q:m [if < min and if - 1 < then]. 0")
    assert symcheck.check(protocol).holds


def sliding_window(to):
    protocol = parse(
        "const WINDOW = 4, LAST = WINDOW - 1; registers n = LAST;"
        "mu t. p->q:m(x: int) [x == n % WINDOW] {n := n + 1}. t"
    )
    return parse(symcheck.format_protocol(protocol, to), format=to)


@pytest.mark.parametrize("to", ["gt", "dot", "json"])
def test_constants_are_converted(to):
    assert sliding_window(to).registers == {"WINDOW": 4, "LAST": 3, "n": 3}


@pytest.mark.parametrize("to", sample(["gt", "dot", "json"], 3))
def test_converted_constants_divide(to):
    """This is slow: `n` grows for ever, so the expansion runs up to its limit."""
    machine = (
        "machine p\n const W = 4\n registers k = W - 1\n initial s\n"
        " s -> s : q!m(x: int) [x == k] {k := (k + 1) % W}"
    )
    assert symcheck.verify(sliding_window(to), symcheck.parse_machines(machine), "p").certified


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("const W = 4; p->q:m {W := 5}. 0", "updates the constant W"),
        ("registers w = 4; p->q:m [3 % w == 0] {w := 5}. 0", "only by a positive constant"),
        ("const W = 0; p->q:m [3 % W == 0]. 0", "only by a positive constant"),
        ("const W = 4; p->q:m(W: int) [3 % W == 0]. 0", "only by a positive constant"),
        ("const A = B, B = 1; 0", "no constant"),
        ("p->q:m [min(1) > 0]. 0", "two numbers or more"),
        ("p->q:m [abs(1, 2) > 0]. 0", "one number"),
        ("p->q:m [if true then 1 else false]. 0", "has type int"),
        ("p->q:m [if true then true]. 0", "else"),
        ("p->q:m [1 => true]. 0", "has type int"),
    ],
)
def test_a_misuse_is_a_located_error(text, cause):
    with pytest.raises(InputError, match=cause) as raised:
        parse(text)
    assert raised.value.location


@pytest.mark.parametrize(("one", "other"), [("int", "Int"), ("integer", "int"), ("bool", "Bool")])
def test_the_spellings_of_a_sort_make_one_message(one, other):
    branches = f"(p->q:m(x: {one}) [x == x]. q->p:yes. 0 + p->q:m(x: {other}) [x == x]. q->p:no. 0)"
    assert faults(symcheck.check(parse(branches))) == [["ambiguous-message", "p", None]]


def test_without_data_two_spellings_are_two_messages_with_a_note():
    result = symcheck.check(parse("(p->q:m(int). q->p:yes. 0 + p->q:m(Int). q->p:no. 0)"))
    assert result.holds and "count as two messages" in str(result.notes[0])


@pytest.mark.parametrize("bound", ["x <= 9", "true"], ids=["expanded", "by z3"])
def test_a_note_names_the_branch_that_no_run_takes(bound):
    text = f"registers n = 0; p->q:v(x: int) [x >= 0 and {bound}] {{n := x}}. (q->p:a. 0 + q->p:b [GUARD]. 0)"
    (note,) = symcheck.check(parse(text.replace("GUARD", "n < 0"))).notes
    assert "q->p:b is never taken" in str(note)
    assert not symcheck.check(parse(text.replace("GUARD", "n > 8"))).notes
