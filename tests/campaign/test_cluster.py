"""Batches on a Dask cluster that is started by the manual's commands, on the loopback interface."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
from batches import ENDLESS, GOOD, lines_in, manifest, results, workers_of
from known import ROOT, SMALL, heed_ctrl_c, only_in_ci, wait_until


class Dask:
    def __init__(self, folder, stack):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.folder, self.stack, self.address = folder, stack, f"tcp://127.0.0.1:{self.port}"
        # The workers run in another folder, so a relative path means nothing to them.
        (folder / "remote").mkdir()

    def start(self, *words, cwd="remote", path=ROOT, **settings):
        process = subprocess.Popen(
            [sys.executable, "-m", *words], cwd=self.folder / cwd, env=os.environ | {"PYTHONPATH": str(path)},
            start_new_session=True, preexec_fn=heed_ctrl_c, **settings,
        )  # fmt: skip
        self.stack.callback(kill, process)
        return process

    def manual(self, part, **settings):
        text = (ROOT / "docs/batches.md").read_text().replace("8786", str(self.port))
        words = shlex.split(
            re.search(rf"(?m)^(dask {part} .*) &$", text)[1].replace("nthreads 2", "nthreads 1")
        )
        return self.start(*words, **settings)

    def batch(self, *rows, options=()):
        manifest(*rows, name=self.folder / "m.jsonl")
        words = "batch", "m.jsonl", "--out", "out.jsonl", "--overwrite", "--scheduler", self.address, *options
        return self.start("symcheck", *words, cwd=".", stderr=subprocess.PIPE, text=True)


def kill(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def family(process):
    return [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]


def runner_of(worker):
    """The process in which a Dask worker's thread runs our cases."""
    return [child for nannied in workers_of(worker) for child in workers_of(nannied)]


def is_busy(worker):
    with suppress(psutil.Error):
        return any(runner.cpu_percent(0.2) > 20 for runner in runner_of(worker))


@only_in_ci
def test_a_cluster_through_its_life(tmp_path):
    from distributed import Client

    out, endless = tmp_path / "out.jsonl", ("--engine", "fixpoint")
    with ExitStack() as stack:
        dask = Dask(tmp_path, stack)
        scheduler, first = dask.manual("scheduler"), dask.manual("worker")
        client = stack.enter_context(Client(dask.address, timeout=60))
        client.wait_for_workers(1, timeout=60)
        sockets = [s for p in (scheduler, first) for member in family(p) for s in member.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}

        # A worker that joins late takes what the first, which is busy for ever, has not begun.
        (tmp_path / "here.gt").write_text("p->q:m. 0")
        rows = [
            *SMALL[:60],
            {"id": "file", "command": "check", "protocol_file": "here.gt", "verdict": "holds"},
        ]
        batch = dask.batch(ENDLESS, *rows, options=endless)
        wait_until(lambda: is_busy(first))
        second = dask.manual("worker")
        wait_until(lambda: lines_in(out) == len(rows))
        assert {r["id"]: r["verdict"] for r in rows} == {
            name: r["verdict"] for name, r in results(out).items()
        }

        # A dead worker's case goes to another, whose own idle process has died meanwhile.
        runner_of(second)[0].kill()
        kill(first)
        wait_until(lambda: is_busy(second))

        # An interrupted batch must not leave its case on the one thread that is left.
        batch.send_signal(signal.SIGINT)
        assert batch.wait(60) == 130
        assert dask.batch(GOOD).wait(60) == 0

        # A tool gets the text of a file that only this folder has, and must be on the worker's host.
        assert dask.batch(rows[-1], options=["--decider=x=grep -q p {protocol}", "--repeat=2"]).wait(60) == 0
        assert len(results(out)["file"]["deciders"]["x"]["runs"]) == 2
        batch = dask.batch(GOOD, options=["--decider=x=nonesuch {protocol}"])
        assert batch.wait(60) == 2 and "on the Dask worker" in batch.stderr.read()
        batch = dask.batch(GOOD, options=["--decider=x=sh -c 'echo $$ > pid; exec sleep 600' {protocol}"])
        wait_until(lambda: lines_in(tmp_path / "remote/pid"))
        batch.send_signal(signal.SIGINT)
        assert batch.wait(60) == 130
        wait_until(lambda: not psutil.pid_exists(int((tmp_path / "remote/pid").read_text())))

        batch = dask.batch(GOOD, options=["--solver", "nonesuch"])
        assert batch.wait(60) == 2 and "on the Dask worker" in batch.stderr.read()

        other = tmp_path / "other"
        shutil.copytree(ROOT / "symcheck", other / "symcheck")
        with (other / "symcheck/model/version.py").open("a") as file:
            file.write('VERSION = "0.0.1"\n')
        stranger = dask.manual("worker", path=other)
        client.wait_for_workers(2, timeout=60)
        batch = dask.batch(ENDLESS)
        assert batch.wait(60) == 2 and "has symcheck 0.0.1" in batch.stderr.read()
        assert list(results(out)) == ["good"]
        kill(stranger)
        wait_until(lambda: len(client.nthreads()) == 1)
        client.close()

        batch = dask.batch(ENDLESS, options=endless)
        wait_until(lambda: is_busy(second))
        kill(scheduler)
        assert batch.wait(90) == 3
        assert re.fullmatch(r"unknown: the Dask scheduler at \S+ was lost .*\n", batch.stderr.read())
