"""Many runs at once, as a tidy table."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import loky
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike
from irpkit.core.progress import progress_bar
from irpkit.core.result import overran
from irpkit.core.run import TracePoint
from irpkit.core.user_functions import functions_in
from irpkit.experiments.running.archive import Archive
from irpkit.experiments.running.code import refuse_outdated, refuse_patched
from irpkit.experiments.running.grid import Planned, plan_runs
from irpkit.experiments.running.store import Row, Store
from irpkit.experiments.running.task import Task
from irpkit.experiments.running.workers import Rows, in_pool, in_process, on_cluster
from irpkit.problems.registry import problem_named
from irpkit.problems.solving import compile_method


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
    return run_planned(planned, jobs, store, scheduler, traces, solutions, progress, archive=archive)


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
) -> pd.DataFrame:
    """After each run, `watch` gets a function that builds the table so far, and the share that is done."""
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs: expected a whole number of at least 1, got {jobs!r}")
    jobs = jobs or loky.cpu_count()
    keyed = [(task.key, task) for task in _with_files(run.task for run in planned)]
    tasks = dict(keyed)
    unwanted = _unwanted(traces, solutions)
    say = (lambda _: None) if progress is False else print

    def table() -> pd.DataFrame:
        pairs = zip(keyed, planned, strict=True)
        return _frame(_record(rows[key], run.labels) for (key, _), run in pairs if key in rows)

    for task in {task.code: task for task in tasks.values()}.values() if store else ():
        refuse_patched(task.code)
        refuse_outdated(task.method)
    with closing(Store(store)) as kept:
        rows = {key: row for key, row in kept.rows(tasks, unwanted).items() if not row["error"]}
        archived = archive.rows(tasks, {"trace", "routes"} - set(unwanted)) if archive else {}
        rows |= {key: {n: row[n] for n in row if n not in unwanted} for key, row in archived.items()}
        missing = [task for key, task in tasks.items() if key not in rows]
        say(_announcement(len(rows), len(archived), missing, None if scheduler else jobs))
        work = _work(missing, jobs, scheduler, stop or threading.Event())
        timed = all(task.budget.seconds for task in missing)  # if so, the bar counts seconds and not runs
        total = sum(task.budget.seconds or 0 for task in missing) if timed else len(missing)
        layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} to go"
        bar = progress_bar(bool(missing) and progress, total=total, bar_format=layout, smoothing=0)
        with closing(work), bar:
            for row in work:
                if store:  # a notebook can reload modules while a sweep runs behind it
                    refuse_patched(tasks[row["key"]].code)
                kept.add(row)
                rows |= kept.rows([row["key"]], unwanted)
                bar.update(row["budget"]["seconds"] if timed else 1)
                if watch:
                    watch(table, len(rows) / len(tasks))
    if errors := [row["error"] for row in rows.values() if row["error"]]:
        say(f"{len(errors):,} of the runs failed and will be tried again next time: {errors[0]!a}")
    if archive:
        archive.note(rows)
    runs = table()
    runs.attrs |= {"reused": len(tasks) - len(missing), "computed": len(missing)}
    return runs


def read_runs(store: PathLike, *, traces: bool = False, solutions: bool = False) -> pd.DataFrame:
    """Read every run in a store, including those of earlier code, which have another `fingerprint`.

    store: the SQLite file that sweeps were given.
    traces, solutions: add the columns `trace` and `solution`.

    Returns a table like that of `sweep`, with the time at which each run `finished`. It lacks the labels of
    variants, the grid's columns for instances' fields, and `customers`, `fleet` and `best_known`; to get
    those, repeat the sweep with its store. Raises InputError if the store is missing or damaged.

    >>> _ = irpkit.sweep(["p12"], seeds=[0, 1], iterations=10, store="runs.sqlite", jobs=1, progress=False)
    >>> sorted(irpkit.experiments.read_runs("runs.sqlite").seed)
    [0, 1]
    """
    if not os.path.isfile(store):
        raise InputError(f"{store}: no such run store")
    with closing(Store(store)) as kept:
        rows = kept.rows(None, _unwanted(traces, solutions)).values()
    return _frame(_record(row, {}) | {"finished": row["finished"]} for row in rows)


def _with_files(tasks: Iterable[Task]) -> Iterator[Task]:
    """Give each task the present hashes of the files on which a user's method depends."""
    known: dict[Any, tuple[tuple[str, str], ...]] = {}
    for task in tasks:
        if (setting := (task.method, repr(task.parameters))) not in known:
            known[setting] = tuple(task.files_now().items())
        yield replace(task, files=known[setting])


def _unwanted(traces: bool, solutions: bool) -> list[str]:
    return ["trace"] * (not traces) + ["routes"] * (not solutions)


def _work(tasks: list[Task], jobs: int, scheduler: str | None, stop: threading.Event) -> Rows:
    for function in {each.function: each for t in tasks for each in functions_in(t.parameters)}.values():
        function.prepare()  # if it cannot be compiled, say so once and at once
    if scheduler and tasks:
        return on_cluster(tasks, scheduler, stop)
    for problem, name, method in {(t.instance.problem, t.name, t.method) for t in tasks}:
        compile_method(problem, name, method)  # once here, not once in every worker
    return in_process(tasks, stop) if jobs == 1 else in_pool(tasks, jobs, stop)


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


def _record(row: Row, labels: dict[str, Any]) -> dict[str, Any]:
    record = {name: row[name] for name in ("instance", "method", "seed")}
    for name, value in (row["parameters"] | labels).items():
        record[name] = tuple(value) if isinstance(value, list) else value
    record |= {"objective": row["objective"], "feasible": row["objective"] is not None}
    for name in ("seconds", "iterations", "bound", "status", "message", "error"):
        record[name] = row[name]
    for name in ("seconds", "iterations", "target"):
        record[f"budget_{name}"] = row["budget"][name]
    record["overran"] = overran(row["seconds"], row["budget"]["seconds"])
    record |= {name: value for name, value in row["details"].items() if name not in record}
    for name in ("problem", "digest", "fingerprint", "versions", "processor"):
        record[name] = row[name]
    record |= {"solver": row["method"]} | ({"commit": row["commit"]} if "commit" in row else {})
    if "trace" in row:
        record["trace"] = [TracePoint(*point) for point in row["trace"]]
    if "routes" in row:
        solution = problem_named(row["problem"]).solution
        record["solution"] = None if row["routes"] is None else solution(routes=row["routes"])
    return record


def _frame(records: Iterable[dict[str, Any]]) -> pd.DataFrame:
    runs = pd.DataFrame(list(records))
    numbers = ("objective", "bound", "seconds", "budget_seconds", "budget_iterations", "budget_target")
    return runs.astype({name: float for name in numbers if name in runs})
