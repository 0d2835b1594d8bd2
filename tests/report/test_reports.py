"""The terminal report and the HTML page, and that users' names stay text in every output."""

import json
import sys
from html.parser import HTMLParser

import pytest
import z3
from known import EXAMPLES, ROOT, SMALL, case_of, named, sample

import symcheck
from symcheck import Action, Interaction, Machine, Protocol, Transition
from symcheck.report.chart import chart
from symcheck.report.diagnostics import diagnostics

NAMES = ["<script>", "[red]", 'a"b', "|x|", "<b>x</b>", "a\\N", "&amp;", "{{7*7}}", ") (exit) ;", "名前"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text, self.drawn, self.open = [], [], "", [], None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self.open = tag

    def handle_data(self, data):
        self.text += data
        if self.open == "text":
            self.drawn.append(data.strip())


def race(name):
    """Figure 1, with the name as a role, a label and a state."""
    protocol = Protocol([Interaction(0, "q", name, name, 1), Interaction(1, "r", name, name, 2)])
    early, late = Action("r", "?", name), Action("q", "?", name)
    steps = [Transition(name, late, "s1"), Transition(name, early, "s1"), Transition("s1", early, "s2")]
    return protocol, Machine(name, name, ["s2"], steps)


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_the_terminal_json_and_html(name):
    result = symcheck.refine(*race(name), decorations=True)
    assert f"in state {name}, {name} can receive {name} from r" in symcheck.to_text(result)
    assert json.loads(json.dumps(symcheck.to_json(result)))["violations"][0]["state"] == name
    page, plain = (
        Page(symcheck.to_html(result)),
        Page(symcheck.to_html(symcheck.refine(*race("x"), decorations=True))),
    )
    assert page.tags == plain.tags
    assert f"in state {name}, {name} can receive {name} from r" in page.text
    assert f"r?{name}" in page.drawn


@pytest.mark.parametrize("name", [*NAMES, "two\nlines", "\ud800"])
@pytest.mark.parametrize("to", ["smtlib", "dimacs"])
def test_names_stay_text_in_queries(name, to):
    files = symcheck.encode("refine", *race(name), to=to)
    answers = {}
    for query in json.loads(files["queries.json"])["queries"]:
        assert files[query["file"]].isascii()
        solver = z3.Solver()
        solver.from_string(
            files[query["file"]][files[query["file"]].find("p cnf") if to == "dimacs" else 0 :]
        )
        answers[query["file"].split(".")[0][3:]] = str(solver.check()) == query["passes_if"]
    assert [topic for topic, passes in answers.items() if not passes] == ["refine-race"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("to", ["csm", "dot", "json"])
def test_names_stay_text_in_written_machines(name, to):
    machines = symcheck.project(race(name)[0]).machines
    assert tuple(symcheck.parse_machines(symcheck.format_machines(machines, to))) == machines


def test_colour_is_never_taken_from_a_name_and_controls_are_spelt_out(cli, monkeypatch, tmp_path):
    protocol, machine = race("[red]\x1b[2J\u202e")
    (tmp_path / "g.json").write_text(symcheck.format_protocol(protocol, "json"))
    (tmp_path / "m.csm").write_text(symcheck.format_machines([machine]))
    assert "\x1b" not in cli("refine", "g.json", "m.csm").out
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    coloured = cli("refine", "g.json", "m.csm").out
    assert (
        "\x1b[1;31m" in coloured
        and "in state [red]\\x1b[2J\\u202e, " in coloured
        and "\x1b[2J" not in coloured
    )


def test_the_page_needs_nothing_else(cli, tmp_path):
    files = EXAMPLES / "checkout/checkout.gt", EXAMPLES / "checkout/eager-shop.csm"
    ran = cli("refine", *files, "--html", "report.html", "--json")
    page = Page((tmp_path / "report.html").read_text())
    assert ran.code == 1 and "decorations" not in ran.json
    assert (
        not {"script", "link", "img"} & set(page.tags) and not {"src", "href"} & dict(page.attributes).keys()
    )
    assert "Decorations" in page.text and ("stroke", "#c4281c") in page.attributes


def test_without_the_drawing_extra_the_page_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    page = Page(symcheck.to_html(named("fig1-racing-sender").run()))
    assert "pip install pygraphviz" in page.text and "m" in page.drawn


def test_the_arrows_of_a_race_cross():
    drawn = chart(named("fig1-racing-sender").run().violations[0])
    wrong, overtaken = drawn.arrows
    assert (wrong.kind, overtaken.kind) == ("wrong", "in-flight")
    share = (overtaken.x1 - wrong.x1) / (wrong.x2 - wrong.x1)
    assert (
        0 < share < 1 and overtaken.y1 < wrong.y1 + share * (wrong.y2 - wrong.y1) and overtaken.y2 > wrong.y2
    )


@pytest.mark.parametrize("rules", ["exact", "paper"])
def test_every_kind_of_result_renders(rules):
    for row in sample(SMALL[::12], 3):
        result = case_of(row).run(rules=rules, decorations=True)
        page, text = Page(symcheck.to_html(result)), symcheck.to_text(result)
        assert all(
            message in page.text and message in text
            for diagnostic in diagnostics(result)
            for message in (diagnostic.main.message, *diagnostic.also)
        )
        assert f"\n{result.verdict}: " in f"\n{text}"


def test_a_very_long_line_is_shown_in_windows():
    protocol = symcheck.parse_protocol("".join(f"p->q:m{n}. " for n in range(400)) + "0")
    (machine,) = symcheck.project(protocol, ["q"]).machines
    machine = symcheck.parse_machines(
        symcheck.format_machines([machine.with_transitions(machine.transitions[:-1])])
    )
    result = symcheck.refine(protocol, machine)
    lines = symcheck.to_text(result).splitlines()
    assert max(map(len, lines)) < 140 and len(lines) < 70
    (marked,) = (n for n, line in enumerate(lines) if "^ the protocol offers this" in line)
    source = next(line for line in reversed(lines[:marked]) if line.startswith(" 1 |"))
    assert source[lines[marked].index("^") :].startswith("p->q:m399.")
    assert "steps left out" in Page(symcheck.to_html(result)).text


def test_a_chart_of_twenty_roles_has_those_that_matter_side_by_side_and_the_page_names_its_input(
    cli, tmp_path
):
    files = [ROOT / f"tests/cases/faults/twenty-roles.{kind}" for kind in ("gt", "csm")]
    result = symcheck.verify(symcheck.read_protocol(files[0]), symcheck.read_machines(files[1]), "Coord")
    drawn = chart(result.violations[0])
    assert next(iter(drawn.lanes)) == "Coord" and {"Worker9", "16 other roles"} < drawn.lanes.keys()
    assert drawn.width < 900 and drawn.height < 1100 and "wrong" in {arrow.kind for arrow in drawn.arrows}
    assert all(str(file) in Page(symcheck.to_html(result)).text for file in files)
    assert (
        cli("check", files[0], "--html=r.html").code == 0
        and str(files[0]) in (tmp_path / "r.html").read_text()
    )
