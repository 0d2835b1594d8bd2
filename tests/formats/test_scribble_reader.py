"""Scribble and nuScr: what is read, what is refused, and where."""

import random

import pytest
from format_samples import protocol_refusal, refusal, spanned, traces

from symcheck.formats import parse_protocol, read_protocol
from symcheck.model.errors import InputError


def wrap(body: str, rest: str = "") -> str:
    return f"global protocol P(role A, role B, role C) {{\n{body}\n}}\n{rest}"


@pytest.mark.parametrize(
    ("body", "term"),
    [
        ("", "0"),
        ("m from A to B; 1() from B to A; 2a(int) from A to B;", "A->B:m. B->A:1. A->B:2a. 0"),
        ("m() from A to B, C;", "A->B:m. A->C:m. 0"),
        ("rec() from A to B; do from A to B; choice(x) from A to B;", "A->B:rec. A->B:do. A->B:choice. 0"),
        ("choice at A { m from A to B; } or() from A to B;", "A->B:m. A->B:or. 0"),
        ("choice at A { m from A to B; } or { } n from A to C;", "A->B:m. A->C:n. 0 + A->C:n. 0"),
        (
            "choice at A { m from A to B; x from B to C; } or { m from A to B; y from B to C; }",
            "A->B:m. (B->C:x. 0 + B->C:y. 0)",
        ),
        (
            "choice at A { choice at A { a from A to B; } or { b from A to B; } } or { c from A to B; }",
            "A->B:a. 0 + A->B:b. 0 + A->B:c. 0",
        ),
        (
            "choice at A { rec X { a from A to B; continue X; } } or { b from A to B; }",
            "A->B:a. mu t. A->B:a. t + A->B:b. 0",
        ),
        (
            "rec X { choice at A { a from A to B; continue X; } or { b from A to B; } } c from B to C;",
            "mu t. (A->B:a. t + A->B:b. B->C:c. 0)",
        ),
        ("rec X { a from A to B; rec X { b from A to B; continue X; } }", "A->B:a. mu t. A->B:b. t"),
        ("rec X { choice at A { continue X; } or { a from A to B; } }", "A->B:a. 0"),
        ("m from A to B; do P(B, C, A);", "mu t. A->B:m. B->C:m. C->A:m. t"),
        ("(*) line\n(* a (* b *) (*) *) /* (* */ // /*\nm /**/ from A to B;", "A->B:m. 0"),
    ],
)
def test_a_body_means_its_term(body, term):
    assert traces(parse_protocol(wrap(body)), 7) == traces(parse_protocol(term), 7)


def test_calls_bind_roles_messages_and_types():
    callee = (
        "aux global protocol Q<sig M, type T>(role X, role Y) { M from X to Y; put(T, int) from Y to X; }"
    )
    protocol = parse_protocol(wrap("do Q<go(str), bool>(C, A); do Q<Stop, a.T>(A, B);", callee))
    assert [(str(edge), edge.payload) for edge in protocol.interactions] == [
        ("C->A:go", "str"),
        ("A->C:put", "bool, int"),
        ("A->B:Stop", ""),
        ("B->A:put", "a.T, int"),
    ]


def test_a_payload_tells_branches_apart_but_its_field_names_do_not():
    branches = " or ".join(f"{{ put({payload}) from A to B; }}" for payload in ("x: int", "y:int", "str"))
    protocol = parse_protocol(wrap(f"choice at A {branches} (Game@B) from B to C;"))
    assert [(edge.label, edge.payload) for edge in protocol.interactions] == [
        ("put(int)", "int"),
        ("put(str)", "str"),
        ("", "Game@B"),
    ]


def test_choices_in_a_row_share_what_follows():
    protocol = parse_protocol(wrap("choice at A { y from A to B; } or { n from A to B; }" * 200))
    assert (len(protocol.subterms), len(protocol.interactions)) == (201, 400)


def test_roles_keep_their_declared_order_and_statements_their_span():
    protocol = parse_protocol(wrap("  m(x: int) from C to B ;\n  n /* ! */ from B to A, C;"))
    assert (protocol.name, protocol.roles) == ("P", ("A", "B", "C"))
    assert [spanned(edge.location) for edge in protocol.interactions] == [
        "m(x: int) from C to B",
        *["n /* ! */ from B to A, C"] * 2,
    ]


@pytest.mark.parametrize(
    ("body", "cause", "at"),
    [
        ("m from A to D;", "role D is not declared", "m from A to D"),
        ("m from A to B, A;", "to itself", "m from A to B, A"),
        ("choice at A { m from B to A; }", "is at A", "m from B to A"),
        ("choice at B { choice at A { m from A to B; } }", "is at B", "m from A to B"),
        ("choice at A { m from A to B; } or { }", "both end and go on", "choice at A"),
        (
            "choice at A { m from A to B; x from A to B; } or {\nm() from A to B; y from B to A; }",
            "lines 2 and 3, and after it the protocol has two senders",
            "m() from A to B",
        ),
        ("rec X { continue Y; }", "inside no `rec Y`", "continue Y"),
        (
            "choice at A { m from A to B; } or { rec X { choice at A { continue X; } } }",
            "unguarded",
            "continue X",
        ),
        ("m from A to B; do P(A, B, C); n from A to B;", "non-tail recursion", "do P(A, B, C)"),
        ("do P(A, B);", "takes 3 roles", "do P(A, B)"),
        ("do P<M>(A, B, C);", "takes 0 arguments", "do P<M>(A, B, C)"),
        ("do P(A, A, B);", "two parts", "do P(A, A, B)"),
        ("do Q(A, B);", "no protocol Q", "do Q(A, B)"),
        ("do lib.Q(A, B);", "lib is not imported", "do lib.Q(A, B)"),
        ("m(x: int{len(x) > 0}) from A to B;", "functions", "len"),
        ("rec X [n<D>: int = 0] { }", "not declared", "D"),
        ("rec X { m() from A to B; continue X; @'x' }", "refinements", "'x'"),
        ("A calls Q(A, B);", "nested protocols", "A"),
        ("connect A to B;", "`connect`", "connect"),
        ("m() connect A to B;", "`connect`", "connect"),
        ("par { m from A to B; } and { }", "parallel blocks", "par"),
        ("m form A to B;", "`from`", "form"),
        ("m from A to B\nn from A to B;", "expected `;`", "\n"),
        ("m€ from A to B;", "euro sign", "€"),
        ("rec X { rec Y {", "never closed", "rec X"),
        ("(* m from A to B;", "comment is never closed", "(*"),
    ],
)
def test_a_refusal_names_its_cause_and_place(body, cause, at):
    error = protocol_refusal(wrap(body))
    assert cause in error.message
    assert spanned(error.location) == at


def test_mutual_recursion_is_refused_only_if_a_call_in_the_cycle_is_not_last():
    others = """aux protocol Q(role A, role B) { q from A to B; do R(A, B); %s }
                aux protocol R(role A, role B) { choice at A { do Q(A, B); } or { r from A to B; } }"""
    assert len(parse_protocol(wrap("do Q(A, B); z from A to C;", others % "")).interactions) == 4
    assert "call of R" in protocol_refusal(wrap("do Q(A, B);", others % "z from A to B;")).message


def test_an_annotation_warns_unless_the_dialect_makes_it_a_refinement():
    text = wrap('m(x: int) from A to B; @"x > 0 // really"')
    assert [spanned(note.location) for note in parse_protocol(text).notes] == ['@"x > 0 // really"']
    for dialect in ("(*# RefinementTypes #*)", 'type <fstar> "int" from "" as int;'):
        assert str(parse_protocol(dialect + text).interactions[0].data.guard) == "x > 0"


def test_each_unreachable_stretch_gets_one_warning():
    forever = "aux protocol Q(role A, role B) { q from A to B; do Q(A, B); }"
    body = "choice at A { rec X { a from A to B; continue X; b from A to B; c from A to B; } }"
    protocol = parse_protocol(wrap(body + " or { do Q(A, B); } d from A to B;", forever))
    assert [spanned(note.location) for note in protocol.notes] == ["b from A to B", "d from A to B"]


def test_several_protocols_need_a_name():
    text = wrap("", "protocol Other(role X) {} aux protocol Part(role X) {} protocol Open<sig M>(role X) {}")
    assert protocol_refusal(text).message.endswith("P and Other")
    assert "P, Other, Part and Open" in protocol_refusal(text, name="Otter").message
    assert parse_protocol(text, name="Part").roles == ("X",)


def test_a_protocol_that_is_refused_leaves_its_neighbours_usable():
    text = "explicit global protocol Dial(role A, role B) { connect A to B; }" + wrap("m from A to B;")
    assert len(parse_protocol(text, name="P").interactions) == 1
    assert "`connect`" in protocol_refusal(text, name="Dial").message


def test_a_name_declared_twice_is_refused_unless_both_say_the_same():
    assert parse_protocol(wrap("m from A to B;") * 2).name == "P"
    assert "declared twice" in protocol_refusal(wrap("m from A to B;") + wrap("")).message


def test_imports_are_found_above_the_file_and_may_form_a_cycle(tmp_path):
    (tmp_path / "app").mkdir()
    (tmp_path / "lib").mkdir()
    main, library = tmp_path / "app/Main.scr", tmp_path / "lib/Reply.scr"
    main.write_text("module app.Main; import lib.Reply as R;" + wrap("a from A to B; do R.Q(A, B, C);"))
    library.write_text(
        "import app.Main; protocol Q(role A, role B, role C) {\nb from B to A; do app.Main.P(A, B, C); }"
    )
    first, second = read_protocol(main).interactions
    assert second.target == first.source
    assert str(second.location) == f"{library}:2:1"


def test_an_import_elsewhere_needs_its_path(tmp_path):
    (tmp_path / "Elsewhere.nuscr").write_text("protocol Q(role X, role Y) { m from X to Y; }")
    text = "import Elsewhere;" + wrap("do Elsewhere.Q(C, A);")
    assert "--import-path" in refusal(parse_protocol, text).hint
    assert str(parse_protocol(text, import_paths=[tmp_path]).interactions[0]) == "C->A:m"


def random_block(rng, depth, loops):
    block = []
    for _ in range(rng.randrange(4)):
        kind = rng.choice(["send", "send", "choice", "rec", "continue", "do"] if depth else ["send"])
        if kind == "choice":
            block.append((kind, tuple(random_block(rng, depth - 1, loops) for _ in range(2))))
        elif kind == "rec":
            block.append((kind, (f"L{depth}", random_block(rng, depth - 1, [*loops, f"L{depth}"]))))
        elif kind == "continue" and loops:
            block.append((kind, rng.choice(loops)))
        elif kind == "do" and rng.random() < 0.5:
            block.append((kind, (rng.randrange(3), rng.choice(["BC", "CB"]))))
        else:
            block.append(("send", (rng.choice("mnopq"), rng.choice("BC"))))
    return tuple(block)


def block_text(block):
    forms = {
        "send": lambda x: f"{x[0]} from A to {x[1]};",
        "choice": lambda x: "choice at A " + " or ".join(map(block_text, x)),
        "rec": lambda x: f"rec {x[0]} {block_text(x[1])}",
        "continue": lambda x: f"continue {x};",
        "do": lambda x: f"do P{x[0]}(A, {', '.join(x[1])});",
    }
    return "{" + " ".join(forms[kind](detail) for kind, detail in block) + "}"


def interpreted_traces(bodies, length):
    """Run the statements on a stack, with no graph: each entry has its own roles and loops."""
    found, seen = set(), set()
    pending = [((), tuple((statement, "BC", ()) for statement in bodies[0]))]
    while pending:
        if (state := pending.pop()) in seen:
            continue
        seen.add(state)
        run, stack = state
        if len(run) == length or not stack:
            found.add(run if len(run) == length else (*run, "end"))
            continue
        ((kind, detail), roles, loops), rest = stack[0], stack[1:]
        actual = dict(zip("BC", roles, strict=True))
        if kind == "send":
            pending.append(((*run, f"A->{actual[detail[1]]}:{detail[0]}"), rest))
        elif kind == "continue":
            pending.append((run, dict(loops)[detail]))
        elif kind == "rec":
            inner = (*loops, (detail[0], stack))
            pending.append((run, (*((s, roles, inner) for s in detail[1]), *rest)))
        elif kind == "do":
            passed = "".join(actual[role] for role in detail[1])
            pending.append((run, (*((s, passed, ()) for s in bodies[detail[0]]), *rest)))
        else:
            pending += [(run, (*((s, roles, loops) for s in branch), *rest)) for branch in detail]
    return found


def test_random_protocols_have_the_runs_of_a_plain_interpreter():
    rng, compared = random.Random(1), 0
    for _ in range(1500):
        bodies = [random_block(rng, 3, []) for _ in range(3)]
        text = "".join(
            f"protocol P{n}(role A, role B, role C) {block_text(b)}\n" for n, b in enumerate(bodies)
        )
        try:
            protocol = parse_protocol(text, name="P0")
        except InputError as error:
            assert any(cause in error.message for cause in ("both end", "unguarded", "non-tail")), text
            continue
        assert traces(protocol, 5) == interpreted_traces(bodies, 5), text
        compared += len(protocol.interactions) > 3
    assert compared > 100
