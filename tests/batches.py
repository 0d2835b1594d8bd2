"""Manifests, results and workers, for the tests of `batch`."""

import json
from pathlib import Path

import psutil
from known import generated

import symcheck

GOOD = {"id": "good", "command": "check", "protocol": "p->q:m. 0", "verdict": "holds"}
# The fixpoint engine never finishes this one, and its memory grows while it tries.
ENDLESS = generated("sat", 60).to_json() | {"id": "endless"}


def manifest(*rows, name="cases.jsonl"):
    Path(name).write_text("".join((row if isinstance(row, str) else json.dumps(row)) + "\n" for row in rows))
    return name


def results(name="out.jsonl"):
    return {row["id"]: row for row in symcheck.read_results(name)}


def lines_in(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def workers_of(process):
    children = psutil.Process(process.pid).children()
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]
