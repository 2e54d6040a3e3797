"""Where errands are carried out: in this process, in a pool of processes, or on a Dask cluster.

Each function yields an errand with its row as soon as that is done, and gives up the runs under way when it
is closed or when `stop` is set. Meanwhile the caller may add errands to the queue. On a cluster, a run can
be given up only when it looks at its clock, which a user's plain function never does.
"""

import os
import secrets
import sys
import threading
import warnings
from collections import Counter, deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.util import is_exiting
from typing import Any

from irpkit.core.run import Run
from irpkit.experiments.running.cluster import on_cluster
from irpkit.experiments.running.code import Code, functions_of
from irpkit.experiments.running.errands import COPIED, HERE, POLL, Done, Errand, carry_out, packed
from irpkit.experiments.running.worker import Answer, Worker, WorkerLeft, room_for_workers
from irpkit.problems.solving import compile_method

_idle: list[Worker] = []  # those that have run only our own code are kept, with their kernels loaded
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)


@dataclass
class Crew:
    """The workers of one sweep, or of one tuning.

    Those that run a user's code are started for it and end with it. So they have the present folder and
    environment, and remember nothing of an earlier sweep.
    """

    name: str = field(default_factory=lambda: secrets.token_hex(8))
    idle: list[Worker] = field(default_factory=list)
    ways: Counter[Code] = field(default_factory=Counter)  # IMPORTED at first
    outcomes: dict[Any, str] = field(default_factory=dict)  # of its probes; see `reuse.Prober`

    def work(self, errands: deque[Errand], jobs: int, scheduler: str | None, stop: threading.Event) -> Done:
        tasks = [errand.task for errand in errands]
        functions = (each for task in tasks for each in functions_of(task.instance, task.parameters))
        for function in {each.function: each for each in functions}.values():
            function.prepare()  # if it cannot be compiled, say so once and at once
        if scheduler and errands:
            return on_cluster(errands, scheduler, stop)
        for problem, name, method in {(task.instance.problem, task.name, task.method) for task in tasks}:
            compile_method(problem, name, method)  # once here, not once in every worker
        return _in_process(errands, stop) if jobs == 1 else _in_pool(errands, jobs, stop, self)

    def close(self) -> None:
        _dismiss(self.idle)


def _dismiss(workers: list[Worker]) -> None:
    while workers:
        workers.pop().dismiss()


def _in_process(errands: deque[Errand], stop: threading.Event) -> Done:
    def watch(run: Run) -> None:
        if stop.is_set():
            run.stop.set()

    try:
        while errands and not stop.is_set():
            errand = errands.popleft()
            yield errand, carry_out(errand, watch)
    except KeyboardInterrupt:
        if not stop.is_set():
            raise


def _in_pool(errands: deque[Errand], jobs: int, stop: threading.Event, crew: Crew) -> Done:
    """A run during which a worker dies is tried once more.

    If a worker has other code than this process, a new one is sent a copy of the user's modules. If that
    is not enough, as when a file of irpkit was edited, only this process can make the run.
    """
    idle = crew.idle if any(errand.task.code.users for errand in errands) else _idle
    jobs = _within_file_limit(jobs, len(errands), len(idle))
    running: dict[Future[Answer], tuple[Errand, int, Worker]] = {}
    crashed: set[str] = set()  # the keys of the tasks during which a worker has died
    ours: list[Errand] = []
    try:
        while jobs and (errands or running) and not stop.is_set():
            while errands and len(running) < jobs:
                way = crew.ways[errands[0].task.code]
                if way == HERE:
                    ours.append(errands.popleft())
                    continue
                parcel = packed(errands[0], copy=way == COPIED)
                try:
                    worker = _hire(idle)
                except (OSError, RuntimeError) as error:
                    _say_fewer(len(running), jobs, f"no further one could be started ({error})")
                    jobs = len(running)
                else:
                    running[worker.submit(parcel)] = errands.popleft(), way, worker
            for future in wait(running, POLL, FIRST_COMPLETED).done:
                errand, way, worker = running.pop(future)
                task = errand.task
                if is_exiting():  # Python ends our workers, and would wait for new ones
                    return
                if death := future.exception():
                    worker.dismiss()
                    if isinstance(death, WorkerLeft):
                        errands.appendleft(errand)
                    elif task.key in crashed:
                        yield errand, task.failed(f"the worker died twice: {death}")
                    else:
                        crashed.add(task.key)
                        errands.append(errand)
                elif answer := future.result():
                    idle.append(worker)
                    yield errand, task.failed(answer) if isinstance(answer, str) else answer
                else:
                    worker.dismiss()
                    _dismiss(idle)  # they may be as outdated
                    crew.ways[task.code] = max(crew.ways[task.code], way + 1)
                    errands.appendleft(errand)
    finally:
        for *_, worker in running.values():
            worker.dismiss()
    if ours:
        warnings.warn(
            f"the code of {ours[0].task.name} in this Python differs from its files, which workers read, "
            "or cannot be copied to them. So its runs are made here, one at a time. If you have edited a "
            "file, restart the kernel to use all cores",
            stacklevel=1,
        )
        errands.extend(ours)
    yield from _in_process(errands, stop)


def _hire(idle: list[Worker]) -> Worker:
    """An idle worker, or else a new one."""
    with suppress(IndexError):  # none is left; a sweep in another thread takes them too
        while not (worker := idle.pop()).alive:
            worker.dismiss()
        return worker
    return Worker()


def _within_file_limit(jobs: int, errands: int, idle: int) -> int:
    """How many workers to use. With none, the runs are made in this process."""
    room = idle + max(0, room_for_workers())
    if room < min(jobs, errands):
        _say_fewer(room, jobs, "the limit on open files allows no more; `ulimit -n` raises it")
    return min(jobs, room)


def _say_fewer(used: int, wanted: int, cause: str) -> None:
    warnings.warn(f"the sweep uses {max(1, used)} of {wanted} processes, since {cause}", stacklevel=1)
