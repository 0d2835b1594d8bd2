"""The workers of a batch on Dask distributed. Needs the `dask` extra, here and on each worker."""

from __future__ import annotations

import multiprocessing
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from dataclasses import replace
from typing import Any

from symcheck.campaign.batches.worker import Job, Lines, Workers, lost
from symcheck.model.errors import InputError, Undecided
from symcheck.model.limits import DEFAULT_LIMITS

_kept = threading.local()


def _answer_remotely(bundle: list[Job]) -> Lines:
    """Dask cannot stop a task, so each of its threads hands its jobs to a process that can be killed."""
    megabytes = bundle[0].megabytes
    if getattr(_kept, "megabytes", 0) != megabytes:
        if hasattr(_kept, "workers"):
            _kept.workers.close()
        # Dask's workers are daemons, which may have no children lest they leave orphans. Ours leave none.
        multiprocessing.current_process().daemon = False
        _kept.workers, _kept.megabytes = Workers(1, megabytes), megabytes
    workers: Workers = _kept.workers
    future = workers.submit(bundle)
    while not wait([future], timeout=0.5).done:
        if _is_abandoned():
            future.cancel()
            return [None] * len(bundle)
    return workers.lines(bundle, future)


def _is_abandoned() -> bool:
    """Whether the batch that sent this task has gone. Its case might otherwise hold the thread for ever."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


class Cluster:
    """As `Workers`. No shared file system is assumed: files are read here, and travel with their job."""

    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            hint = "install symcheck's extra `dask`: pip install distributed"
            raise InputError("--scheduler needs Dask distributed", hint=hint) from None
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            hint = "start one with `dask scheduler`, and give the address that it prints"
            raise InputError(f"no Dask scheduler answers at {address}: {error}", hint=hint) from None
        if not (threads := sum(self._client.nthreads().values())):
            notify(f"the scheduler has no worker yet; waiting for one (`dask worker {address}`)")
        # Workers may yet join, and a task takes a while to reach one.
        self.count = max(8, threads)
        self._remote: dict[Future[Lines], Any] = {}

    def submit(self, bundle: list[Job]) -> Future[Lines]:
        future: Future[Lines] = Future()
        job = bundle[0]
        if job.case.has_files:  # Such a job is always alone in its bundle.
            try:
                bundle = [replace(job, inputs=job.case.read(job.options.get("limits", DEFAULT_LIMITS)))]
            except InputError as error:
                future.set_result([job.failed(error)])
                return future

        # The result is fetched in `lines`: in Dask's callback thread, a fetch could outlast Ctrl-C.
        self._remote[future] = self._client.submit(_answer_remotely, bundle, pure=False)
        self._remote[future].add_done_callback(lambda _: future.set_result([]))
        return future

    def lines(self, bundle: list[Job], future: Future[Lines]) -> Lines:
        try:
            lines: Lines = self._remote.pop(future, future).result()
            return lines
        except self._dask.KilledWorker:
            return lost(bundle, "every Dask worker that took this case died")
        except (CancelledError, OSError, ImportError) as error:
            first_line = str(error).partition("\n")[0]
            raise Undecided(
                f"the cluster failed ({type(error).__name__}: {first_line}); "
                "each worker needs symcheck installed, and --resume goes on from here"
            ) from None

    def close(self) -> None:
        self._client.close()
