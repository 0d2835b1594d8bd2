"""`crosscheck` on foreign deciders: stand-ins, and the real tools where the environment names them."""

import os
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from batches import manifest
from known import how_many, only_in_ci, sample

import symcheck

RACE = "(p->q:a. q->r:a. p->r:b. 0 + p->q:b. p->r:b. q->r:a. 0)"
WIDE = "mu t. p->q:a. q->r:a. r->s:a. s->p:a. t"


def stand_in(peer, fault="none"):
    return shlex.join([sys.executable, str(Path(__file__).with_name("stand_in.py")), peer, fault])


def checks(*protocols):
    return manifest(*({"id": f"c{n}", "command": "check", "protocol": p} for n, p in enumerate(protocols)))


def reproductions(folder):
    readme = Path(folder, "README.txt").read_text()
    return map(shlex.split, readme.split("To reproduce it:\n")[1].splitlines()[:2])


@pytest.mark.parametrize("peer", sample(["nuscr", "scribble"], 2))
def test_a_peer_needs_only_its_path_and_may_reject_what_holds(cli, peer):
    ran = cli("crosscheck", checks("p->q:a. 0", WIDE, RACE), "--peer", peer, "--decider", stand_in(peer))
    assert (ran.code, ran.err) == (0, "") and ran.out.endswith(
        "the decider accepts: 1 of the 2 implementable protocols (50%)\n"
        "its machines that pass verify: 2\n"
        "0 disagreements: the two agree on 2 of 3 cases compared, and the decider rejects 1 that hold\n"
    )


def test_a_wrong_acceptance_is_shrunk_and_saved_in_the_peers_format(cli):
    ran = cli(
        "crosscheck", checks("q->p:x. " + RACE), "--peer=scribble", "--decider", stand_in("scribble", "lax")
    )
    assert ran.code == 1 and "symcheck says fails (r), the decider holds" in ran.out
    ours, theirs = reproductions("disagreements/c0")
    assert len(symcheck.read_protocol(theirs[-1]).interactions) <= 6 and theirs[-1].endswith("Case.scr")
    assert cli(*ours[1:]).code == 1 and subprocess.run(theirs).returncode == 0


def test_a_wrong_machine_is_a_disagreement():
    def lossy(case):
        machines = symcheck.project(case.read().protocol).machines
        texts = {m.role: symcheck.format_machines(m.with_transitions(m.transitions[:2])) for m in machines}
        return {"verdict": "holds", "machines": texts}

    (difference,) = symcheck.crosscheck([symcheck.Case(1, "check", "p->q:a. " * 9 + "0")], lossy).differences
    assert difference.wrong_machines and len(difference.result.protocol.interactions) == 3


@only_in_ci
def test_a_wrong_machine_is_saved_with_the_command_that_printed_it(cli):
    tool = stand_in("nuscr", "lossy")
    options = "--to=nuscr", "--fails-exit=124", "--machine", f"{tool} {{protocol}} --fsm={{role}}@{{name}}"
    ran = cli(
        "crosscheck", checks("p->q:a. p->q:b. p->q:c. 0"), "--decider", f"{tool} {{protocol}}", *options
    )
    ours, theirs = reproductions("disagreements/c0")
    assert "the decider's machines fail" in ran.out and ours[1] == "verify" and cli(*ours[1:]).code == 1
    assert theirs[-1] == "--fsm=p@P"


@pytest.mark.parametrize(("peer", "said"), [("scribble", "mismatched input"), ("nuscr", "Parser error")])
def test_a_decider_that_reads_nothing_stops_the_run_with_its_own_words(cli, peer, said):
    ran = cli("crosscheck", "--decider", stand_in(peer) + " {protocol}")
    assert ran.code == 2 and said in ran.err and "--to FORMAT" in ran.err and not os.listdir()


@pytest.mark.parametrize(
    ("said", "options", "cause"),
    [
        ("Syntax error at 1", [], "syntax error"),
        ("Exception in thread main", [], "crash"),
        ("eh?", ["--error-pattern=eh"], "error"),
    ],
)
def test_an_error_that_exits_like_a_rejection_is_counted_apart_and_shown(cli, said, options, cause):
    script = f'! grep -q odd "$0" || {{ echo "{said}" >&2; exit 1; }}'
    decider = f"sh -c '{script}' {{protocol}}"
    ran = cli("crosscheck", checks("p->q:a. 0", "p->q:odd. 0"), "--decider", decider, *options)
    assert ran.code == 0 and f"decider: {cause} (1 case, from c1 on)\n  | {said}\n" in ran.out


@pytest.mark.parametrize("family", ["mixed", "ring"])
def test_count_is_of_the_questions_that_are_picked(cli, family):
    decider = "sh -c 'echo $0 >> asked' {command} {protocol}"
    cli("crosscheck", "--decider", decider, "--command=check", "--family", family, "--size=2", "--count=5")
    assert Path("asked").read_text().split() == ["check"] * 6


def test_directed_cases_are_directed_and_fail_in_each_way():
    kinds, loops, count = Counter(), 0, how_many(80)
    for case in symcheck.generate("directed", 9, count=count):
        result = case.run(engine="fixpoint", explain=0)
        assert all(len({edge.receiver for edge in choice}) <= 1 for choice in result.protocol.edges)
        assert len(result.protocol.roles) in (3, 4)
        kinds["+".join(sorted({violation.condition for violation in result.violations}))] += 1
        loops += "mu " in case.protocol
    assert loops > count / 2
    for kind in ("", "send-validity", "receive-validity", "no-mixed-choice+send-validity"):
        assert kinds[kind] >= count * 6 // 80


@pytest.mark.parametrize("peer", ["scribble", "nuscr"])
def test_the_real_tool_reads_every_case(cli, peer):
    if not (tool := os.environ.get(f"SYMCHECK_{peer.upper()}")):
        pytest.skip(f"SYMCHECK_{peer.upper()} does not name the tool")
    ran = cli("crosscheck", "--peer", peer, "--decider", tool, "--count=30")
    assert ran.code in (0, 1) and "not compared" not in ran.out and "pass verify" in ran.out


def test_a_decider_that_only_lacks_its_run_bit_is_told_so(cli, tmp_path):
    (tmp_path / "tool").write_text("#!/bin/sh\nexit 1\n")
    for words in (["--decider", "./tool {protocol}"], ["--peer", "nuscr", "--decider", "tool"]):
        ran = cli("crosscheck", *words)
        assert ran.code == 2 and "chmod +x" in ran.err


def test_peer_is_not_suggested_where_it_was_given(cli, tmp_path):
    (tmp_path / "tool").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "tool").chmod(0o755)
    assert "--peer" in cli("crosscheck", "--decider", "./tool {protocol}").err
    ran = cli("crosscheck", "--peer", "scribble", "--decider", "tool")
    assert ran.code == 2 and "does not accept" in ran.err and "--peer" not in ran.err
