"""Protocols drawn in DOT, read and written."""

import shutil
import subprocess

import pytest
from format_samples import machine_refusal, protocol_refusal

from symcheck.formats import parse_machines, parse_protocol
from symcheck.formats.dot.protocol_writer import write_protocol
from symcheck.model.limits import Limits
from symcheck.model.protocol import Interaction, Protocol

LOOP = parse_protocol("mu t. (A->B:more. t + A->B:stop. 0)")
DRAWN = 'digraph P { a -> a [label="A->B:more"]; a -> b [label="A->B:stop"] }'
MACHINE = 'digraph B { a -> b [label="A?stop"] }'
NAMES = [
    "",
    "_",
    "G",
    "a b",
    "a\\",
    '"',
    '"x"',
    "a->b:c",
    "q!m",
    "&amp;",
    "\\N",
    "x\ny",
    "\u00a0",
    "%1",
    "a,b",
    ")",
    "é",
]


@pytest.mark.parametrize(
    "text",
    [
        DRAWN,
        'digraph { b [shape=doublecircle]; start -> a; a -> a [label="more() from A to B;"];'
        ' a -> b [label="A → B : stop()"] }',
        'digraph { m -> a [label="ε"]; a -> t [label="A->B:more"]; t -> m [label="ε"];'
        ' b -> a [label="A->B:stop", dir=back] }',
        MACHINE + DRAWN,
    ],
)
def test_a_drawing_is_a_protocol(text):
    assert parse_protocol(text) == LOOP


def test_each_kind_is_told_from_the_other():
    for file in ("x.dot", "x.txt", "x.gt"):
        assert "swapped" in protocol_refusal(MACHINE, file=file).hint
    for file in ("x.dot", "x.txt", "x.csm"):
        assert "swapped" in machine_refusal(DRAWN, file=file).hint
    assert parse_machines(DRAWN + MACHINE) == parse_machines(MACHINE)


def test_a_name_picks_one_of_several():
    text = DRAWN + 'digraph Q { a -> b [label="B->A:m"] }'
    assert "--protocol" in protocol_refusal(text).hint
    assert parse_protocol(text, name="P") == LOOP


def test_a_role_is_found_on_either_side_of_an_at_sign():
    text = MACHINE.replace("B", "G")
    for file in ("B@Two_C.dot", "Proto@B.dot"):
        assert parse_machines(text, file=file, roles="ABC")[0].role == "B"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("a; b", "no interactions"),
        ('a [shape=doublecircle]; a -> b [label="A->B:m"]', "both end and go on"),
        ('a -> b [label="A->B:m"]; b -> c [label="B!m"]', "not an interaction"),
        ('a -> b [label="A->B:m; B->A:n"]', "not an interaction"),
        ('a -> b [label="A->B,C:m"]', "multicast"),
        ('a -> b [label="A->B:m"]; a -> c [label="B->A:m"]', "another with one from B"),
        ('a -> b [label="A->B:m"]; b -> c [label="ε"]; c -> b [label="ε"]', "unguarded"),
        ('roles="A, B"; a -> b [label="A->C:m"]', "not declared"),
        ('a -> b [label="A->B:m, A->B:n, A->B:o, A->B:p, A->B:q"]', "limit"),
    ],
)
def test_a_refusal_names_its_cause(body, cause):
    assert cause in protocol_refusal(f"digraph {{ {body} }}", limits=Limits(size=4)).message


def awkward(name):
    steps = [Interaction(0, name, "p", name, 1, name), Interaction(0, name, "p", name, 0, "Map<K, V>")]
    return Protocol(steps, roles=["idle", "p", name], name=name)


@pytest.mark.parametrize(
    "protocol", [LOOP, Protocol([]), Protocol([], roles=map(str, range(5000))), *map(awkward, NAMES)]
)
def test_a_written_protocol_reads_back(protocol):
    read = parse_protocol(write_protocol(protocol))
    assert (read, read.name, read.notes) == (protocol, protocol.name, ())


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_draws_what_is_written():
    protocols = [*map(awkward, NAMES), Protocol([], roles=map(str, range(5000)))]
    text = "".join(map(write_protocol, protocols))
    ran = subprocess.run(["dot", "-Tplain"], input=text.encode(), capture_output=True, check=True)
    assert ran.stdout.count(b"\nstop\n") == len(protocols) and b"rror" not in ran.stderr
