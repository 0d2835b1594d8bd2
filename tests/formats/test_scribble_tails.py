"""Statements after an endless loop: which of them run, and what no protocol graph can express."""

import re
from pathlib import Path

import pytest
from format_samples import protocol_refusal, spanned

import symcheck
from symcheck.formats import parse_protocol, read_machines, read_protocol
from symcheck.model.limits import Limits

FAULTS = Path(__file__).parents[1] / "cases" / "faults"
TICK = "rec T { A>B:t continue T; }"
CALLEES = """
aux protocol Spin(role X, role Y) { t from X to Y; do Spin(X, Y); }
aux protocol Swap(role X, role Y) { t from X to Y; do Swap(Y, X); }
aux protocol Stay(role X, role Y, role V, role W) { do Spin(X, Y); s from V to W; }
aux protocol Maybe(role X, role Y) { choice at X { do Spin(X, Y); } or { b from X to Y; } }
aux protocol Pass(role X, role Y) { do Maybe(X, Y); }
aux protocol Deep(role X, role Y) { d from X to Y; do Deep(X, Y); e from X to Y; }
"""


def spelled(short: str) -> str:
    return re.sub(r"(\w+)>(\w+):(\w+)", r"\3 from \1 to \2;", short)


def program(body: str, roles="ABCDEF") -> str:
    return f"protocol P({', '.join(f'role {role}' for role in roles)}) {{ {spelled(body)} }}{CALLEES}"


def test_a_tail_is_checked_and_verified():
    assert symcheck.check(read_protocol(FAULTS / "tail-fails.scr")).verdict == "fails"
    protocol = read_protocol(FAULTS / "tail.scr")
    assert symcheck.verify(protocol, read_machines(FAULTS / "tail.csm")).verdict == "holds"
    assert not protocol.notes


RUNS = {
    "tail recursion": ("do Spin(A, B); C>D:c", "C->D:c. mu t. A->B:t. t"),
    "roles that swap": ("do Swap(A, B); C>D:c", "C->D:c. mu t. A->B:t. B->A:t. t"),
    "a tail in the callee too": ("do Stay(A, B, C, D); D>E:d", "C->D:s. D->E:d. mu t. A->B:t. t"),
    "a callee that may return": (
        "do Pass(A, B); C>D:c",
        "A->B:t. C->D:c. mu t. A->B:t. t + A->B:b. C->D:c. 0",
    ),
    "three loops": (f"{TICK} do Spin(C, D); do Spin(E, F);", "mu t. A->B:t. C->D:t. E->F:t. t"),
    "inside a loop": (f"rec X {{ {TICK} C>D:c continue X; }} E>F:e", "E->F:e. mu t. A->B:t. C->D:c. t"),
    "inside a recursive protocol": (f"{TICK} C>D:c do P(A, B, C, D, E, F);", "mu t. A->B:t. C->D:c. t"),
    "held up in one branch": (
        f"choice at A {{ A>B:a {TICK} }} or {{ A>B:b }} B>C:x E>F:e",
        "A->B:a. E->F:e. mu t. A->B:t. t + A->B:b. B->C:x. E->F:e. 0",
    ),
    "branches that open alike": (
        f"choice at A {{ {TICK} }} or {{ A>B:t A>B:b }} C>D:c",
        "A->B:t. (A->B:t. C->D:c. mu t. A->B:t. t + A->B:b. C->D:c. 0)",
    ),
    "one loop in two branches": (
        f"choice at A {{ {TICK} }} or {{ {TICK} }} C>D:c",
        "C->D:c. mu t. A->B:t. t",
    ),
    "a tail with a loop that ends": (
        f"{TICK} rec X {{ choice at C {{ C>D:c continue X; }} or {{ C>D:d }} }}",
        "mu x. (C->D:c. x + C->D:d. mu t. A->B:t. t)",
    ),
    "held up in turn": (f"{TICK} B>C:x C>D:y E>F:e", "E->F:e. mu t. A->B:t. t"),
    "held up in the second lap": (
        f"{TICK} rec X {{ C>D:c A>C:x continue X; }} E>F:e",
        "C->D:c. E->F:e. mu t. A->B:t. t",
    ),
    "a role from before the loop": (f"A>C:a {TICK} C>D:c", "A->C:a. C->D:c. mu t. A->B:t. t"),
    "a role on one path of the loop": (
        "rec X { choice at A { A>B:a continue X; } or { A>C:b continue X; } } C>D:c E>F:e",
        "E->F:e. mu t. (A->B:a. t + A->C:b. t)",
    ),
    "a choice that is never made": (
        f"{TICK} choice at A {{ A>B:x C>D:c }} or {{ A>E:y C>D:c }}",
        "C->D:c. mu t. A->B:t. t",
    ),
    "after continue": ("rec X { A>B:t continue X; C>D:c } E>F:e", "E->F:e. mu t. A->B:t. t"),
    "a faulty call that never runs": (f"{TICK} do Missing(A, B); C>D:c", "C->D:c. mu t. A->B:t. t"),
}


@pytest.mark.parametrize(("body", "term"), RUNS.values(), ids=RUNS)
def test_each_role_has_the_words_of_the_term(body, term):
    def words(protocol, role):
        found, pending = set(), [((), protocol.root)]
        while pending:
            word, at = state = pending.pop()
            if state not in found and len(word) < 6:
                found.add(state)
                for edge in protocol.edges[at]:
                    pending.append(((*word, str(edge)) if edge.seen_by(role) else word, edge.target))
        return {(word, at == protocol.end) for word, at in found}

    read, expected = parse_protocol(program(body)), parse_protocol(term)
    assert [words(read, role) for role in read.roles] == [words(expected, role) for role in read.roles]


def test_a_sender_that_cannot_tell_whether_its_receiver_is_held_up_fails():
    protocol = parse_protocol(program(f"choice at A {{ {TICK} }} or {{ A>B:b }} C>A:c"))
    assert symcheck.check(protocol).verdict == "fails"
    (note,) = protocol.notes
    assert "never be received" in note.message
    assert spanned(note.location) == "c from C to A"


def test_only_what_never_runs_gets_a_note():
    protocol = parse_protocol(program(f"{TICK} B>C:x C>D:y E>F:e do Spin(A, D);"))
    assert [spanned(note.location) for note in protocol.notes] == ["x from B to C", "do Spin(A, D)"]


ALIKE = "choice at A { A>B:m B>A:x } or { A>B:m B>A:y }"


@pytest.mark.parametrize(
    ("body", "owner", "chooser"),
    [
        (f"{ALIKE} {TICK} C>D:c", "A", "B"),
        (f"{TICK} choice at C {{ C>D:m D>C:x }} or {{ C>D:m D>C:y }}", "C", "D"),
        (f"choice at A {{ {TICK} C>D:c }} or {{ {TICK} C>D:d }}", "A", "C"),
    ],
    ids=["before the loop", "in the tail", "across the loop"],
)
def test_a_choice_that_is_handed_over_gets_its_note(body, owner, chooser):
    (note,) = parse_protocol(program(body)).notes
    assert f"written at {owner} is in fact {chooser}'s" in note.message


def test_a_choice_that_is_never_made_is_not_said_to_be_written_at_another_role():
    protocol = parse_protocol(
        program(f"{TICK} choice at A {{ A>B:a C>D:m D>C:x }} or {{ A>B:b C>D:m D>C:y }}")
    )
    assert not any("in fact" in note.message for note in protocol.notes)


@pytest.mark.parametrize(
    ("body", "cause", "at"),
    [
        (f"{TICK} C>B:c", "never received", "c from C to B"),
        (f"{TICK} A>C:x D>C:d", "holds up C", "d from D to C"),
        (f"choice at A {{ A>C:a {TICK} }} or {{ A>C:b }} C>A:c", "never received", "c from C to A"),
        (f"rec X {{ C>A:c {TICK} continue X; }}", "never received", "c from C to A"),
        (f"{TICK} choice at A {{ A>B:x C>D:c }} or {{ A>B:y E>F:e }}", "never made", "choice at A"),
        (f"{TICK} choice at A {{ A>C:x }} or {{ A>B:y }} C>D:c", "never made", "choice at A"),
        (f"{TICK} choice at C {{ C>D:c }} or {{ }}", "both end and go on", "choice at C"),
        (f"choice at A {{ {TICK} C>D:c }} or {{ {TICK} }}", "branches share", "t from A to B"),
        (
            f"choice at A {{ {TICK} C>D:c }} or "
            "{ rec X { choice at A { A>B:t continue X; } or { A>B:b } } }",
            "never be told from another branch",
            "t from A to B",
        ),
        (f"{TICK} do Deep(C, D);", "non-tail recursion", "do Deep(X, Y)"),
        (f"{TICK} do Missing(C, D);", "no protocol Missing", "do Missing(C, D)"),
        ("rec X { continue X; } C>D:c", "unguarded", "continue X"),
    ],
)
def test_a_refusal_names_its_cause_and_place(body, cause, at):
    error = protocol_refusal(program(body))
    assert cause in error.message
    assert spanned(error.location) == at


ROLES = ["A", "B", *(f"{kind}{n}" for n in range(600) for kind in "XY")]


def test_loops_in_a_row_add_up_and_do_not_multiply():
    body = "".join(f"do Swap(X{n}, Y{n});" for n in range(600))
    assert len(parse_protocol(program(body, ROLES)).interactions) == 1200


def test_a_tail_that_never_runs_is_not_unfolded():
    body = TICK + "".join(f"choice at A {{ A>X{n}:x X{n}>A:r }} or {{ A>Y{n}:y }}" for n in range(600))
    assert len(parse_protocol(program(body, ROLES)).interactions) == 1


def test_deep_nesting_needs_no_stack():
    body = "rec X {" * 2000 + "A>B:t" + " continue X; }" * 2000 + "C>D:c"
    assert len(parse_protocol(program(body)).interactions) == 2


def test_loops_that_may_each_be_taken_meet_the_size_limit():
    body = "".join(f"do Maybe(X{n}, Y{n});" for n in range(40))
    assert "limit of 2,000" in protocol_refusal(program(body, ROLES), limits=Limits(size=2000)).message
