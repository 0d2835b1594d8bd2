"""Every command on every network."""

import dataclasses
import json
from random import Random

import pytest
from bounded import failures
from explained import assert_explained
from known import EXAMPLES, ON_NETWORKS, by_id, case_of, faults, generated, sample

import symcheck
from symcheck import Action, Event, InputError, InternalError
from symcheck.campaign.generators.generate import FAMILIES
from symcheck.campaign.generators.mixed import arbitrary_protocol
from symcheck.execution.replay import replay
from symcheck.model.additions import with_additions
from symcheck.model.limits import Deadline
from symcheck.model.network import NETWORKS, Network
from symcheck.model.question import Condition, Fault

OTHERS = ["mailbox", "senderbox", "bag"]
TRIP = EXAMPLES / "networks/trip.gt"
parse = symcheck.parse_protocol


@pytest.mark.parametrize("row", sample(ON_NETWORKS, 6), ids=by_id)
def test_known_cases_with_each_engine_alone(row):
    case = case_of(row)
    alone = [{"engine": "z3", "grounding": grounding, "explain": 0} for grounding in ("full", "pruned")]
    for options in [*alone, {"engine": "fixpoint", "explain": None}]:
        result = case.run(**options)
        assert (result.verdict, result.network) == (row["verdict"], row["network"])
        assert row["command"] == "system" or faults(result) == sorted(row["violations"])
    if row["command"] != "system" and row["verdict"] == "fails":
        assert_explained(result)


@pytest.mark.parametrize("row", [row for row in ON_NETWORKS if row["command"] != "system"][::24], ids=by_id)
def test_another_solver_agrees(row):
    result = case_of(row).run(solver="cvc5", explain=0)
    assert result.cross_checked and faults(result) == sorted(row["violations"])


@pytest.mark.parametrize(
    ("text", "holds_on"),
    [
        ("p->q:a. r->q:b. 0", {"p2p", "senderbox", "bag"}),
        ("(p->q:a. p->r:x. r->q:c. 0 + p->r:x. r->q:c. 0)", None),
        ("mu t. (p->q:a. t + p->q:b. 0)", {"p2p", "mailbox", "senderbox"}),
    ],
)
def test_the_networks_differ(text, holds_on):
    found = {network for network in NETWORKS if symcheck.check(parse(text), network=network)}
    assert found == holds_on if holds_on else "p2p" not in found
    for name, network in NETWORKS.items():
        assert (next(failures(parse(text), network=network, every_send=True), None) is None) == (
            name in found
        )


def test_an_overtaken_message_is_the_last_event_of_its_trace():
    (violation,) = symcheck.check(parse("p->q:a. r->q:b. 0"), network="mailbox").violations
    assert (violation.condition, violation.role, violation.ending) == ("arrival-order", "q", "overtaken")
    assert list(map(str, violation.trace)) == ["r: q!b", "p: q!a"]
    assert "b from r can overtake a from p in the mailbox of q" in violation.message
    assert list(map(str, violation.remedy)) == ["q->r:after_a"]


@pytest.mark.parametrize(("network", "order"), [("p2p", "rp"), ("mailbox", "pr")])
def test_a_trace_in_which_nothing_is_overtaken_does_not_replay(network, order):
    trace = tuple(Event(role, Action("q", "!", "a" if role == "p" else "b")) for role in order)
    fault = Fault(Condition.ARRIVAL_ORDER, "q", None)
    with pytest.raises(InternalError, match="does not replay"):
        replay(parse("p->q:a. r->q:b. 0"), [], fault, trace, "overtaken", Deadline(), None, NETWORKS[network])


def test_execution_sees_a_role_stuck_while_the_others_go_on():
    protocol = parse("p->q:a. r->q:b. mu t. p->r:x. r->p:y. t")
    failure = next(failures(protocol, network=NETWORKS["mailbox"]))
    assert (failure.role, failure.ending) == ("q", "overtaken")


def test_a_message_can_wait_in_an_outbox_behind_one_for_another_role():
    protocol = parse("p->r:a. s->r:b. s->t:c. t->p:d. 0")
    eager = symcheck.parse_machines(
        "machine p\ninitial s\nfinal e\ns -> w : r!a\nw -> e : t?d\ns -> e : t?d\n"
    )
    verdicts = {
        network: symcheck.refine(protocol, eager, network=network).holds for network in ("p2p", "senderbox")
    }
    assert verdicts == {"p2p": False, "senderbox": True}
    assert symcheck.repair(protocol, eager, network="senderbox").edits == ()
    assert len(symcheck.repair(protocol, eager).edits) == 1


def test_the_smallest_machine_depends_on_the_network():
    protocol = parse("p->q:a. p->q:b. 0")
    made = {
        network: symcheck.project(protocol, "q", smallest=True, network=network) for network in ("p2p", "bag")
    }
    assert [len(result.machines[0].states) for result in made.values()] == [1, 2]
    assert not symcheck.verify(protocol, made["p2p"].machines, "q", network="bag")
    repaired = symcheck.repair(protocol, made["p2p"].machines, network="bag")
    assert repaired.edits and symcheck.verify(protocol, repaired.machines, "q", network="bag")


@pytest.mark.parametrize("network", OTHERS)
def test_any_protocol_is_mended_with_no_message_to_spare(network):
    added = 0
    for seed in range(12):
        protocol = arbitrary_protocol(6, Random(seed))
        mend = symcheck.repair(protocol, network=network).mend
        assert symcheck.check(mend.protocol, network=network, engine="fixpoint")
        for n in range(len(mend.additions)):
            fewer = with_additions(protocol, mend.additions[:n] + mend.additions[n + 1 :])
            assert not symcheck.check(fewer, network=network, engine="fixpoint", explain=0)
        added += len(mend.additions)
    assert added


@pytest.mark.parametrize("network", OTHERS)
def test_a_generated_case_has_a_verdict_only_where_it_is_known(network):
    for name, family in FAMILIES.items():
        case = generated(name, 4, network=network)
        assert case.network == network and (case.verdict is not None) == (network in family.networks)
        assert case.verdict is None or case.run().verdict == case.verdict


def test_the_paper_and_unknown_networks_are_refused():
    for options in ({"network": "bag", "rules": "paper"}, {"network": "ring"}):
        with pytest.raises(InputError, match="p2p"):
            symcheck.check(parse("p->q:a. 0"), **options)


def test_the_verdict_and_the_json_name_the_network(cli):
    ran = cli("check", TRIP, "--network", "mailbox", "--html", "page.html")
    assert ran.code == 1 and "not implementable on the mailbox network" in ran.out
    assert ran.out.endswith("--network mailbox\n")
    assert "network" not in cli("check", TRIP).out
    assert cli("check", TRIP, "--json").json["network"] == "p2p"
    assert cli("check", "absent.gt", "--json", "--network", "bag").json["network"] == "bag"
    assert [cli("project", TRIP, "--network", network).code for network in OTHERS] == [1, 0, 1]


def test_encode_writes_the_races_of_the_network():
    files = symcheck.encode("check", parse("p->q:a. r->q:b. 0"), network="mailbox")
    assert json.loads(files["queries.json"])["network"] == "mailbox"
    assert any("arrival order is violated" in text for text in files.values())


def test_a_manifest_overrides_the_option_and_results_stay_with_their_network(cli, tmp_path):
    case = {"command": "check", "protocol": "p->q:a. r->q:b. 0"}
    lines = [case | {"id": 1}, case | {"id": 2, "network": "bag"}, case | {"id": 3, "network": "ring"}]
    (tmp_path / "m.jsonl").write_text("\n".join(map(json.dumps, lines)))
    cli("batch", "m.jsonl", "--out", "r.jsonl", "--network", "mailbox", "--jobs", 1)
    assert {row["id"]: row["verdict"] for row in symcheck.read_results("r.jsonl")} == {
        1: "fails",
        2: "holds",
        3: "refused",
    }
    assert cli("batch", "m.jsonl", "--out", "r.jsonl", "--resume").code == 2


def test_crosscheck_asks_both_sides_about_the_network(tmp_path):
    def on_p2p(case):
        return symcheck.check(case.read().protocol).holds

    cases = [symcheck.Case("c", "check", TRIP.read_text())]
    assert symcheck.crosscheck(cases, lambda case: case.run().holds, network="mailbox").agreed == 1
    (difference,) = symcheck.crosscheck(cases, on_p2p, tmp_path, network="mailbox").differences
    assert len(difference.shrunk.read().protocol.interactions) == 2
    assert "--network mailbox" in (difference.folder / "README.txt").read_text()


def test_a_network_that_the_engines_do_not_know_cannot_be_made():
    with pytest.raises(InputError, match="must be p2p, mailbox, senderbox or bag"):
        Network("a queue for each receiver and label")
    with pytest.raises(InputError):
        dataclasses.replace(NETWORKS["bag"], name="ring")
