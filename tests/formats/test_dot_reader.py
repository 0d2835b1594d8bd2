"""DOT as tools print it and as people write it."""

from pathlib import Path

import pytest
from format_samples import machine_refusal, moves, spanned

import symcheck
from symcheck.formats import parse_machines, read_machines, read_protocol
from symcheck.model.limits import Limits
from symcheck.model.machine import Action, Machine, Transition, Wildcard

FAULTS = Path(__file__).parents[1] / "cases" / "faults"


def graph(body: str):
    (machine,) = parse_machines(f"digraph A {{\n{body}\n}}")
    return machine


def test_the_first_node_is_initial_and_sinks_are_final():
    machine = graph(
        'compound = true;\n"9" [ label="9: " ];\n"4" [ label="4: " ];\n'
        '"7" -> "4" [ label="B?EMPTY_OP(Date)" ];\n9 -> 7 [label="B!ask(n: i32, m: u8)", ];'
    )
    assert (machine.initial, machine.finals) == ("9", {"4"})
    assert moves(machine) == ["7 -> 4 : B?(Date)", "9 -> 7 : B!ask(i32, u8)"]
    assert spanned(machine.transitions[0].location) == '"7" -> "4" [ label="B?EMPTY_OP(Date)" ]'


@pytest.mark.parametrize(
    "arrow",
    [
        "x [shape=point]; x -> b",
        'x [label="", shape=none] x -> b [label="start"]',
        "x [style=invis]; x -> b",
        "__start0 -> b",
        '"" -> b',
        "{ node [shape=plaintext] here } here -> b",
    ],
)
def test_a_start_arrow_marks_the_initial_state(arrow):
    machine = graph(f'a -> b [label="B!m"]; b -> a [label="B?n"]; {arrow}')
    assert (machine.initial, set(machine.states)) == ("b", {"a", "b"})


@pytest.mark.parametrize(
    "mark",
    [
        "a [shape=doublecircle]",
        "a [peripheries=2]",
        "stop [shape=point]; a -> stop",
        "a, a [shape=doublecircle]",
    ],
)
def test_once_a_state_is_marked_final_sinks_are_not(mark):
    assert graph(f'a -> b [label="B!m"]; {mark}').finals == {"a"}


def test_defaults_apply_to_later_nodes_of_their_own_scope():
    machine = graph('a; subgraph s { node [shape=doublecircle]; a; b } c; edge [label="B!m"]; a -> b -> c')
    assert machine.finals == {"b"}
    assert moves(machine) == ["a -> b : B!m", "b -> c : B!m"]


def test_final_states_listed_first_are_not_taken_for_the_start():
    machine = graph('node [shape=doublecircle]; done; node [shape=circle]; idle -> done [label="B!m"]')
    assert (machine.initial, len(machine.notes)) == ("idle", 1)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('a:n -> b:p:s [color=red][label = "B ! m"; weight=1.5]', ["a -> b : B!m"]),
        ('{a; b} -> {c} [label="B!m"]', ["a -> c : B!m", "b -> c : B!m"]),
        ('a -> b [label="B!" + "m<int>"] /* -> */ // ->\n# ->', ["a -> b : B!m(int)"]),
        ('a -> b [label="B!m(x, y), B!n\\nC?o"]', ["a -> b : B!m(x, y)", "a -> b : B!n", "a -> b : C?o"]),
        ('"a \\"1\\"" -> -2 [xlabel=<<i>B</i>!log-in>]', ['a "1" -> -2 : B!log-in']),
        ('a -> b [label="B!m", dir=back]; a -> b [style=invis]', ["b -> a : B!m"]),
        ('title [shape=note]; a -> b [label="B!(Vec<(u8, u8)>)"]', ["a -> b : B!(Vec<(u8, u8)>)"]),
    ],
)
def test_the_whole_language_is_read(body, expected):
    assert moves(graph(body)) == expected


def test_a_payload_is_none_only_without_parentheses():
    machine = graph('a -> b [label="B!m, B!n(), B?_"]')
    assert [(t.action, t.payload) for t in machine.transitions] == [
        (Action("B", "!", "m"), None),
        (Action("B", "!", "n"), ""),
    ]
    assert machine.wildcards == (Wildcard("a", "B", "b"),)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("a -> b", "has no label"),
        ('a -> b [label="B:hello"]', "not an action"),
        ('a -> b [label="B!m(x:int{x>0})"]', "refinements"),
        ('a -> b [label="B!!m()"]', "connect"),
        ('a -> b [label="B!m"]; a -> c [label="B!m"]', "two targets"),
        ('start -> a; init -> b; a -> b [label="B!m"]', "two initial states"),
        ("a -- b", "undirected"),
        ("a -> b [label=B!m]", "expected an attribute"),
        ('a -> b [label="B!m]', "string is never closed"),
        ("/* a", "comment is never closed"),
        ("{ a", "never closed"),
        ("", "no states"),
    ],
)
def test_a_refusal_names_its_cause(body, cause):
    assert cause in machine_refusal(f"digraph A {{\n{body}\n}}").message


@pytest.mark.parametrize(
    ("name", "file", "given", "expected"),
    [
        ("A", "G.dot", None, "A"),
        ("A", "A.dot", "G", "G"),
        ("G", "Proto__A.dot", None, "A"),
        ("G", "dir/A_expected.dot", None, "A"),
        ("G", "A_to_B.dot", None, "A"),
        ("G", "Shop_A_2.dot", None, "A_2"),
        ("G", "machine.dot", None, "G"),
        ("", "a.dot", None, "A"),
        ("Shop_A", "<stdin>", None, "A"),
    ],
)
def test_the_role_comes_from_the_option_the_graph_or_the_file(name, file, given, expected):
    text = f'digraph {name} {{ 0 -> 1 [label="B!m"] }}'
    (machine,) = parse_machines(text, file=file, role=given, roles=("A", "A_2", "B", "G"))
    assert machine.role == expected


def test_a_role_that_stays_open_is_refused_with_a_hint():
    assert "ROLE=FILE" in machine_refusal("digraph G { 0 }", file="mine.dot", roles=("A", "B")).hint
    assert "--role" in machine_refusal("digraph G { 0 }").hint


def test_several_graphs_name_their_own_roles():
    machines = parse_machines("digraph A { 0 } strict DiGraph B { 0 }", role="B", roles=("A", "B"))
    assert [machine.role for machine in machines] == ["A", "B"]


@pytest.mark.parametrize(
    ("file", "verdict", "noted"), [("strict", "fails", True), ("reopened", "holds", False)]
)
def test_the_verdict_is_that_of_the_picture(file, verdict, noted):
    machines = read_machines(FAULTS / f"{file}.dot")
    assert symcheck.verify(read_protocol(FAULTS / "ab.gt"), machines, roles=["p"]).verdict == verdict
    assert any("strict" in note.message for note in machines[0].notes) == noted


@pytest.mark.parametrize(
    ("strict", "body", "expected", "note"),
    [
        ("strict", 'a -> b [label="B!m"]; a -> b [label="B!n"];', ["a -> b : B!n"], "strict"),
        ("strict", 'a -> b [label="B!m"] a -> b [label="B!n", key=1]', ["a -> b : B!m"], "strict"),
        ("strict", 'a -> b [label="B!m"] edge [label="B!n"] a -> b', ["a -> b : B!m"], "strict"),
        ("strict", 'a -> b; a -> b [label="B!m"]; a -> b [color=red]', ["a -> b : B!m"], None),
        ("", 'a -> b [label="B!m", key=k] a -> b [label="B!n", key=k]', ["a -> b : B!n"], "same key"),
        ("", '1. -> 1 [label="B&#x21;\\H&eacute;"]', ["1. -> 1 : B!1é"], None),
        ("", '"&lt;" -> "<" [label="B!m"]', ["&lt; -> < : B!m"], None),
        ("", 'a -> b [label="B!m"] 1a', ["a -> b : B!m"], "splits 1a"),
        ("", '<a> -> a [label="B!m"]', ["a -> a : B!m"], "one node"),
        ("", 'a -> b [label="B!m", dir=both]', ["a -> b : B!m"], "arrowheads"),
        ("", 'a -> b [label="B!m", style=invis]', ["a -> b : B!m"], "invisible"),
        ("", 'a -> b [label="B!m"] a [shape=DoubleCircle]', ["a -> b : B!m"], "as a box"),
        (
            "",
            "a -> b [label=<<table><tr><td>B!m</td><td>B!\nn</td></tr></table>>]",
            ["a -> b : B!m", "a -> b : B!n"],
            None,
        ),
    ],
)
def test_what_may_surprise_gets_a_note(strict, body, expected, note):
    (machine,) = parse_machines(f"{strict} digraph A {{ {body} }}")
    assert moves(machine) == expected
    assert [note in found.message for found in machine.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('digraph A { a -> 2b [label="B!m"]; }', "splits 2b"),
        ("digraph 2pc { a }", "splits 2pc"),
        ('digraph A { a -> Node [label="B!m"]; }', "keyword"),
        ("digraph A { a -> b [label=<B!m<int>>] }", "&lt;"),
        ("strict digraph A { a -> b { a -> b [key=k] } a -> b }", "`key`"),
    ],
)
def test_a_refusal_has_a_hint_at_what_graphviz_makes_of_it(text, cause):
    assert cause in machine_refusal(text).hint


@pytest.mark.parametrize(
    "head", ["strict /* c */ digraph", "digraph # c\n", "DIGRAPH -1.", "/* /* */ digraph"]
)
def test_any_header_is_recognised(head):
    assert parse_machines(f"{head} {{ a }} // */", role="A")[0].initial == "a"


def test_a_node_counts_once_in_a_subgraph():
    text = "digraph A { {" + "a " * 50 + "} -> {" + "b " * 50 + "} [label=<B!m<!-- <c> -->>] }"
    assert len(parse_machines(text, limits=Limits(size=1, roles=2))[0].transitions) == 1


def test_short_text_cannot_ask_for_unbounded_work():
    nested = "digraph A {" + "{" * 100 + "a " * 1000 + "} -> a " * 100 + "}"
    assert "--max-size" in machine_refusal(nested, limits=Limits(size=1000)).hint
    label = "B!" + "\\T" * 2000
    assert "64 MB" in machine_refusal(f'digraph A {{ {"a" * 40_000} -> b [label="{label}"] }}').message


# As written before the `names` attribute.
ESCAPED = r"""digraph "p&amp;\\" {
  graph [rankdir=LR, role="p&amp;\\", finals=marked];
  node [shape=circle];
  __start [shape=point];
  __start -> "a&amp;lt;";
  "b\\n&#10;\"" [shape=doublecircle];
  "a&amp;lt;" -> "b\\n&#10;\"" [label="q!\"m&amp;\\\\\"(&amp;str)"];
}
"""


def test_a_file_written_with_every_name_escaped_keeps_its_names():
    step = Transition("a&lt;", Action("q", "!", "m&\\"), 'b\\n\n"', "&str")
    assert parse_machines(ESCAPED) == [Machine("p&\\", step.source, [step.target], [step])]


def test_unescaping_never_merges_nodes_nor_touches_other_files():
    (edited,) = parse_machines(ESCAPED.replace("}", '"a&#38;lt;" [shape=doublecircle] }'))
    assert edited.initial not in edited.finals
    assert graph('finals=marked; role=A; "a&amp;"').initial == "a&amp;"
