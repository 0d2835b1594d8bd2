"""The manual's examples are run, and must print what it shows. `...` stands for any text in one line."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from known import EXAMPLES, ROOT, WHOLE

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("encodings/*.md"))]


def blocks(language):
    return [
        pytest.param(text, id=f"{page.relative_to(ROOT)}-{number}")
        for page in PAGES
        for number, text in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))
    ]


@pytest.fixture
def run(tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    environment = {name: value for name, value in os.environ.items() if name != "FORCE_COLOR"}
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "LC_ALL": "C"}
    return lambda *words: subprocess.run(
        words, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


# Those of `crosscheck` start a program for each of many cases.
TRANSCRIPTS = [block for block in blocks("console") if WHOLE or "crosscheck.md" not in block.id]


@pytest.mark.parametrize("transcript", TRANSCRIPTS)
def test_a_transcript_shows_the_real_output(run, transcript):
    for step in re.split(r"^\$ ", transcript, flags=re.MULTILINE)[1:]:
        command, shown = step.split("\n", 1)
        printed = run("sh", "-c", command).stdout
        assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), printed), f"$ {command}\n{printed}"


@pytest.mark.parametrize("program", blocks("python"))
def test_a_program_runs(run, program):
    ran = run(sys.executable, "-c", program)
    assert ran.returncode == 0, ran.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\(([^)#]*)#?([^)]*)\)", re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text())
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
