"""Stored rows as the table that users see."""

import csv
import io
import os
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import pandas as pd

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike, read_text
from irpkit.core.result import overran
from irpkit.core.run import TracePoint
from irpkit.experiments.running.store import Row, Store, stem
from irpkit.experiments.running.task import Task
from irpkit.formats.spreadsheets.rows import unguarded
from irpkit.problems.custom import COLUMNS
from irpkit.problems.registry import PROBLEMS, problem_named

NUMBERS = ("objective", "bound", "seconds", "budget_seconds", "budget_iterations", "budget_target")
# Columns whose names a user's parameter may have too. The others are refused by `register`.
TAKEN = {*COLUMNS, *NUMBERS}
KEY = "run.key"


class RunKey(str):
    """A run's short key as text. It carries what `export` needs, and so follows its row through pandas."""

    row: Row  # as it was stored, perhaps without its trace and plan
    settings: list[str]  # the columns of its parameters and labels
    task: Task | None = None  # None if the run was only read from a store
    store: str = ""  # the path of a store that has its plan
    plan: bytes | None = None  # without a store, the plan as compressed JSON

    def __reduce__(self) -> Any:
        return str, (str(self),)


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
    records = []
    for row in rows:
        line = record(row, labels.get(row["key"], {})) | {"finished": row["finished"]}
        line[KEY].store = os.path.abspath(store)
        records.append(line)
    return table_of(records)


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
    line[KEY] = RunKey(stem(row["key"])[:12])
    line[KEY].row = row
    line[KEY].settings = [*parameters, *labels]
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
    lines = list(records)
    runs = pd.DataFrame(lines)
    runs = runs.astype({name: float for name in NUMBERS if name in runs})
    if lines:  # in a column of pandas' own type for text, the keys would lose what they carry
        runs[KEY] = pd.Series([line[KEY] for line in lines], dtype=object)
    return runs


def read_texts(path: PathLike) -> pd.DataFrame:
    """A CSV file of runs with every cell as text, so that an instance may be called "007" or "NA"."""
    if os.fspath(path).lower().endswith((".xlsx", ".xls", ".ods")):
        raise InputError(f"{path}: runs are read from CSV, not from a workbook")
    return texts_of(read_text(path), path)


def texts_of(text: str, path: PathLike) -> pd.DataFrame:
    csv.field_size_limit(max(csv.field_size_limit(), 2**30))  # a trace can be long
    reader = csv.reader(io.StringIO(text))
    try:
        rows = [(reader.line_num, unguarded(row)) for row in reader if row]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    headings = rows[0][1]
    if len(headings) == 1 and (";" in headings[0] or "\t" in headings[0]):
        advice = "use the file as irpkit wrote it, or save it with commas and decimal points"
        raise InputError(f"{path}: line 1: its cells are not separated by commas; {advice}")
    for line, row in rows:
        if len(row) != len(headings):
            raise InputError(f"{path}: line {line} has {len(row)} cells, and the heading {len(headings)}")
    for name in {name for name in headings if headings.count(name) > 1}:
        raise InputError(f"{path}: the heading {name!r} stands twice")
    return pd.DataFrame([row for _, row in rows[1:]], columns=headings, dtype=object)
