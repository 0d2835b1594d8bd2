"""The cases with known answers, and small conveniences for the tests."""

import json
import os
import signal
import sys
import time
from itertools import combinations
from pathlib import Path

import psutil
import pytest

import symcheck
from symcheck.campaign.generators.families import from_formula
from symcheck.model.binding import bind
from symcheck.model.network import NETWORKS
from symcheck.model.question import Question

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
SYMCHECK = [sys.executable, "-m", "symcheck"]


def rows(*names):
    return [
        json.loads(line)
        for name in names
        for line in (ROOT / f"tests/cases/{name}.jsonl").read_text().splitlines()
    ]


SMALL = rows("worked", "random")
CHECKS = [row for row in SMALL if row["command"] != "system"]
SYSTEMS = [row for row in SMALL if row["command"] == "system"]
HARD = rows("hard")
ON_NETWORKS = rows("networks")
WITH_DATA = rows("data")
CORPUS = ROOT.parent / "shared/corpus"
DEPTH = int(os.environ.get("SYMCHECK_DEPTH", "1"))
"""Above 1, the slow tests generate more cases."""
WHOLE = DEPTH > 1 or bool(os.environ.get("SYMCHECK_WHOLE"))
only_in_ci = pytest.mark.skipif(not WHOLE, reason="it is slow, so only CI runs it")


def sample(cases, stride):
    """Every so-manieth, so that `make test` stays short. CI takes them all."""
    return cases if WHOLE else cases[::stride]


def how_many(in_ci):
    """Of generated cases. `make test` takes a third."""
    return in_ci * DEPTH if WHOLE else in_ci // 3


SAMPLED = CHECKS[:20] + sample(CHECKS[20:], 8)


def by_id(row):
    return row["id"]


def case_of(row):
    return symcheck.Case(
        row["id"],
        row["command"],
        row["protocol"],
        row.get("machines"),
        row.get("super"),
        role=row.get("role"),
        network=row.get("network"),
    )


def named(name):
    return case_of(next(row for row in SMALL + HARD if row["id"] == name))


def faults(result):
    return sorted([v.condition.value, v.role, v.state] for v in result.violations)


def question_of(result):
    return Question(
        result.command,
        result.protocol,
        result.machines,
        result.supertype,
        result.rules,
        NETWORKS[result.network],
    )


def bound(machines, protocol):
    return tuple(bind(machine, protocol)[0] for machine in machines)


def generated(family, size, **options):
    (case,) = symcheck.generate(family, size, **options)
    return case


def wait_until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)


def heed_ctrl_c():
    """For a child: a shell that runs the tests in the background has them ignore the signal."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.Error:
        return True


def pigeonhole(holes):
    """A race on which no solver finishes: one pigeon more than there are holes."""
    pigeons = [[holes * pigeon + hole + 1 for hole in range(holes)] for pigeon in range(holes + 1)]
    apart = [[-a[hole], -b[hole]] for a, b in combinations(pigeons, 2) for hole in range(holes)]
    return from_formula(holes * (holes + 1), pigeons + apart)
