"""`generate`: each family's cases have the size, the shape and the verdict that it promises."""

import json
from itertools import product

import pytest
from known import HARD, case_of, generated, how_many

import symcheck
from symcheck.campaign.generators.families import from_formula
from symcheck.campaign.generators.generate import FAMILIES


@pytest.mark.parametrize(
    "family", ["ring", "workers", "votes", "chain", "fanin", "api", "stages", "exponential"]
)
@pytest.mark.parametrize("extra", [0, 1, 7])
def test_the_fixed_families_hold_at_every_size(family, extra):
    case = generated(family, FAMILIES[family].smallest + extra)
    assert case.verdict == case.run().verdict == "holds"


@pytest.mark.parametrize("size", [1, 2, 9, 40, 300])
def test_random_cases_have_their_size_and_their_promised_verdict(size):
    for case in symcheck.generate("random", size, count=how_many(24)):
        result = case.run(explain=1)
        assert (result.verdict, result.precondition, result.cross_checked) == (case.verdict, None, True)
        assert len(result.protocol.interactions) == size


def test_random_cases_have_choices_loops_several_senders_and_changed_machines():
    plain, merged, loosened = (
        generated("random", 300, variant=v).read() for v in ("plain", "merged", "loosened")
    )
    assert any(len(choice) > 2 for choice in plain.protocol.edges)
    assert any(edge.target <= edge.source for edge in plain.protocol.interactions)
    peers = (
        {x.peer for x in moves if not x.is_send} for m in plain.machines for moves in m.outgoing.values()
    )
    assert any(len(senders) > 1 for senders in peers)
    assert len(merged.machines[0].states) < len(plain.machines[0].states)
    assert len(loosened.machines[0].transitions) > len(plain.machines[0].transitions)


@pytest.mark.parametrize("row", HARD[:4], ids=lambda row: row["id"])
def test_sat_is_the_construction_of_the_hard_cases(row):
    variables = int(row["id"].split("-")[1])
    made = from_formula(variables, row["cnf"])
    assert symcheck.parse_protocol(made.protocol) == case_of(row).read().protocol


def test_a_sat_case_fails_exactly_if_its_formula_is_satisfiable():
    seen = set()
    for case in symcheck.generate("sat", 6, count=how_many(16)):
        assignments = ({v * sign for v, sign in enumerate(signs, 1)} for signs in product((1, -1), repeat=6))
        satisfiable = any(
            all(true.intersection(clause) for clause in case.extra["cnf"]) for true in assignments
        )
        assert case.verdict is None and case.run().holds != satisfiable
        seen.add(satisfiable)
    assert seen == {True, False}


@pytest.mark.parametrize("family", ["random", "mixed", "sat"])
def test_the_seed_alone_decides_the_cases(cli, family):
    first, more, other = (
        cli("generate", family, 9, *w).out for w in (["--count=3"], ["--count=5"], ["--seed=1"])
    )
    assert more.startswith(first) and len(more.splitlines()) == 5
    assert json.loads(other)["protocol"] != json.loads(first.splitlines()[0])["protocol"]


@pytest.mark.parametrize("family", FAMILIES)
def test_separate_files_hold_the_same_cases(cli, family):
    assert cli("generate", family, 4, "--count", 3, "--out", "cases").code == 0
    stored = [case.read() for case in symcheck.read_manifest("cases/manifest.jsonl")]
    assert stored == [case.read() for case in symcheck.generate(family, 4, count=3)]
    assert cli("generate", family, 4, "--out", "cases").code == 2


@pytest.mark.parametrize(
    "words", [["rung", 3], ["ring", 1], ["chain", 2_000_000], ["ring", 3, "--variant=plain"]]
)
def test_an_impossible_request_is_refused(cli, words):
    assert cli("generate", *words)[:2] == (2, "")


def test_the_help_names_every_family(cli):
    listed = "".join(cli("generate", "--help").out.split()).partition("Oneof")[2].partition(".")[0]
    assert listed.split(",") == list(FAMILIES)
