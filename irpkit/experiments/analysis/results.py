"""The results that a paper prints: costs by instance and method, and the efficient plans."""

import math

import numpy as np
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.experiments.analysis.settings import cases_and_groups
from irpkit.experiments.analysis.statistics import (
    Columns,
    column_list,
    known_costs,
    numbers_in,
    percent_above,
    references,
    require,
)

GAP = "gap (%)"
TIME = "time (s)"


def results_table(runs: pd.DataFrame, by: Columns = "method") -> pd.DataFrame:
    """Tabulate each method's best cost, mean cost, gap and time on each instance, for `save_table`.

    The gap is that of the mean cost, as in `with_gaps`. An instance without a best-known cost shows the
    `best found` by any of these runs instead. A run without a plan leaves its mean and gap empty, and is
    counted in a column `failed`. The last row has the mean of each other column without an empty cell.

    runs: a sweep's table. Each setting of a grid gets its own columns, or rows if it changes the instance.
    by: the column or columns that name the groups of runs.

    Returns a table with two levels of headings. Its `attrs` tell `save_table` each column's `digits`, which
    columns have a `best`, and that the last row is a `summary`.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": "a", "method": [*"XXYY"], "objective": [100, 104, 110, 110]})
    >>> irpkit.experiments.results_table(runs).loc["a", "X"].to_dict()
    {'best': 100.0, 'mean': 102.0, 'gap (%)': 2.0}
    """
    keys = column_list(by)
    require(runs, "instance", "objective", *keys)
    if runs.empty or not keys:
        raise InputError("there are no runs to tabulate" if keys else "by: expected a column's name")
    runs = runs.reset_index(drop=True)
    cases, groups = cases_and_groups(runs, keys)
    reference = references(runs).groupby(cases, sort=False).first()
    is_known = known_costs(runs).notna().groupby(cases, sort=False).any()
    columns = {}
    if is_known.any():
        columns["", "best known"] = reference.where(is_known)
    if not is_known.all():
        columns["", "best found"] = reference.where(~is_known)
    for group, own in runs.groupby(groups, sort=False):
        for name, figures in _figures(own, cases, reference).items():
            columns[str(group), name] = figures
    table = pd.DataFrame(columns, index=reference.index)
    digits = _digits(table, runs)
    means = table.mean(skipna=False).to_frame("mean" if "mean" not in table.index else "(mean)").T
    means.loc[:, means.columns.get_level_values(1) == "failed"] = math.nan
    table = pd.concat([table, means]).rename_axis("instance")
    table.attrs = {"digits": digits, "best": dict.fromkeys(["best", "mean", GAP], "min"), "summary": True}
    return table


def _figures(runs: pd.DataFrame, cases: pd.Series, reference: pd.Series) -> dict[str, pd.Series]:
    """One group's columns."""
    costs = numbers_in(runs, "objective")
    failed = costs.isna().groupby(cases).sum()
    mean = costs.groupby(cases).mean().where(failed == 0)
    figures = {"best": costs.groupby(cases).min(), "mean": mean, GAP: percent_above(mean, reference)}
    if "seconds" in runs:
        figures[TIME] = numbers_in(runs, "seconds").groupby(cases).mean()
    if failed.any():
        figures["failed"] = failed
    return figures


def _digits(table: pd.DataFrame, runs: pd.DataFrame) -> dict[str, int | None]:
    """Whole costs need no decimals, and their means one. The longest time gets three figures.

    None stands for as many as `save_table` is asked for, even if the numbers happen to be whole.
    """
    digits: dict[str, int | None] = dict.fromkeys(["best known", "best found", "best", "mean", GAP])
    costs = table.loc[:, table.columns.get_level_values(1).str.startswith("best")].to_numpy(float)
    if np.allclose(costs, costs.round(), rtol=0, atol=1e-6, equal_nan=True):
        digits |= {"best known": 0, "best found": 0, "best": 0, "mean": 1}
    if "seconds" in runs and (longest := numbers_in(runs, "seconds").max()) > 0:
        digits[TIME] = int(np.clip(2 - math.floor(math.log10(longest)), 0, 3))
    return digits


def efficient_runs(runs: pd.DataFrame, first: str, second: str, *, maximise: Columns = ()) -> pd.DataFrame:
    """Find the plans that no other for their instance beats in one measure without losing in the other.

    runs: a sweep's table. Instances are told apart by name, so a grid may vary a rule's price.
    first, second: the columns of the two measures.
    maximise: those of the two in which more is better.

    Returns the rows of those runs, with the best in `first` leading. Of equal plans, only one is kept.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"distance": [90, 95, 99], "vehicles": [5, 5, 4]})
    >>> irpkit.experiments.efficient_runs(runs, "distance", "vehicles").distance.tolist()
    [90, 99]
    """
    require(runs, first, second)
    for name in set(column_list(maximise)) - {first, second}:
        raise InputError(f"maximise: expected {first!r} or {second!r}, got {name!r}")
    signs = [-1 if name in column_list(maximise) else 1 for name in (first, second)]
    runs = with_plans(runs, first, second)
    # Rounding keeps the noise of a sum from making one of two equal plans the better.
    x, y = (
        sign * numbers_in(runs, name).to_numpy().round(7)
        for sign, name in zip(signs, (first, second), strict=True)
    )
    instances = pd.factorize(runs.instance)[0] if "instance" in runs else np.zeros(len(runs), int)
    least: dict[int, float] = {}
    kept = []
    for row in np.lexsort((y, x, instances)):
        if y[row] < least.get(instances[row], math.inf):
            least[instances[row]] = y[row]
            kept.append(row)
    return runs.iloc[kept]


def with_plans(runs: pd.DataFrame, *measures: str) -> pd.DataFrame:
    """The runs that found a plan, and have all these measures."""
    return runs.dropna(subset=[*measures, *(["objective"] if "objective" in runs else [])])
