"""Carrying out errands on a Dask cluster."""

import math
import threading
import time
import warnings
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, wait

from irpkit.core.errors import InputError
from irpkit.core.run import Run
from irpkit.experiments.running.errands import (
    COPIED,
    IMPORTED,
    OTHER_CODE,
    POLL,
    Done,
    Errand,
    carry_out_elsewhere,
    packed,
)
from irpkit.experiments.running.store import Row

PATIENCE = 60  # seconds until a cluster without workers is reported


def on_cluster(errands: deque[Errand], scheduler: str, stop: threading.Event) -> Done:
    """After a worker has died a few times, Dask gives up on all its runs, also on those that only waited
    there. These `suspects` are tried again at the end, one at a time, so that only the culprit fails."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask: install irpkit with its `cluster` extra") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler {scheduler}: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        again: deque[tuple[Errand, int]] = deque()
        running: dict[Future[Row | None], tuple[Errand, int]] = {}
        suspects: deque[tuple[Errand, int]] = deque()
        alone = False
        last_worker_seen = time.monotonic()
        while (errands or again or running or suspects) and not stop.is_set():
            if not (errands or again or running):
                again.append(suspects.popleft())
                alone = True
            if client.status != "running":
                raise InputError(f"lost the scheduler {scheduler}; the finished runs are kept")
            if threads := sum(client.nthreads().values()):
                last_worker_seen = time.monotonic()
            elif time.monotonic() - last_worker_seen > PATIENCE:  # no error: workers may be in a queue
                last_worker_seen = math.inf
                warnings.warn(f"{scheduler} has no workers; the sweep waits for some", stacklevel=1)
            while (errands or again) and len(running) < 2 * max(1, threads):
                errand, way = again.popleft() if again else (errands.popleft(), IMPORTED)
                running[executor.submit(_unless_cancelled, packed(errand, way == COPIED))] = errand, way
            for future in wait(running, POLL, FIRST_COMPLETED).done:
                errand, way = running.pop(future)
                cause = "cancelled" if future.cancelled() else future.exception()
                if isinstance(cause, KilledWorker) and not alone:
                    suspects.append((errand, way))
                elif cause:
                    yield errand, errand.task.failed(f"the cluster gave up: {cause}")
                elif future.result() is None and way == IMPORTED:
                    again.append((errand, COPIED))
                else:
                    yield errand, future.result() or errand.task.failed(OTHER_CODE)


def _unless_cancelled(parcel: bytes) -> Row | None:
    """On a worker: do an errand, but stop once nobody waits for it. Dask itself never stops a task."""
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def watch(run: Run) -> None:
        if state.state == "cancelled":
            run.stop.set()

    try:
        return carry_out_elsewhere(parcel, watch)
    except KeyboardInterrupt:  # Dask would take this as the signal to shut the worker down
        raise RuntimeError("the run was interrupted") from None
