"""The search for messages that mend a protocol: its local checks, its work, and its advice."""

import re
import signal
from pathlib import Path
from random import Random

import pytest
from known import ON_NETWORKS, ROOT, SMALL, faults, sample

import symcheck
from symcheck.mend.messages.announcements import Announcements
from symcheck.mend.messages.judge import Judge
from symcheck.mend.messages.local_check import LocalCheck
from symcheck.mend.messages.mended_protocol import MendedProtocol
from symcheck.mend.messages.search import Mender
from symcheck.mend.nearest import search as repair_search
from symcheck.model.additions import with_additions
from symcheck.model.limits import Deadline
from symcheck.model.network import NETWORKS
from symcheck.model.question import Question

FAULTS = ROOT / "tests/cases/faults"
PROTOCOLS = sorted({row["protocol"] for row in SMALL + ON_NETWORKS if row["command"] == "check"})


@pytest.mark.parametrize("network", NETWORKS)
def test_a_local_check_shows_only_real_faults_and_with_effort_a_fault_of_each_role(network):
    for number, text in enumerate(sample(PROTOCOLS, 3)):
        rng, protocol = Random(number), symcheck.parse_protocol(text)
        announcements = Announcements(protocol, lambda addition: (addition,))
        edges = rng.choices(protocol.interactions, k=4) if protocol.interactions else []
        mended = MendedProtocol(
            protocol,
            [rng.choice(announcements.relays(announcements.from_either(e, protocol.roles))) for e in edges],
        )
        for slot in range(len(edges))[:2]:
            mended.put(slot, rng.choice([(), mended.slots[-1]]))
        whole = with_additions(protocol, [addition for relay in mended.slots for addition in relay])
        real = {
            violation.fault
            for violation in symcheck.check(whole, network=network, engine="fixpoint", explain=0).violations
        }
        local = LocalCheck(
            mended, Judge(Question("check", protocol, network=NETWORKS[network]), Deadline(), None)
        )
        for effort in (16, 40, 50_000):
            seen = {
                seen.fault
                for edge in protocol.interactions
                for seen in local.around(edge, len(edges), protocol.roles, effort)
            }
            assert seen <= real, text
        assert {fault.role for fault in seen} == {fault.role for fault in real}, text


def gather(n):
    workers = [f"w{i}" for i in range(n)]
    return " ".join([*(f"c->{w}:job." for w in workers), *(f"{w}->c:done." for w in workers), "0"])


def tree(n):
    down = [f"r{(i - 1) // 2}->r{i}:down." for i in range(1, n)]
    return " ".join(["mu t.", *down, *(f"r{i}->r{(i - 1) // 2}:up." for i in range(n - 1, 0, -1)), "t"])


def untold(n):
    return "({})".format(
        " + ".join(f"c->d:{x}. {' '.join(f'w{i}->d:{x}.' for i in range(n))} 0" for x in "ab")
    )


@pytest.fixture
def checks(monkeypatch):
    """The sizes of the mends for which the whole protocol is checked."""
    sizes, faults_left = [], Judge.faults_left
    monkeypatch.setattr(
        Judge, "faults_left", lambda judge, relays: sizes.append(len(relays)) or faults_left(judge, relays)
    )
    monkeypatch.setattr("symcheck.mend.messages.search._CHECKS_FOR_A_TRADE", 10**9)
    return sizes


@pytest.mark.parametrize(("shape", "network"), [(gather, "mailbox"), (tree, "mailbox"), (untold, "p2p")])
def test_a_long_mend_takes_few_checks_and_no_message_can_go(shape, network, checks):
    protocol = symcheck.parse_protocol(shape(50))
    additions = symcheck.repair(protocol, network=network, engine="fixpoint").mend.additions
    assert len(additions) >= 49 and len(checks) < 45
    for n in sample(range(len(additions)), 7):
        less = with_additions(protocol, additions[:n] + additions[n + 1 :])
        assert not symcheck.check(less, network=network, engine="fixpoint", explain=0)


def test_help_for_a_long_mend_is_given_up_after_a_few_checks(checks):
    (violation,) = symcheck.check(symcheck.parse_protocol(gather(300)), network="mailbox").violations
    assert len(checks) <= 6 and "`symcheck repair --network mailbox`" in violation.fix


def test_a_message_goes_between_roles_that_already_talk():
    protocol = symcheck.parse_protocol("(p->q:a. r->q:a. 0 + p->q:b. r->q:b. 0)")
    assert [str(a) for a in symcheck.repair(protocol).mend.additions] == ["q->r:chose_a", "q->r:chose_b"]


def test_receiving_in_any_order_is_named_only_where_it_would_do():
    fan = symcheck.read_protocol(FAULTS / "fan.gt")
    assert "--reorder" in symcheck.check(fan, network="mailbox").violations[0].fix
    assert "--reorder" in symcheck.repair(fan, network="mailbox").notes[0].message
    race = symcheck.parse_protocol("(q->r:a. q->p:a. r->p:b. 0 + q->r:b. r->p:b. 0)")
    result = symcheck.check(race, network="mailbox")
    assert faults(result) == [["arrival-order", "p", None]] and "--reorder" not in result.violations[0].fix


def test_the_page_has_the_whole_commands(cli):
    Path("fan.gt").write_text((FAULTS / "fan.gt").read_text())
    cli("check", "fan.gt", "--network", "mailbox", "--html", "r.html")
    page = Path("r.html").read_text()
    assert "<code>symcheck check fan.gt --network mailbox --html r.html</code>" in page
    assert "<code>symcheck repair fan.gt --network mailbox</code>" in page
    result = symcheck.check(symcheck.read_protocol("fan.gt"), network="mailbox")
    assert "<code>symcheck check fan.gt --network mailbox</code>" in symcheck.to_html(result)


@pytest.fixture
def ctrl_c():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, earlier)


def test_ctrl_c_prints_the_best_mend_so_far(cli, monkeypatch, ctrl_c):
    def interrupted(mender, search=Mender.ever_fewer):
        for mend in search(mender):
            yield mend
            ctrl_c()

    monkeypatch.setattr(Mender, "ever_fewer", interrupted)
    ran = cli("repair", FAULTS / "early-abort.scr")
    assert ran.code == 130 and "unknown: interrupted: implementable, but" in ran.err
    assert symcheck.check(symcheck.parse_protocol(ran.out))


def test_ctrl_c_prints_the_best_repair_so_far(cli, monkeypatch, ctrl_c):
    def interrupted(*arguments, search=repair_search.ever_fewer):
        for edits in search(*arguments):
            yield edits
            ctrl_c()

    monkeypatch.setattr("symcheck.mend.machines.ever_fewer", interrupted)
    ran = cli("repair", FAULTS / "sync.gt", FAULTS / "sync-buggy.csm")
    assert ran.code == 130 and "interrupted: correct, but not proved nearest" in ran.err
    assert symcheck.verify(
        symcheck.read_protocol(FAULTS / "sync.gt"), symcheck.parse_machines(ran.out), "client"
    )


@pytest.mark.parametrize("label", ["channel.close", "$/cancel", "a/b.c", "close-ok"])
def test_a_label_that_needs_quotes_is_shown_with_them(label):
    for parse, text in (
        (symcheck.parse_protocol, "p->q:{}(int). q->p:x. 0"),
        (symcheck.parse_machines, "machine p\ninitial a\na -> b : q!{}\n"),
    ):
        with pytest.raises(symcheck.InputError) as refusal:
            parse(text.format(label))
        assert parse(text.format(re.search("write `(.*)`", refusal.value.hint)[1]))
