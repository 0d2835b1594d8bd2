"""`--chart`, and the picture of a protocol."""

import json
import re
from xml.etree import ElementTree

import pytest
from known import EXAMPLES, SMALL, case_of, generated, sample

import symcheck
from symcheck.report.outline import outline

LINE = re.compile(
    (
        r"sequenceDiagram|participant r\d+ as TEXT|r\d+(->>|--\))r\d+: TEXT|Note over r\d+(,r\d+)?: TEXT"
        r"|alt TEXT|else|end|rect rgba\([\d, .]+\)"
    ).replace("TEXT", r"([^;#%<>:{}$`\"&]|#\d+;)+")
)


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def require_mermaid(text):
    lines = [line.strip() for line in text.splitlines()]
    assert all(map(LINE.fullmatch, lines)), text
    assert lines.count("end") == sum(line.startswith(("alt ", "rect ")) for line in lines)


def test_every_known_case_has_both_pictures():
    for row in sample(SMALL[::6], 3):
        result = case_of(row).run(engine="fixpoint")
        if result.protocol.interactions:
            assert texts(symcheck.to_chart(result))
            require_mermaid(symcheck.to_chart(result, "mermaid"))


@pytest.mark.parametrize("name", ["<b>&amp;</b>", "a;b #1 %%", "end", "x\ny", "$$x$$", "", "wrap:名前"])
@pytest.mark.parametrize("text", ["R->p:N. 0", "(R->p:N. 0 + R->r:a. p->s:N. 0)"])
def test_names_stay_text(name, text):
    protocol = symcheck.parse_protocol(
        text.replace("R", json.dumps(f"{name}!")).replace("N", json.dumps(name))
    )
    result = symcheck.check(protocol)
    assert f"{name}!".replace("\n", "\\n") in texts(symcheck.to_chart(result))
    require_mermaid(symcheck.to_chart(result, "mermaid"))


def test_an_outline_has_each_interaction_once_with_its_loops():
    rows = outline(symcheck.parse_protocol("mu t. a->b:ask. (b->a:no. t + b->a:yes(int). 0)")).rows
    assert [row.text for row in rows] == [
        "L1",
        "ask",
        "b chooses",
        "no",
        "go to L1",
        "or",
        "yes(int)",
        "end",
        "",
    ]


@pytest.mark.parametrize(("family", "size"), [("votes", 40), ("chain", 2000), ("api", 300)])
def test_a_large_protocol_is_cut_short_and_says_so(family, size):
    result = symcheck.check(generated(family, size).read().protocol, engine="fixpoint")
    assert any("more interactions are left out" in text for text in texts(symcheck.to_chart(result)))
    require_mermaid(symcheck.to_chart(result, "mermaid"))


def test_a_trace_among_many_roles_keeps_the_last_few():
    ring = "".join(f"r{n}->r{n + 1}:m. " for n in range(20))
    result = symcheck.check(symcheck.parse_protocol(f"{ring}(r20->p:a. 0 + r20->r:a. p->s:a. 0)"))
    assert symcheck.to_chart(result, "mermaid").count("participant") <= 8


def test_the_page_of_a_protocol_that_holds_draws_it():
    page = symcheck.to_html(symcheck.check(symcheck.read_protocol(EXAMPLES / "checkout/checkout.gt")))
    assert "<svg" in page and ">buyer chooses</text>" in page and ">parcel</text>" in page


def test_the_name_of_the_file_picks_the_format(cli, tmp_path):
    for name, opening in (
        ("a.svg", "<svg"),
        ("a.mmd", "sequenceDiagram"),
        ("a.md", "```mermaid\nsequenceDiagram"),
    ):
        assert cli("check", EXAMPLES / "paper/mixed-choice.gt", "--chart", name).code == 1
        assert (tmp_path / name).read_text().startswith(opening)
    assert cli("check", EXAMPLES / "paper/mixed-choice.gt", "--chart", "a.png").code == 2
    ran = cli("compatible", EXAMPLES / "crossing/time-out.csm", "--chart", "b.svg")
    assert ran.code == 0 and "no trace" in ran.err and not (tmp_path / "b.svg").exists()
