"""Stored rows as the table that users see."""

import os
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import pandas as pd

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike
from irpkit.core.result import overran
from irpkit.core.run import TracePoint
from irpkit.experiments.running.store import Row, Store
from irpkit.problems.custom import COLUMNS
from irpkit.problems.registry import PROBLEMS, problem_named

NUMBERS = ("objective", "bound", "seconds", "budget_seconds", "budget_iterations", "budget_target")
# Columns whose names a user's parameter may have too. The others are refused by `register`.
TAKEN = {*COLUMNS, *NUMBERS}


def read_runs(store: PathLike, *, traces: bool = False, solutions: bool = False) -> pd.DataFrame:
    """Read every run in a store, including those of earlier code, which have another `fingerprint`.

    store: the SQLite file that sweeps were given.
    traces, solutions: add the columns `trace` and `solution`.

    Returns a table like that of `sweep`, with the time at which each run `finished`. A run has the labels
    of the sweep that computed it. Raises InputError if the store is missing or damaged.

    >>> _ = irpkit.sweep(["p12"], seeds=[0, 1], iterations=10, store="runs.sqlite", jobs=1, progress=False)
    >>> sorted(irpkit.experiments.read_runs("runs.sqlite").seed)
    [0, 1]
    """
    if not os.path.isfile(store):
        raise InputError(f"{store}: no such run store")
    with closing(Store(store)) as kept:
        rows = kept.rows(None, unwanted(traces, solutions)).values()
        labels = kept.labels()
    return table_of(record(row, labels.get(row["key"], {})) | {"finished": row["finished"]} for row in rows)


def unwanted(traces: bool, solutions: bool) -> list[str]:
    return [column for column, wanted in {"trace": traces, "routes": solutions}.items() if not wanted]


def record(row: Row, labels: dict[str, Any]) -> dict[str, Any]:
    """A line of the table. `labels` are what the sweep calls the run's instance and method."""
    line = {name: row[name] for name in ("instance", "method", "seed")}
    parameters = {f"parameter.{n}" if n in TAKEN else n: value for n, value in row["parameters"].items()}
    for name, value in (parameters | labels).items():
        line[name] = tuple(value) if isinstance(value, list) else value
    line |= {"objective": row["objective"], "feasible": row["objective"] is not None}
    for name in ("seconds", "iterations", "bound", "status", "message", "error"):
        line[name] = row[name]
    for name in ("seconds", "iterations", "target"):
        line[f"budget_{name}"] = row["budget"][name]
    line["overran"] = overran(row["seconds"], row["budget"]["seconds"])
    for name, value in row["details"].items():
        is_setting = name in parameters or name in labels
        line.setdefault(f"details.{name}" if is_setting else name, value)
    for name in ("problem", "digest", "fingerprint", "versions", "processor"):
        line[name] = row[name]
    if ":" in row["key"]:
        line["fingerprint"] += row["key"][row["key"].index(":") :]
    line["solver"] = row["method"]
    if "commit" in row:
        line["commit"] = row["commit"]
    if "trace" in row:
        line["trace"] = [TracePoint(*point) for point in row["trace"]]
    if "routes" in row and row["problem"] not in PROBLEMS:  # its problem need not be registered now
        line["solution"] = row["routes"]
    elif "routes" in row:
        solution = problem_named(row["problem"]).solution
        line["solution"] = None if row["routes"] is None else solution(routes=row["routes"])
    return line


def table_of(records: Iterable[dict[str, Any]]) -> pd.DataFrame:
    runs = pd.DataFrame(list(records))
    return runs.astype({name: float for name in NUMBERS if name in runs})
