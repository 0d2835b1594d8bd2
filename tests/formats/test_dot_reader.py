"""DOT as tools print it and as people write it."""

import pytest
from format_samples import machine_refusal, moves, spanned

from symcheck.formats import parse_machines
from symcheck.model.machine import Action, Wildcard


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
        ('a -> b [label="hello"]', "not an action"),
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
