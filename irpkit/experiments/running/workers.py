"""Where tasks run: in this process, in a pool of processes, or on a Dask cluster.

Each function yields a row as soon as its run ends, and gives up the runs under way when it is
closed or when `stop` is set.
"""

import atexit
import math
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import cloudpickle
import loky

from irpkit.core.errors import InputError
from irpkit.core.run import Run
from irpkit.experiments.running.code import Code
from irpkit.experiments.running.store import Row
from irpkit.experiments.running.task import OTHER_CODE, Task, perform, perform_elsewhere

Rows = Generator[Row, None, None]

POLL = 0.1  # seconds between looks at `stop`
PATIENCE = 60  # seconds until a cluster without workers is reported
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}

_idle: list[Any] = []  # workers are kept between sweeps, with their kernels loaded
atexit.register(_idle.clear)  # while loky can still close them in peace


def in_process(tasks: list[Task], stop: threading.Event) -> Rows:
    def watch(run: Run) -> None:
        if stop.is_set():
            run.stop.set()

    try:
        for task in tasks:
            if not stop.is_set():
                yield perform(task, watch)
    except KeyboardInterrupt:
        if not stop.is_set():
            raise


def in_pool(tasks: list[Task], jobs: int, stop: threading.Event) -> Rows:
    """Each worker has an executor to itself, so that its death breaks no other run.

    If a worker has other code than this process, a new one is sent a copy of the user's modules. If that
    is not enough, as when a file of irpkit was edited, only this process can make the run.
    """
    waiting, ours = deque((task, False) for task in tasks), list[Task]()
    running: dict[Future[Row], tuple[Task, bool, Any]] = {}
    copied = set[Code]()  # code that the workers lack, and that is therefore sent as a copy
    foreign = set[Code]()  # code that they cannot run even from a copy
    try:
        while (waiting or running) and not stop.is_set():
            while waiting and len(running) < jobs:
                task, retried = waiting.popleft()
                if task.code in foreign:
                    ours.append(task)
                    continue
                task = task.with_copy() if task.code in copied else task
                worker, future = _submit(task)
                running[future] = task, retried, worker
            for future in wait(running, POLL, FIRST_COMPLETED).done:
                task, retried, worker = running.pop(future)
                error = future.exception()
                if not error and future.result()["error"] == OTHER_CODE:
                    while _idle and task.code not in copied:  # the kept workers may be as outdated
                        _idle.pop().shutdown(wait=False)
                    worker.shutdown(wait=False)
                    (copied if task.copy is None else foreign).add(task.code)
                    waiting.appendleft((task, retried))
                elif not isinstance(error, loky.BrokenProcessPool):
                    _idle.append(worker)
                    yield (task.failed(f"{type(error).__name__}: {error}") if error else future.result())
                elif retried:
                    yield task.failed(f"the worker died twice: {str(error).splitlines()[0]}")
                else:
                    waiting.append((task, True))
    finally:
        for _, _, worker in running.values():
            worker.shutdown(wait=False, kill_workers=True)
    if ours:
        warnings.warn(
            f"the code of {ours[0].name} in this Python differs from its files, which workers read, so its "
            "runs are made here, one at a time. To use the files and all cores, restart the kernel",
            stacklevel=1,
        )
        yield from in_process(ours, stop)


def _submit(task: Task) -> tuple[Any, Future[Row]]:
    while _idle:
        try:
            worker = _idle.pop()
            return worker, worker.submit(perform_elsewhere, task)
        except (loky.BrokenProcessPool, IndexError):  # it died while idle, or another sweep took it
            continue
    worker = loky.ProcessPoolExecutor(
        1, timeout=300, initializer=_start_worker, initargs=(os.getpid(),), env=ONE_THREAD
    )
    return worker, worker.submit(perform_elsewhere, task)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def follow() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


def on_cluster(tasks: list[Task], scheduler: str, stop: threading.Event) -> Rows:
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
        executor, waiting = client.get_executor(pure=False), deque(tasks)
        running: dict[Future[Row], Task] = {}
        suspects, alone, last_worker_seen = deque[Task](), False, time.monotonic()
        while (waiting or running or suspects) and not stop.is_set():
            if not waiting and not running:
                waiting, alone = deque([suspects.popleft()]), True
            if client.status != "running":
                raise InputError(f"lost the scheduler {scheduler}; the finished runs are kept")
            if threads := sum(client.nthreads().values()):
                last_worker_seen = time.monotonic()
            elif (
                time.monotonic() - last_worker_seen > PATIENCE
            ):  # no error, since workers may be in a queue
                last_worker_seen = math.inf
                warnings.warn(f"{scheduler} has no workers; the sweep waits for some", stacklevel=1)
            while waiting and len(running) < 2 * max(1, threads):
                task = waiting.popleft()
                running[executor.submit(_perform_pickled, cloudpickle.dumps(task))] = task
            for future in wait(running, POLL, FIRST_COMPLETED).done:
                task = running.pop(future)
                cause = "cancelled" if future.cancelled() else future.exception()
                if isinstance(cause, KilledWorker) and not alone:
                    suspects.append(task)
                elif not cause and future.result()["error"] == OTHER_CODE and task.copy is None:
                    waiting.append(task.with_copy())
                else:
                    yield task.failed(f"the cluster gave up: {cause}") if cause else future.result()


def _perform_pickled(task: bytes) -> Row:
    return perform_elsewhere(cloudpickle.loads(task))
