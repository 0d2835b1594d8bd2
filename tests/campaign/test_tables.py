"""Sweeps, and the table, the CSV and the plot of their results."""

import csv
import json
from collections import Counter
from dataclasses import replace

import pytest
from batches import GOOD, manifest
from known import only_in_ci

import symcheck
from symcheck.campaign.batches.jobs import Job
from symcheck.campaign.batches.plot import to_plot
from symcheck.campaign.batches.summary import to_csv
from symcheck.campaign.batches.table import to_table
from symcheck.cli.summaries import batch_lines

NAME = "=_$\\bad{$|&"
TIME_OUT = {
    "verdict": "unknown",
    "cause": "time-out",
    "reason": "the time limit of 9 s ran out",
    "seconds": 9,
}


def result(name, entry, **labels):
    sizes = {"interactions": 1}
    row = {"id": name, "verdict": "holds", "timings": {"total": 0.5}, "sizes": sizes, **labels}
    return row | {"deciders": {NAME: entry}}


def holds(seconds):
    return {"verdict": "holds", "seconds": seconds, "startup_seconds": 0.25}


ROWS = [
    result(0, TIME_OUT, family="ring", size=100),
    *(result(n, e, family="ring", size=20) for n, e in enumerate([holds(1), holds(2), TIME_OUT], 1)),
    result("[é]μ", {"verdict": "fails", "seconds": 1}),
]


def test_a_sweep_is_its_sizes_one_after_another(cli):
    printed = cli("generate", "ring", "2, 5", "--count", 2).out
    assert printed == "".join(cli("generate", "ring", size, "--count", 2).out for size in (2, 5))
    cases = list(symcheck.read_manifest(manifest(*printed.splitlines())))
    assert [(case.family, case.size) for case in cases] == [("ring", size) for size in (2, 2, 5, 5)]
    assert (
        Job(cases[0], 0, {}, None).digest
        == Job(replace(cases[0], family=None, size=None), 0, {}, None).digest
    )


@pytest.mark.parametrize("sizes", ["5,1", "5,", "2,000", "5;6", "5,5", "1e3"])
def test_a_wrong_size_is_refused_before_any_case_is_printed(cli, sizes):
    assert cli("generate", "ring", sizes)[:2] == (2, "")


def test_a_protocol_alone_is_expected_to_hold_only_if_its_machines_were(cli):
    for variant, verdict in (("plain", "holds"), ("faulty", None)):
        case = json.loads(cli("generate", "random", 6, "--variant", variant, "--command=check").out)
        assert (case["command"], case.get("machines"), case.get("verdict")) == ("check", None, verdict)


def test_a_size_that_is_no_number_costs_only_a_warning(tmp_path):
    (case,) = symcheck.read_manifest(manifest(GOOD | {"size": "large"}, name=tmp_path / "m"))
    assert (case.malformed, case.size) == (None, None) and '"size" is ignored' in case.notes[0]


def test_a_table_marks_what_was_not_solved_and_counts_it_as_slowest():
    text = to_table(ROWS, "md")
    assert [line for line in text.splitlines() if line.startswith("|")] == [
        r"| Family or case | Size | Cases | symcheck | =\_\$\\bad{\$\|\& |",
        "| :-- | --: | --: | --: | --: |",
        "| ring | 20 | 3 | 0.500 | 2.00 (1 time-out) |",
        "| ring | 100 | 1 | 0.500 | time-out |",
        r"| \[é\]μ |  | 1 | 0.500 | disagrees |",
        "| start-up |  |  | left out | 0.250 |",
    ]
    assert "without its start-up" in text and "limit of 9 s" in text


def test_names_stay_text_in_latex_and_csv():
    text = to_table(ROWS, "tex")
    assert r"& =\_\$\textbackslash{}bad\{\$\textbar{}\& \\" in text and r"{[}\'{e}{]}(U+03BC) &" in text
    *_, last = csv.DictReader(to_csv(ROWS).splitlines())
    assert last[f"'{NAME}.disagreement"] == "it says fails, and symcheck holds"


@only_in_ci
@pytest.mark.parametrize(
    ("cactus", "labels"), [(False, ["ring", "other cases"]), (True, ["cases solved, of 5"])]
)
def test_a_plot_names_each_tool_and_panel(cactus, labels):
    notes = []
    picture = to_plot(ROWS, "svg", cactus, notes.append).decode()
    assert notes == [] and all(
        f"<!-- {text} -->" in picture for text in [*labels, NAME.replace("&", "&amp;")]
    )


def test_tied_counts_have_one_order():
    for verdicts in (["unknown", "fails", "holds"], ["holds", "unknown", "fails"]):
        first, *_ = batch_lines(symcheck.Summary(Counter(verdicts)), "out")
        assert first[1][0] == ": 1 holds, 1 fails, 1 unknown"
