"""Figures from the literature. They live in `published/`, each file under its citation."""

import math
import re
from functools import cache
from pathlib import Path

import pandas as pd

from irpkit.core.errors import unknown
from irpkit.core.model import Instance
from irpkit.formats.recognition import benchmarks_with
from irpkit.problems.registry import as_instance, is_instance

FOLDER = Path(__file__).with_name("published")


def published(name: str) -> pd.DataFrame:
    """Read a table from the literature that comes with irpkit.

    name: such as "cordeau-best" or "zhang2014-table-2".

    Returns the table, indexed by its first column, with the citation in `attrs["source"]`. Raises
    InputError for an unknown name; the message gives the nearest name, or lists them all.

    >>> len(irpkit.experiments.published("solomon-best"))
    56
    """
    names = sorted(path.stem for path in FOLDER.glob("*.csv"))
    if name not in names:
        raise unknown("published table", name, names)
    with (FOLDER / f"{name}.csv").open(encoding="utf-8") as file:
        source = file.readline().removeprefix("#").strip()
        table = pd.read_csv(file, index_col=0)
    table.attrs["source"] = source
    return table


def best_known(name: str | Instance) -> float:
    """Look up the best-known cost of a benchmark instance.

    name: the instance, or a benchmark's name. An instance is known by its content: a true copy has the
        benchmark's cost under any name, and one that differs in anything has none.

    Returns the cost, or NaN for any other instance or name.

    >>> irpkit.experiments.best_known("p12")
    1318.95
    >>> irpkit.experiments.best_known(irpkit.load("p12").replace(name="p12", capacity=80))
    nan
    """
    if is_instance(name):
        instance = as_instance(name)
        return record_of(instance.digest, instance.name)
    return _records().get(str(name).lower(), math.nan)


def record_of(digest: str, name: str) -> float:
    """The best-known cost of this content, or NaN. The name only chooses between two sets that share it."""
    names = benchmarks_with(digest)
    if name.lower() in names:
        return best_known(name)
    return min(map(best_known, names), default=math.nan)


def named_after_benchmark(name: str) -> bool:
    """Whether this is the name of a benchmark with a record, perhaps marked as in "p01 (changed) #2"."""
    return re.sub(r"( \([^()]*\)| #\d+)+$", "", name).lower() in _records()


@cache
def _records() -> dict[str, float]:
    tables = (published(path.stem) for path in FOLDER.glob("*-best.csv"))
    return {name.lower(): float(cost) for table in tables for name, cost in table.iloc[:, 0].items()}
