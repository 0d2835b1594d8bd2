"""What `convert` writes reads back the same, at about the same size."""

import csv
from pathlib import Path

import pytest
from hypothesis import given, settings
from known import CORPUS, EXAMPLES, generated, how_many, sample
from strategies import graphs

import symcheck
from symcheck import InputError, Interaction, Protocol, format_protocol, parse_protocol
from symcheck.formats.writing import EXTENSIONS

LARGE = [("votes", 100), ("stages", 100), ("exponential", 1200), ("sat", 5)]


def assert_reads_back(protocol, to):
    read = parse_protocol(text := format_protocol(protocol, to))
    assert read.roles == protocol.roles
    pairs = {(0, 0)}
    for g, h in (pending := [(0, 0)]):
        ours, theirs = (
            {(str(e), e.payload): e.target for e in choice} for choice in (protocol.edges[g], read.edges[h])
        )
        assert ours.keys() == theirs.keys()
        pending += (fresh := {(ours[key], theirs[key]) for key in ours} - pairs)
        pairs |= fresh
    assert len(read.interactions) <= len(protocol.interactions) * (1 if to != "gt" else 4) + 50 * (to == "gt")
    return text


@settings(max_examples=how_many(150))
@given(graphs(most=9))
def test_any_graph_reads_back(protocol):
    for to in EXTENSIONS:
        assert_reads_back(protocol, to)


@pytest.mark.parametrize(
    ("family", "size", "to"), sample([(*case, to) for case in LARGE for to in EXTENSIONS], 3)
)
def test_shared_and_deep_subterms_do_not_blow_up(family, size, to):
    protocol = generated(family, size).read().protocol
    assert len(assert_reads_back(protocol, to)) < 250 * len(protocol.interactions)


@pytest.mark.parametrize("to", EXTENSIONS)
@pytest.mark.parametrize(
    "name", ["", "to", "1", "größe", "a'", "a b", "x() from a to b; y", "mu", "let", '"', "a.b"]
)
def test_an_odd_name_reads_back_or_is_refused(name, to):
    for edge in (
        Interaction(0, name, "q", "m", 1),
        Interaction(0, "p", "q", name, 1),
        Interaction(0, "p", "q", "m", 1, name),
    ):
        try:
            assert_reads_back(Protocol([edge], roles=["unused"]), to)
        except InputError as error:
            assert "cannot hold" in error.message and to != "json"


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the corpus is not beside the checkout")
@pytest.mark.parametrize("to", EXTENSIONS)
def test_every_corpus_protocol_reads_back(to):
    for row in csv.DictReader((CORPUS / "protocols.tsv").read_text().splitlines(), delimiter="\t"):
        if row["expected"] != "refused":
            assert_reads_back(symcheck.read_protocol(CORPUS / row["file"], name=row["protocol"] or None), to)


def test_scribble_gets_a_module_named_after_its_file_and_nuscr_none(cli):
    login = EXAMPLES / "login/Login.scr"
    assert (
        cli("convert", login, "--out", "Other.scr")
        == cli("convert", login, "--out", "o.nuscr")
        == (0, "", "")
    )
    assert Path("Other.scr").read_text().startswith('module Other;\n\ndata <java> "String"')
    assert Path("o.nuscr").read_text().startswith("global protocol Login(")
    assert "Login.scr" in cli("convert", login, "--to", "scribble").err
    assert cli("convert", login, "--out", "my-file.scr").code == cli("convert", login).code == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("let k = p->q:a. k in let k = p->q:b. 0 in k", "defined twice"),
        ("let k = j in let j = k in k", "opens with a message"),
        ("let k = p->q:a. j in k", "not bound"),
        ("let k = p->q:a. k", "`+` or `in`"),
    ],
)
def test_a_wrong_definition_is_refused(text, cause):
    with pytest.raises(InputError, match=cause.replace("+", r"\+")):
        parse_protocol(text, format="gt")


@pytest.mark.parametrize("to", ["csm", "dot", "json", "kmc"])
def test_machines_are_converted_and_still_verify(cli, to):
    protocol, machines = EXAMPLES / "checkout/checkout.gt", EXAMPLES / "checkout/machines.csm"
    assert cli("convert", machines, "--out", f"m.{to}").code == 0
    assert cli("verify", protocol, f"m.{to}").code == 0
    assert cli("convert", protocol, f"m.{to}", "--role", "shop", "--to", "csm").out.count("machine ") == 1
    assert cli("convert", f"m.{to}", "--to", "json").json["machines"]


def test_several_files_of_machines_become_one(cli):
    files = [EXAMPLES / f"login/{role}.dot" for role in ("Client", "Gateway", "Directory")]
    assert cli("convert", *files, "--out", "all.csm").code == 0
    assert cli("verify", EXAMPLES / "login/Login.scr", "all.csm").code == 0


def test_a_protocol_is_not_converted_to_machines(cli):
    ran = cli("convert", EXAMPLES / "checkout/checkout.gt", "--to", "csm")
    assert ran.code == 2 and "symcheck project" in ran.err


def test_machines_are_not_converted_to_a_protocol(cli):
    ran = cli("convert", EXAMPLES / "checkout/machines.csm", "--to", "gt")
    assert ran.code == 2 and "machines cannot be written as gt" in ran.err


def test_an_imported_module_is_not_overwritten(cli, tmp_path):
    (tmp_path / "Lib.scr").write_text("module Lib; global protocol L(role A, role B) { m() from A to B; }")
    (tmp_path / "Main.scr").write_text("import Lib; global protocol M(role A, role B) { do Lib.L(A, B); }")
    assert "would be overwritten" in cli("convert", "Main.scr", "--out", "Lib.scr").err
