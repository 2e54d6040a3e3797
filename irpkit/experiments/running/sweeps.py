"""Many runs at once, as a tidy table."""

import json
import os
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

import loky
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike
from irpkit.core.progress import progress_bar
from irpkit.experiments.running.archive import Archive
from irpkit.experiments.running.code import refuse_outdated, refuse_patched
from irpkit.experiments.running.crew import Crew
from irpkit.experiments.running.errands import Errand
from irpkit.experiments.running.grid import Planned, plan_runs
from irpkit.experiments.running.reuse import Prober, confirmed, warn_of_unknown, warn_of_unprobed
from irpkit.experiments.running.store import Store, stem
from irpkit.experiments.running.table import KEY, record, table_of, unwanted
from irpkit.experiments.running.task import Task


def sweep(
    instances: Any,
    methods: Any = ("search",),
    grid: Mapping[str, Any] | None = None,
    seeds: Iterable[int] = (0,),
    *,
    seconds: Any = None,
    iterations: Any = None,
    target: Any = None,
    start: Any = None,
    jobs: int | None = None,
    store: PathLike | None = None,
    scheduler: str | None = None,
    traces: bool = False,
    solutions: bool = False,
    progress: bool | None = None,
    archive: Archive | None = None,
    probe: bool = True,
) -> pd.DataFrame:
    """Run every combination of instances, methods, grid values and seeds, in parallel.

    instances: instances, benchmark names, paths, or functions that make an instance.
    methods: names, or labelled variants such as {"small": {"method": "search", "removed": 5}}.
    grid: maps a method's parameter, a limit or an instance's field to a list of values.
        `irpkit.describe("mdvrp", "search")` lists a method's parameters.
    seeds: the methods' random seeds, such as range(10).
    seconds, iterations, target: each run's limits, as in `solve`: a number, or a mapping from instance
        names to numbers.
    start: a plan to begin from, as in `solve`, or a mapping from instance names to plans. A labelled
        variant can have its own, such as {"warm": {"method": "search", "start": plan}}.
    jobs: processes on this machine; by default one per core. With 1, the runs stay in this process.
    store: an SQLite file. Runs that it holds are reused, and new ones are added as they end.
    scheduler: the address of a Dask scheduler, to run on its workers instead.
    traces, solutions: add the columns `trace` (each new best cost, with its time) and `solution`.
    progress: False prints nothing. By default, a bar shows in a terminal or a live notebook.
    archive: the report's runs, which a `Study` passes under that profile.
    probe: reuse the stored runs of your own method or operator only if a short seeded run of it still
        gives what it gave then. With False, no such run is made, and the hash of the code decides alone.

    Returns a pandas table with a row for each run: its `instance`, `method`, `seed` and parameters, its
    `objective` (NaN without a plan), `bound`, `seconds` and `status`, and more, which docs/experiments.md
    lists. A run that raises an exception becomes a row with an `error`. A wrong argument raises InputError
    before any run starts.

    >>> grid = {"removed": [5, 10]}
    >>> runs = irpkit.sweep(["p12"], ["search"], grid, range(2), iterations=50, jobs=1, progress=False)
    >>> list(zip(runs.removed, runs.seed))
    [(5.0, 0), (5.0, 1), (10.0, 0), (10.0, 1)]
    """
    limits = {"seconds": seconds, "iterations": iterations, "target": target}
    planned = plan_runs(instances, methods, grid or {}, seeds, limits, start)
    return run_planned(
        planned, jobs, store, scheduler, traces, solutions, progress, archive=archive, probe=probe
    )


def run_planned(
    planned: list[Planned],
    jobs: int | None = None,
    store: PathLike | None = None,
    scheduler: str | None = None,
    traces: bool = False,
    solutions: bool = False,
    progress: bool | None = False,
    stop: threading.Event | None = None,
    watch: Callable[[Callable[[], pd.DataFrame], float], None] | None = None,
    archive: Archive | None = None,
    probe: bool = True,
    crew: Crew | None = None,
) -> pd.DataFrame:
    """After each run, `watch` gets a function that builds the table so far, and the share that is done.

    Calls that are given the same `crew` count as one sweep, and share its workers.
    """
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs: expected a whole number of at least 1, got {jobs!r}")
    jobs = jobs or loky.cpu_count()
    planned = _with_files(planned, store)
    tasks = {task.key: task for task, _ in planned}
    labels = {task.key: own for task, own in reversed(planned)}
    without = unwanted(traces, solutions)
    say = (lambda _: None) if progress is False else print
    probe = probe and bool(store)

    plans: dict[str, bytes] = {}  # those that no store keeps

    def line_of(task: Task, own: dict[str, Any]) -> dict[str, Any]:
        line = record(rows[task.key], own)
        line[KEY].task = task
        line[KEY].store = task.store
        line[KEY].plan = plans.get(task.key)
        return line

    def table() -> pd.DataFrame:
        return table_of(line_of(task, own) for task, own in planned if task.key in rows)

    if store:
        for task in {task.code: task for task in tasks.values()}.values():
            refuse_patched(task.code)
            refuse_outdated(task.instance, task.method, task.parameters)
        warn_of_unknown(tasks.values())
    with ExitStack() as stack:
        kept = stack.enter_context(closing(Store(store)))
        crew = crew or stack.enter_context(closing(Crew()))
        work = partial(crew.work, jobs=jobs, scheduler=scheduler, stop=stop or threading.Event())
        stored = [row for row in kept.rows(tasks, without).values() if not row["error"]]
        rows = {stem(row["key"]): row for row in stored}
        if probe:
            candidates = set(rows)
            rows = confirmed(stored, tasks, work, crew.name)
            warn_of_unprobed(rows.values())
            if doubted := len(candidates - set(rows)):
                say(f"{doubted:,} of the stored runs cannot be reused, since no probe confirms them")
        archived = archive.rows(tasks, {"trace", "routes"} - set(without)) if archive else {}
        rows |= {key: {n: row[n] for n in row if n not in without} for key, row in archived.items()}
        missing = [task for key, task in tasks.items() if key not in rows]
        say(_announcement(len(rows), len(archived), missing, None if scheduler else jobs))
        errands = deque(Errand(task, crew.name) for task in missing)
        prober = Prober(crew, errands, kept)
        done = stack.enter_context(closing(work(errands)))
        timed = all(task.budget.seconds for task in missing)  # if so, the bar counts seconds and not runs
        total = sum(task.budget.seconds or 0 for task in missing) if timed else len(missing)
        layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} to go"
        with progress_bar(bool(missing) and progress, total=total, bar_format=layout, smoothing=0) as bar:
            for errand, row in done:
                task = errand.task
                if errand.is_probe:
                    for key, new in prober.settle(task, row).items():
                        rows[key]["key"] = new
                    continue
                if probe and task.code.probed and not row["error"]:
                    row["key"] += f":{prober.name_for(task, row)}"
                if store:  # a notebook can reload modules while a sweep runs behind it
                    refuse_patched(task.code)
                else:
                    plans[task.key] = zlib.compress(json.dumps(row["routes"]).encode(), 1)
                kept.add(row, labels[task.key])
                rows[task.key] = kept.rows([row["key"]], without)[row["key"]]
                bar.update(task.budget.seconds if timed else 1)
                if watch:
                    watch(table, len(rows) / len(tasks))
    if errors := [row["error"] for row in rows.values() if row["error"]]:
        say(f"{len(errors):,} of the runs failed and will be tried again next time: {errors[0]!a}")
    if archive:
        archive.note(rows)
    runs = table()
    runs.attrs |= {"reused": len(tasks) - len(missing), "computed": len(missing)}
    return runs


def _with_files(planned: list[Planned], store: PathLike | None) -> list[Planned]:
    """Give each task the present hashes of the files on which a user's method depends."""
    path = os.path.abspath(store) if store else ""
    known: dict[Any, tuple[tuple[str, str], ...]] = {}
    complete = []
    for task, labels in planned:
        if (setting := (task.method, repr(task.parameters))) not in known:
            known[setting] = tuple(replace(task, store=path).files_now().items())
        complete.append(Planned(replace(task, files=known[setting], store=path), labels))
    return complete


def _announcement(reused: int, archived: int, missing: list[Task], jobs: int | None) -> str:
    text = f"{reused + len(missing):,} runs: " + f"{archived:,} archived, " * bool(archived)
    text += f"{reused - archived:,} reused, {len(missing):,} to compute"
    limits = [task.budget.seconds or 0.0 for task in missing]
    if not missing or not all(limits):
        return text
    if jobs is None:
        return f"{text}, in up to {duration(sum(limits))} of processor time"
    return f"{text}, in up to {duration(max(sum(limits) / jobs, *limits))}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
