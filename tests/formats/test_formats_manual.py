"""The examples on the manual's page are valid input."""

import re
from pathlib import Path

from symcheck.formats import parse_machines, parse_protocol

PAGE = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?s)```(\w*)\n(.*?)```", PAGE)


def test_every_example_is_read():
    blocks = [text for kind, text in BLOCKS if kind not in ("console", "scribble")]
    term, drawn, csm, dot, local_protocol, local_type, kmc, json_protocol, json_machines = blocks
    assert parse_protocol(drawn) == parse_protocol(json_protocol)
    assert parse_machines(local_protocol) == parse_machines(local_type)
    assert [len(parse_protocol(text).interactions) for text in (term, json_protocol)] == [4, 3]
    assert parse_machines(csm) == parse_machines(dot)
    assert [parse_machines(text, roles="AB")[0].role for text in (kmc, json_machines)] == ["A", "A"]


def test_the_statements_after_a_loop_run_as_the_page_says():
    tail, meter = (parse_protocol(text) for kind, text in BLOCKS if kind == "scribble")
    assert {edge.label for edge in tail.interactions} == {"tick", "hello"}
    assert {edge.label for edge in meter.interactions if edge.data.guard} == {"tick", "report"}
