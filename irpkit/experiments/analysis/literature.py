"""Figures from the literature. They live in `published/`, each file under its citation."""

import math
from functools import cache
from pathlib import Path

import pandas as pd

from irpkit.core.errors import unknown

FOLDER = Path(__file__).with_name("published")


def published(name: str) -> pd.DataFrame:
    """A published table, indexed by its first column, with the citation in `attrs["source"]`."""
    names = sorted(path.stem for path in FOLDER.glob("*.csv"))
    if name not in names:
        raise unknown("published table", name, names)
    with (FOLDER / f"{name}.csv").open(encoding="utf-8") as file:
        source = file.readline().removeprefix("#").strip()
        table = pd.read_csv(file, index_col=0)
    table.attrs["source"] = source
    return table


def best_known(name: str) -> float:
    """The best-known cost of the benchmark of that name, or NaN for any other instance."""
    return _records().get(name, math.nan)


@cache
def _records() -> dict[str, float]:
    tables = (published(path.stem) for path in FOLDER.glob("*-best.csv"))
    return {name: float(cost) for table in tables for name, cost in table.iloc[:, 0].items()}
