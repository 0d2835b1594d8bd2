"""JSON names the rules and the network that were asked for, even if the command never ran."""

import json
import resource
import subprocess
import sys

import pytest

LINES = [
    ("paper", "exact", "p2p"),
    ("bag --network mailbox", "exact", "mailbox"),
    ("g.gt --network=bag --rules paper", "paper", "bag"),
    ("g.gt --rules=paper --network bag --network=senderbox", "paper", "senderbox"),
    ("g.gt --rules paper --rules exact", "exact", "p2p"),
    ("g.gt --network pigeon --rules", "exact", "p2p"),
    ("-- --rules=paper", "exact", "p2p"),
]
CRASH = """
import os
from symcheck.cli import crashes, main
crashes._run = lambda _: os._exit(127)
main()
"""


@pytest.mark.parametrize(("line", "rules", "network"), LINES)
def test_a_refused_command_line(cli, line, rules, network):
    data = cli("check", "--json", "--no-such-option", *line.split()).json
    assert (data["verdict"], data["rules"], data["network"]) == ("refused", rules, network)


@pytest.mark.parametrize(("line", "rules", "network"), LINES)
def test_a_crash_for_want_of_memory(line, rules, network):
    ran = subprocess.run(
        [sys.executable, "-c", CRASH, "check", "--json", *line.split()],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
    )
    data = json.loads(ran.stdout)
    assert (ran.returncode, data["command"], data["rules"], data["network"]) == (3, "check", rules, network)


def test_a_file_named_like_the_option_asks_for_no_json(cli):
    ran = cli("check", "--no-such-option", "--", "--json")
    assert ran.code == 2 and ran.out == ""
