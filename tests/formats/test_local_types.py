"""Local types in the notations of papers and of mpstk, read as machines."""

import pytest
from format_samples import machine_refusal, protocol_refusal

from symcheck.formats import parse_machines
from symcheck.model.limits import Limits

RELAY = parse_machines(
    "machine B\n initial s0\n final s2\n s0 -> s1 : A?more\n s1 -> s0 : C!more\n s0 -> s2 : A?stop"
)


@pytest.mark.parametrize(
    "text",
    [
        "rec t. (A?more. C!more. t + A?stop. end)",
        "mu t. A?more. C!more. t + A?stop. 0",
        "μt. (A?more. C!more. t & A?stop)",
        "rec t. A&{more: C(+){more: t}, stop: end}",
        "rec t. &A{more: ⊕C{more: t}, stop: end,}",
        "rec t. &{A?more. +{C!more. t}, A?stop. end}",
        "rec t. A?{more(). C+{more. t}, stop()}",
        "rec t. A▷{more: C◁more. t, stop: end}",
        "rec t . { A?more; C!more; t, A?stop; end }",
        "# relay\ns[B]: μ(t)A&{more . C⊕more . t, stop}",
        "B: rec t. (A?more. C!more. t + A?stop. end)",
        "Idle = A?more. Busy + A?stop. end\nBusy = C!more. Idle",
    ],
)
def test_each_spelling_is_the_same_machine(text):
    assert parse_machines(text, role="B", roles=("A", "B", "C")) == RELAY


def test_roles_come_from_heads_or_the_file_name():
    for text in ("s[p]: q⊕m, s[q]: p&m", "p: q!m. end\nq: p?m. end", "T_p = q!m. end\nT_q = p?m. end"):
        assert [machine.role for machine in parse_machines(text, roles="pq")] == ["p", "q"]
    assert parse_machines("q!m. end", file="new-p.txt", roles="pq")[0].role == "p"
    assert "--role" in machine_refusal("q!m. end", roles="pq").hint


def test_payloads_and_a_branch_that_only_ends():
    (machine,) = parse_machines("(A?m(x: Map<K,V>). A!<int>. end + end)", role="B")
    assert [(step.action.label, step.payload) for step in machine.transitions] == [
        ("m", "Map<K, V>"),
        ("", "int"),
    ]
    assert machine.finals == {"s0", "s2"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rec t. t", "unguarded"),
        ("A?m. u", "not bound"),
        ("A!go. rec t. A?x. t + A?y. end", "unclear"),
        ("A?x. end | C?y. end", "parallel"),
        ("(A?x + A?y). C!z", "nothing can follow"),
        ("A!int. ?bool. end", "names no peer"),
        ("&{x: A!m. end}", "names no peer"),
        ("A&m(C⊕n. end). end", "delegation"),
        ("A?m(x: int{x > 0}). end", "refinements"),
        ("A?m. W[1]!m. end", "indexed"),
        ("A?_. end", "wildcards"),
        ("s[p]: q⊕m, t[q]: p&m", "sessions"),
        ("A&{x: end", "never closed"),
        ("A?x C!y", "expected `.`"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    assert cause in machine_refusal(text, role="B", format="local").message


def test_a_local_type_is_no_protocol():
    assert "swapped" in protocol_refusal("mu t. A?m. t").hint
    assert "swapped" in machine_refusal("mu t. A->B:m. t").hint


def test_depth_is_free_and_size_is_bounded():
    text = "A&{m: " * 3000 + "end" + "}" * 3000
    assert len(parse_machines(text, role="B")[0].transitions) == 3000
    assert "limit" in machine_refusal(text, role="B", limits=Limits(size=10)).message
