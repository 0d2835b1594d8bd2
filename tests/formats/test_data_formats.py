"""Registers, guards and updates in every format."""

import re
from itertools import product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import EXAMPLES, WITH_DATA, case_of, how_many

import symcheck
from symcheck import InputError
from symcheck.execution.data.solutions import Solutions
from symcheck.formats.expressions import expression_in
from symcheck.model.terms import Term, constant, named

SPROUT = """// A comment.
Initial state: (0)
Initial register assignments: rx=0, ry=-1
(0) p->q:v{v>0 /\\ rx'=v} (1)
(1) q->p:w{(w=rx \\/ ~(w>ry)) /\\ ry'=w} (0)
(1) q->p:quit{quit=0} (2)
Final states: (2)
"""
NUSCR = """global protocol P(role A, role B) {
  start(n: int{n > 0}, who: string) from A to B;
  rec L [t<A, B>: (k: int{k >= 0}) = n] {
    choice at B { more(u: unit{t > 0}) from B to A; continue L [t - 1]; }
    or { done(n: int{n = t}) from B to A; }
  }
}"""
SESSION = """type <fstar> "int" from "" as int;
global protocol P(role A, role B) { start(n: int) from A to B; @"n>0" do Q(B, A); @'B[n]' }
aux global protocol Q(role X, role Y) @'X[t: int = 0] Y[s: int = 7] t>=0' {
  choice at X { more() from X to Y; @"t>0" do Q(X, Y); @'X[t-1] Y[s]' }
  or { done(y: int) from X to Y; @"y=s" }
}"""
SAMPLES = [SPROUT, NUSCR, SESSION, *(path.read_text() for path in sorted(EXAMPLES.glob("auction/*")))]


def as_gt(text):
    return " ".join(symcheck.format_protocol(symcheck.parse_protocol(text)).split())


def scribble(body):
    return f"global protocol P(role A, role B, role C) {{ {body} }}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            SPROUT,
            'registers rx = 0, ry = -1; mu t0. p->q:""(v: int) [v > 0] {rx := v}. (q->p:""(w: int) '
            '[w == rx or not (w > ry)] {ry := w}. t0 + q->p:""(quit: int) [quit == 0]. 0)',
        ),
        (
            NUSCR,
            "registers t = 0; A->B:start(n: int, who: string) [n > 0] {t := n}. mu t1. (B->A:more "
            "[t >= 0 and t > 0] {t := t - 1}. t1 + B->A:done(n: int) [t >= 0 and n == t]. 0)",
        ),
        (
            SESSION,
            "registers t = 0, s = 0; A->B:start(n: int) [n > 0] {t := n, s := 7}. mu t1. (B->A:more "
            "[t >= 0 and t > 0] {t := t - 1}. t1 + B->A:done(y: int) [t >= 0 and y == s]. 0)",
        ),
        (
            scribble("m(x: int{x = 1 || x = 2 && x = 3}) from A to B;"),
            "A->B:m(x: int) [(x == 1 or x == 2) and x == 3]. 0",
        ),
        (
            scribble("m(x: int{x > 0}) from A to B, C;"),
            "registers x = 0; A->B:m(x: int) [x > 0] {x := x}. A->C:m(x_2: int) [x_2 == x]. 0",
        ),
        (
            scribble(
                "a(x: int) from A to B; rec L { b(y: int{y = x}) from B to A; "
                "c(x: int) from A to B; continue L; }"
            ),
            "registers x = 0; A->B:a(x: int) {x := x}. mu t1. B->A:b(y: int) [y == x]. A->B:c(int). t1",
        ),
        (
            scribble(
                "choice at A { a(x: int) from A to B; } or { b(x: int) from A to B; } "
                "c(y: int{y = x}) from B to A;"
            ),
            "registers x = 0; (A->B:a(x: int) {x := x}. B->A:c(y: int) [y == x]. 0 + "
            "A->B:b(x: int) {x := x}. B->A:c(y: int) [y == x]. 0)",
        ),
    ],
)
def test_other_formats_mean_this(text, expected):
    assert re.sub(r"^# symcheck roles: .*?\] ", "", as_gt(text)) == expected


def test_empty_branches_that_meet_again_are_one_way():
    text = scribble("m(x: int{x > 0}) from A to B;" + "choice at B { } or { }" * 60 + "n() from B to A;")
    assert as_gt(text).endswith("A->B:m(x: int) [x > 0]. B->A:n. 0")


def test_a_file_with_no_guard_and_no_register_has_no_data():
    assert symcheck.parse_protocol("p->q:m(x: int). 0") == symcheck.parse_protocol("p->q:m(int). 0")
    assert not symcheck.parse_protocol(
        "(*# RefinementTypes #*)" + scribble("m(x: int) from A to B;")
    ).has_data


@pytest.mark.parametrize("row", WITH_DATA[::9], ids=lambda row: row["id"])
def test_what_is_written_reads_back(row):
    protocol, machines, _ = case_of(row).read()
    for to in ("json", "dot"):
        assert symcheck.parse_protocol(symcheck.format_protocol(protocol, to)) == protocol
    assert (
        symcheck.format_protocol(symcheck.parse_protocol(symcheck.format_protocol(protocol))).count("[") >= 1
    )
    for to in ("csm", "json", "dot") if machines else ():
        assert symcheck.parse_machines(symcheck.format_machines(machines, to)) == machines


@pytest.mark.parametrize(
    ("text", "marked", "cause"),
    [
        ("registers best = 0; p->q:m(x: int) [x > bets]. 0", "bets", "the name bets is not bound"),
        ("p->q:m(x: int) [x + 1]. 0", "x + 1", "has type int, where bool is needed"),
        ("p->q:m(x: bool) [x > 1]. 0", "x", "has type bool, where int is needed"),
        ("p->q:m(x: str) [x == x]. 0", "x", "values of type str are not supported"),
        ("p->q:m(x: int) [1 / x == 1]. 0", "x", "only by a positive constant"),
        ("p->q:m(x: int) [x % 0 == 1]. 0", "0", "only by a positive constant"),
        ("p->q:m(x: int) [0 < x < 2]. 0", "<", "do not chain"),
        ("p->q:m(x: int) [x > 1.5]. 0", "1.5", "no whole number"),
        ("p->q:m [__import__(1)]. 0", "__import__", "functions"),
        ('p->q:m(x: int) [x == "a"]. 0', '"', "strings"),
        ("p->q:m(x: int) {n := x}. 0", "{n := x}", "no register n"),
        ("registers n = 0; p->q:m {n := 1, n := 2}. 0", "2", "updates n twice"),
        ("registers n = 0, n = 1; 0", "n", "declared twice"),
        ("registers n = 0, m = k; 0", "k", "no constant"),
        (f"p->q:m [{'9' * 101} > 0]. 0", "9" * 101, "100 digits"),
        (f"p->q:m [{'(' * 5000}true{')' * 5000}]. 0", "(", "100 levels"),
        (SPROUT.replace("rx'=v", "rx'>v"), "rx'>v", "primed name"),
        (scribble("m(x: int{y > 0}) from A to B;"), "y", "not bound"),
        (
            scribble("rec L [n<A>: int = 0] { m() from A to B; continue L; }"),
            "continue L",
            "0 values to 1 variable",
        ),
        ("machine p\n initial s\n s -> s : q!m [k > 0]\n", "k", "not bound"),
        ("machine p\n initial s\n s -> s : q?_ [true]\n", "[true]", "wildcard"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_and_located(text, marked, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        (symcheck.parse_machines if text.startswith("machine") else symcheck.parse_protocol)(text)
    assert text[caught.value.location.start : caught.value.location.end] == marked


def test_a_long_conjunction_is_not_deep_and_a_long_sum_is():
    assert symcheck.parse_protocol(f"p->q:m [{' and '.join(['true'] * 3000)}]. 0").has_data
    with pytest.raises(InputError, match="100 levels"):
        symcheck.parse_protocol(f"p->q:m [{' + '.join(['1'] * 3000)} > 0]. 0")


def test_mangled_files_are_read_or_refused_with_a_place():
    rng, rounds, read = Random(0), how_many(250), 0
    protocol, machines = (
        symcheck.parse_protocol(NUSCR),
        symcheck.read_machines(EXAMPLES / "auction/seller.csm"),
    )
    texts = SAMPLES + [symcheck.format_protocol(protocol, to) for to in ("dot", "json")]
    texts += [symcheck.format_machines(machines, to) for to in ("dot", "json")]
    for text in texts * rounds:
        words = re.findall(r"\w+|\s+|.", text)
        for _ in range(rng.choice((1, 1, 2))):
            at = rng.randrange(len(words))
            words[at : at + rng.randrange(3)] = rng.choices(
                [*words, "\u0663", "\xb2", "'", "\x00", "unit"], k=rng.randrange(3)
            )
        try:
            (
                symcheck.parse_machines
                if "seller" in text and "->seller" not in text
                else symcheck.parse_protocol
            )("".join(words))
            read += 1
        except InputError as error:
            assert error.location, "".join(words)
    assert 0.8 * rounds < read < 8 * rounds


def operation(operators, *operands):
    return st.builds(lambda operator, *parts: Term(operator, parts), st.sampled_from(operators), *operands)


NUMBERS = st.recursive(
    st.integers(-3, 3).map(constant) | st.sampled_from("xyn").map(named),
    lambda part: (
        operation("+-*", part, part)
        | operation("/%", part, st.integers(1, 3).map(constant))
        | operation(["minus"], part)
    ),
    max_leaves=4,
)
TESTS = st.recursive(
    operation(["==", "!=", "<", "<=", ">", ">="], NUMBERS, NUMBERS),
    lambda part: operation(["and", "or", "=="], part, part) | operation(["not"], part),
    max_leaves=3,
)


@settings(max_examples=how_many(120))
@given(TESTS)
def test_a_guard_keeps_its_meaning_in_print_and_has_just_these_solutions(term):
    guard = expression_in(f"-4 <= x and x <= 4 and -2 <= y and y <= 2 and ({term})", None)
    expected = {
        (x, y) for x, y in product(range(-4, 5), range(-2, 3)) if term.value({"x": x, "y": y, "n": 1})
    }
    found = [(s["x"], s["y"]) for s in Solutions(1000).of(guard, {"x": "int", "y": "int"}, {"n": 1}, None)]
    assert sorted(found) == sorted(expected)
