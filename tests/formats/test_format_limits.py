"""Every format keeps to the limits, and below them no depth of nesting matters."""

import pytest
from format_samples import MACHINES, PROTOCOLS, machine_refusal, protocol_refusal, refusal

from symcheck.formats import parse_machines, parse_protocol, read_protocol
from symcheck.model.errors import InputError
from symcheck.model.limits import Limits

DEPTH = 5000
HEADER = "global protocol P(role A, role B)"
SEND = "m() from A to B;"


@pytest.mark.parametrize(
    ("parse", "text"),
    [*((parse_protocol, t) for t in PROTOCOLS.values()), *((parse_machines, t) for t in MACHINES.values())],
    ids=[*PROTOCOLS, *MACHINES],
)
def test_an_input_at_the_limits_is_read_and_one_past_them_refused(parse, text):
    assert parse(text, limits=Limits(size=3, roles=2)) == parse(text)
    for limit, bound in {"size": 2, "roles": 1, "megabytes": 0}.items():
        error = refusal(parse, text, limits=Limits(**{limit: bound}))
        assert error.hint.endswith(f"--max-{limit}")
        assert error.location is not None


def test_a_file_past_the_limit_is_refused(tmp_path):
    with open(tmp_path / "huge.gt", "wb") as huge:
        huge.truncate(65_000_000)
    assert "64 MB" in refusal(read_protocol, tmp_path / "huge.gt").message


def test_arrows_in_comments_do_not_count():
    assert len(parse_protocol("# -> -> ->\np->q:m. 0", limits=Limits(size=1)).interactions) == 1


def calls(depth: int, times: int, leaf: str) -> str:
    parts = (f"protocol P{n}(role A, role B) {{ {f'do P{n + 1}(B, A);' * times} }}\n" for n in range(depth))
    return "".join(parts) + f"protocol P{depth}(role A, role B) {{ {leaf} }}"


@pytest.mark.parametrize("leaf", [SEND, ""])
def test_calls_that_double_are_refused_before_they_are_expanded(leaf):
    assert "1,000,000" in protocol_refusal(calls(80, 2, leaf), name="P0").message


def test_permutations_of_roles_that_explode_are_refused():
    roles = ", ".join(f"role {role}" for role in "ABCDEFGHIJ")
    rotate, swap = (
        f"m from A to {order[0]}; do P({', '.join(order)});" for order in ("BCDEFGHIJA", "CBADEFGHIJ")
    )
    text = f"protocol P({roles}) {{ choice at A {{ {rotate} }} or {{ {swap} }} }}"
    assert "once expanded" in protocol_refusal(text, limits=Limits(size=5000)).message


def test_merging_that_explodes_is_refused():
    either = "choice at A { a from A to B; %s } or { b from A to B; %s }"
    loop = either % ("continue X;", "continue X;") + " or { a from A to B; }"
    text = f"{HEADER} {{ rec X {{ {loop} }} {either % ('', '') * 40} {SEND} }}"
    assert "merged" in protocol_refusal(text, limits=Limits(size=5000)).message


def test_edges_between_subgraphs_count_before_they_are_made():
    nodes = "{" + " ".join(map(str, range(2000))) + "}"
    assert "1,000,000" in machine_refusal(f'digraph A {{ {nodes} -> {nodes} [label="B!m"] }}').message


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("(mu t. p->q:m. " * DEPTH + "t" + ")" * DEPTH, DEPTH),
        (
            HEADER + "{" + f"choice at A {{ n from A to B; }} or {{ {SEND}" * DEPTH + "}" * DEPTH + "}",
            2 * DEPTH,
        ),
        (HEADER + "{" + "rec X { choice at A {" * DEPTH + SEND + "} }" * DEPTH + "}", 1),
        ("(*" * DEPTH + " " + "*)" * DEPTH + f"{HEADER} {{ {SEND} }}", 1),
        (calls(DEPTH, 1, SEND).replace("\nprotocol", "\naux protocol"), 1),
    ],
    ids=["terms", "choices", "loops", "comments", "calls"],
)
def test_a_deep_protocol_is_read(text, size):
    assert len(parse_protocol(text).interactions) == size


@pytest.mark.parametrize(
    "text",
    [
        "digraph A {" + "subgraph {" * DEPTH + 'a -> b [label="B!m"]' + "}" * DEPTH + "}",
        "A: " + "rec x . {" * DEPTH + "B!m; x" + "}" * DEPTH,
    ],
    ids=["dot", "kmc"],
)
def test_a_deep_machine_is_read(text):
    assert len(parse_machines(text)[0].transitions) == 1


def test_deep_json_is_refused():
    assert "nested deeper" in machine_refusal('{"machines": ' + "[" * DEPTH + "]" * DEPTH + "}").message


@pytest.mark.parametrize(
    "body",
    ['a -> b [label="q!a"]; ' * 11, 'a -> b [color=red, label="q!a, q?b"] ' * 6, "{a b c d} -> {a b c}"],
)
def test_an_oversized_dot_file_is_refused_before_an_edge_is_made(monkeypatch, body):
    monkeypatch.setattr("symcheck.formats.dot.builder.Builder.add_edge", None)
    with pytest.raises(InputError, match="limit of 10 "):
        parse_machines(f"digraph p {{ {body} }}", limits=Limits(size=10))
