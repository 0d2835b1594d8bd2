"""Protocols shaped like faults reported against other tools. Each has its answer on an `expect:` line."""

import re
from pathlib import Path

import pytest
from format_samples import refusal, spanned

import symcheck
from symcheck.formats import read_protocol

REPORTS = Path(__file__).parents[1] / "cases" / "reported"


@pytest.mark.parametrize("path", sorted(REPORTS.glob("*.scr")), ids=lambda path: path.stem)
def test_a_report_gets_its_answer(path):
    (expected,) = re.findall(r"expect: (\w+)", path.read_text(encoding="utf-8"))
    if expected == "refused":
        assert refusal(read_protocol, path).location.file == str(path)
    else:
        assert symcheck.check(read_protocol(path)).verdict == expected


@pytest.mark.parametrize(
    ("number", "cause", "statement"),
    [
        ("01", "Parcel on lines 8 and 10", "Parcel() from Shop to Depot"),
        ("08", "to itself", "Memo() from Teller to Teller"),
        ("12", "`do Defer`", "do Defer(Right, Left)"),
    ],
)
def test_a_refusal_points_at_the_statement_at_fault(number, cause, statement):
    (path,) = REPORTS.glob(f"{number}-*.scr")
    error = refusal(read_protocol, path)
    assert cause in error.message
    assert spanned(error.location) == statement
