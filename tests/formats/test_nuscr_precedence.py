"""The note on a `not` or `-` that nuScr's versions read differently."""

import re
from itertools import product

import pytest

import symcheck

GUARD = "global protocol P(role A, role B) {\n  m(a: bool, b: bool, x: int, y: int{%s}) from A to B;\n}"
LOOP = "global protocol P(role A, role B) { rec L [x<A>: int = %s] { m() from A to B; continue L [%s]; } }"


def parse(text, **options):
    return symcheck.parse_protocol(text, file="p.nuscr", **options)


def readings(protocol):
    return [tuple(re.findall("`(.*?)`", note.message)) for note in protocol.notes]


@pytest.mark.parametrize(
    ("written", "ours", "theirs"),
    [
        ("not a && b", "(not a) && b", "not (a && b)"),
        ("not a || b && x > y", "(not a) || b && x > y", "not (a || b && x > y)"),
        ("not x < 3 (* why *)\n || b", "(not x < 3) || b", "not (x < 3 || b)"),
        ("not(a) && b", "(not (a)) && b", "not ((a) && b)"),
        ("not (not a) && b", "(not (not a)) && b", "not ((not a) && b)"),
        ("not not not a && b", "(not not not a) && b", "not (not not a && b)"),
        ("not a && false", "(not a) && false", "not (a && false)"),
    ],
)
def test_the_note_gives_both_readings_and_neither_needs_one(written, ours, theirs):
    protocol = parse(GUARD % written)
    assert readings(protocol) == [(ours, theirs)]
    assert (protocol.notes[0].location.line, protocol.notes[0].location.column) == (2, 38)
    assert protocol == parse(GUARD % ours) != parse(GUARD % theirs)
    assert not parse(GUARD % ours).notes and not parse(GUARD % theirs).notes


def test_each_place_for_an_expression_gets_its_note():
    assert readings(parse(LOOP % ("-1 + 2", "- x - 1"))) == [
        ("(-1) + 2", "-(1 + 2)"),
        ("(-x) - 1", "-(x - 1)"),
    ]
    assert readings(parse(GUARD % "b && (not a || y = (-x + 1))")) == [
        ("(-x) + 1", "-(x + 1)"),
        ("(not a) || y = (-x + 1)", "not (a || y = (-x + 1))"),
    ]


@pytest.mark.parametrize(
    "written",
    [
        "not a",
        "not x < 3",
        "not a = b",
        "not not a && b",
        "a && not b || x > y",
        "-x < 3",
        "-x + 1 < y && a",
        "y > -x + 1",
        "y = (- -x + 1)",
        "y = (-x + 0)",
        "y = (-x) + 1",
    ],
)
def test_there_is_no_note_where_only_one_meaning_is_possible(written):
    assert not parse(GUARD % written).notes


def test_there_is_a_note_just_where_the_truth_tables_differ():
    def table(text):
        guard = parse(GUARD % text).interactions[0].data.guard
        return [guard.value({"a": a, "b": b}) for a, b in product((False, True), repeat=2)]

    steps = [f" {operator} {operand}" for operator in ("&&", "||") for operand in ("b", "true", "false")]
    for rest in map("".join, product(steps, ["", *steps])):
        differ = table(f"not a{rest}") != table(f"not (a{rest})")
        assert bool(parse(GUARD % f"not a{rest}").notes) == differ, rest


def test_only_the_protocol_that_is_read_has_its_notes():
    text = GUARD % "not a && b" + (GUARD % "a").replace(" P(", " Q(")
    assert (len(parse(text, name="P").notes), len(parse(text, name="Q").notes)) == (1, 0)


def test_other_notations_have_one_reading():
    assert not symcheck.parse_protocol("A->B:m(a: bool, b: bool) [not a && b]. 0").notes
    assert not parse("protocol P(role A, role B) { m(a: bool, b: bool) from A to B; @'not a && b' }").notes
