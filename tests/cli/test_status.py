"""Long work shows its stage on a terminal, and nothing in a pipe."""

import os
import pty
import subprocess
from contextlib import suppress

from known import EXAMPLES, SYMCHECK, generated


def on_a_terminal(*words):
    ours, theirs = pty.openpty()
    shown = b""
    with subprocess.Popen(
        [*SYMCHECK, *words], stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    return shown.decode()


def test_a_long_check_shows_its_stage_and_then_erases_it(tmp_path):
    (tmp_path / "g.gt").write_text((case := generated("sat", 30)).protocol)
    (tmp_path / "p.csm").write_text(case.machines)
    words = "refine", tmp_path / "g.gt", tmp_path / "p.csm", "--engine=fixpoint", "--timeout=2"
    with subprocess.Popen([*SYMCHECK, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as piped:
        shown = on_a_terminal(*words)
        assert "s] checking the machines, fixpoint, 0 of 1 roles" in shown and shown.endswith("\r\x1b[K")
        assert piped.stderr.read() == b""


def test_a_search_tells_its_best_so_far(cli, monkeypatch):
    from symcheck.model.progress import PROGRESS, Progress

    told = []
    monkeypatch.setattr(
        Progress,
        "__setattr__",
        lambda self, *pair: told.append(str(PROGRESS)) or object.__setattr__(self, *pair),
    )
    cli("project", EXAMPLES / "paper/g1.gt", "--smallest", "--role=p")
    cli("repair", EXAMPLES / "checkout/checkout.gt", EXAMPLES / "checkout/eager-shop.csm")
    assert {"best so far: 2 states", "best so far: 1 edit"} <= {line.partition("; ")[2] for line in told}
