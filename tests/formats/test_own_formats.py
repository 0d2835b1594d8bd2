"""The readers of .gt, .csm and JSON."""

import pytest
from format_samples import MACHINES, PROTOCOLS, edges, machine_refusal, moves, protocol_refusal, spanned

from symcheck.formats import parse_machines, parse_protocol
from symcheck.model.machine import Wildcard


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("end", set()),
        ("μt. p→q:m. t // again", {(0, "p->q:m", 0)}),
        ("p->q:a. 0 + p->r:a. (0)", {(0, "p->q:a", 1), (0, "p->r:a", 1)}),
        ("mu t. p->q:a. mu t. p->q:b. t", {(0, "p->q:a", 1), (1, "p->q:b", 1)}),
        ("mu -> end : 0 . 0", {(0, "mu->end:0", 1)}),
        ("ग्राहक->店:नमस्ते. 0", {(0, "ग्राहक->店:नमस्ते", 1)}),
    ],
)
def test_a_term_becomes_its_graph(text, expected):
    assert edges(parse_protocol(text)) == expected


@pytest.mark.parametrize(
    ("text", "cause", "column"),
    [
        ("p->q:m. t", "not bound", 9),
        ("(p->q:a. mu t. p->q:b. t + p->q:c. t)", "not bound", 36),
        ("mu t. mu u. t", "unguarded", 13),
        ("p->p:m. 0", "to itself", 1),
        ("p->q:m. 0 + q->p:m. 0", "another with one from q", 13),
        ("p->q:m. 0 + p->q:m. 0", "two branches", 13),
        ("p->q:m. 0 + 0", "opens with a message", 13),
        ("(p->q:m. 0", "never closed", 1),
        ("p->q:m", "the file ends", 7),
        ("p->q 0. 0", "`:`", 6),
        ("p->q:m’. 0", "quotation mark", 7),
    ],
)
def test_a_bad_term_is_refused_at_the_fault(text, cause, column):
    error = protocol_refusal(text, file="g.gt")
    assert cause in error.message
    assert error.location.column == column


def test_machine_files_have_wildcards_payloads_and_quoted_names():
    text = 'machine p\ninitial final\nfinal a, "b c"\n'
    text += 'final -> a : q!m(x: int) # why\na → a : _?_\na -> "b c" : q?"_"'
    (machine,) = parse_machines(text)
    assert (machine.initial, machine.finals) == ("final", {"a", "b c"})
    assert moves(machine) == ["final -> a : q!m(int)", "a -> b c : q?_"]
    assert machine.wildcards == (Wildcard("a", None, "a"),)
    assert spanned(machine.transitions[0].location) == "final -> a : q!m(x: int)"


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("", "no initial state"),
        ("initial a\ninitial b", "two initial states"),
        ("inital a", "found `inital`"),
        ("initial a\na -> b : q!m\na -> c : q!m", "b (line 3) and c (line 4)"),
        ("initial a\na -> b : q!_", "only wildcards"),
        ("initial a\na -> b q!m", "`:`"),
        ('initial "\\ud800"', "JSON string"),
        ("initial a\nmachine p\ninitial a", "second machine"),
    ],
)
def test_a_bad_machine_is_refused(lines, cause):
    assert cause in machine_refusal(f"machine p\n{lines}").message


def test_a_json_edge_is_located_at_its_object():
    assert [edge.location.line for edge in parse_protocol(PROTOCOLS["json"]).interactions] == [2, 3, 4]


@pytest.mark.parametrize(
    ("old", "new", "cause", "line"),
    [
        ('"format": 1', '"format": 2', "the number 1", 1),
        ('"final"', '"finals"', '"finals" is not known', 2),
        ('["s2"]', '"s2"', "should be a list", 2),
        ('"direction": "?"', '"direction": "in"', "for a receive", 4),
        ('"label": "pay", ', "", 'no "label"', 5),
        ('"label": "pay"', '"label": 1.5', "string or a whole number", 5),
        ('"label": "pay"', '"label": "a", "label": "b"', "twice", 5),
        ('"label": "pay"', '"label": "\\ud800"', "surrogate", 5),
        ('"label": "pay"', "\"label\": 'pay'", "a JSON value", 5),
        ("}]}]}", "},]}]}", "a JSON value", 5),
    ],
)
def test_bad_json_is_refused_on_its_line(old, new, cause, line):
    error = machine_refusal(MACHINES["json"].replace(old, new))
    assert cause in error.message
    assert error.location.line == line


def test_json_interactions_need_declared_roles_and_a_way_in():
    text = PROTOCOLS["json"]
    assert "not declared" in protocol_refusal(text.replace('["Gäst", ', "[")).message
    assert '"initial"' in protocol_refusal(text.replace('"initial": 0', '"initial": 7')).message
    assert parse_protocol(text.replace('"source": 1', '"source": 7')).notes[0].location.line == 4
