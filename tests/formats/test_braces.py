"""Global types with braces, pragmas, and a role's two names."""

import pytest

import symcheck
from symcheck import InputError

parse = symcheck.parse_protocol


@pytest.mark.parametrize(
    ("braced", "plain"),
    [
        ("μ(t)(a→b:{more(Int) . b→a:ok . t, off . end})", "mu t. (a->b:more(Int). b->a:ok. t + a->b:off. 0)"),
        ("rec(t) a->b {x. t, y,}", "mu t. (a->b:x. t + a->b:y. 0)"),
        ("mu t. a->b:{x<int>: t, y⟨str⟩: b->c:z}", "mu t. (a->b:x(int). t + a->b:y(str). b->c:z. 0)"),
        (
            "a->b:{x. b->c:{u, v}, end. μ(t). b->c:w. t}",
            "(a->b:x. (b->c:u. 0 + b->c:v. 0) + a->b:end. mu t. b->c:w. t)",
        ),
        ("a->b:{x(n: int) [n > 0]: 0; y [true]}", "(a->b:x(n: int) [n > 0]. 0 + a->b:y [true]. 0)"),
        ("(a->b:{x, y} + a->c:z. 0)", "(a->b:x. 0 + a->b:y. 0 + a->c:z. 0)"),
        ("a->b:{x. (b->a:u + b->c:v), y}", "(a->b:x. (b->a:u. 0 + b->c:v. 0) + a->b:y. 0)"),
        ("a->b:{x(n: int) [n > 0]. 0, y. 0}", "(a->b:x(n: int) [n > 0]. 0 + a->b:y. 0)"),
    ],
)
def test_braces_mean_what_sums_do(braced, plain):
    assert parse(braced) == parse(plain)


def test_only_there_may_the_end_be_left_out():
    assert parse("a→b:m(int)", file="p.global") == parse("a->b:m(int). 0")
    with pytest.raises(InputError, match="the file ends"):
        parse("a->b:m")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a->b:{x. 0, y. 0", "this `{` is never closed"),
        ("a->b:{x. 0 y. 0}", "`,` or `}`"),
        ("a->b:{x. 0, y. 0)", "`,` or `}`"),
        ("a->b:{x(int. 0, y}", "a whole payload"),
        ("registers n = 0; a->b:repeat {n := 1}. b->a. 0", "expected `:`"),
        ("a->b:{}", "a label"),
        ("a->b:{x, x}", "two branches"),
        ("μ(t) a->b:{x. u}", "not bound"),
        ("a->b:{x. μ(t) b->a:y. t, z. t}", "not bound"),
        ("μ(t)(t)", "unguarded"),
        ("a->b:{x(c⊕m.end). 0}", "delegation"),
    ],
)
def test_a_slip_in_braces_is_a_located_error(text, cause):
    with pytest.raises(InputError, match=cause.replace("{", r"\{")) as raised:
        parse(text)
    assert raised.value.location


def test_branches_count_towards_the_limit():
    with pytest.raises(InputError, match="limit"):
        parse("a->b:{x, y, z}", limits=symcheck.Limits(size=2))


@pytest.mark.parametrize("text", ["q->r:{a. p->r:a. end, b. p->r:b. end}", "q->r:{a, b: p->r:b}"])
def test_a_protocol_with_braces_is_mended(text):
    mended = symcheck.repair(parse(f"# kept\n{text}")).mend.text
    assert symcheck.check(parse(mended)).holds and mended.startswith("# kept")


BODY = "global protocol P(role A, role B) { crash() from A to B; }"


@pytest.mark.parametrize(
    "pragma", ["RefinementTypes, ErrorHandlingCrashBranch", "MixedStateChoice", "ShowPragmas, Lossy"]
)
def test_a_pragma_that_may_change_the_meaning_is_refused_by_name(pragma):
    with pytest.raises(InputError, match=pragma.rpartition(" ")[2]):
        parse(f"(*# {pragma} #*) {BODY}")


@pytest.mark.parametrize("comment", ["(*# ShowPragmas, PrintUsage #*)", "(*#### A banner ####*)", ""])
def test_otherwise_crash_is_a_message(comment):
    assert parse(comment + BODY).interactions[0].label == "crash"


DESK = "global protocol Desk(role Guest as G, role Porter as P) { ring() from Guest to P; }"


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("m.csm", "machine Guest\ninitial s\nfinal e\ns -> e : Porter!ring", ["--role", "G"]),
        ("m.csm", "machine P\ninitial s\nfinal e\ns -> e : Guest?_", ["--role", "Porter"]),
        ("m.local", "P!ring", ["--role", "Guest"]),
        ("Guest.local", "!ring; end", []),
        ("m.kmc", "GUEST: PORTER!ring; end", []),
        ("Desk_Guest.dot", 'digraph { s -> e [label="P!ring"] }', []),
    ],
)
def test_either_name_of_a_role_will_do(cli, tmp_path, name, text, words):
    (tmp_path / "Desk.scr").write_text(DESK)
    (tmp_path / name).write_text(text)
    assert cli("refine", "Desk.scr", name, *words).code == 0


def test_a_log_may_use_either_name():
    monitor = symcheck.Monitor(parse(DESK), "Porter")
    monitor.step("Guest -> P: ring")
    assert monitor.is_finished
