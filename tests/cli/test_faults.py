"""Small inputs of the kinds that people write, each with its exit code and what the output must say."""

import csv
import re

import pytest
from known import ROOT, WHOLE

FAULTS = ROOT / "tests/cases/faults"
ROWS = list(csv.DictReader((FAULTS / "expected.tsv").read_text().splitlines(), delimiter="\t"))
# These few take longer than all the others together, so only CI runs them.
SLOW = ("repair count-bounded.gt count-buggy.csm", "verify wrap.gt", "check Pantry.nuscr", "check sum30.gt")
ROWS = [row for row in ROWS if WHOLE or not row["arguments"].startswith(SLOW)]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["arguments"])
def test_a_listed_input_gets_its_answer(cli, monkeypatch, row):
    monkeypatch.chdir(FAULTS)
    ran = cli(*row["arguments"].split())
    assert str(ran.code) in row["exit"].split("|") and re.search(row["output matches"], ran.out + ran.err)
