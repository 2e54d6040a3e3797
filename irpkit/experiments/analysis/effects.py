"""From a sweep's table to one value an instance, which is what a claim is judged on."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from irpkit.core.errors import unknown
from irpkit.experiments.analysis.statistics import mean_interval, require

Columns = str | Sequence[str]
Scale = Literal["percent", "pooled", "difference", "ratio"]

SCALES = {
    "percent": lambda a, b: 100 * (a / b - 1),
    "pooled": lambda a, b: 100 * (a - b) / b.mean(),
    "difference": lambda a, b: a - b,
    "ratio": lambda a, b: a / b,
}


def _listed(columns: Columns | None) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns or ())


def _whole(values: pd.Series, how: str) -> float:
    if values.isna().any():
        return math.nan
    return 100 * (values.max() / values.min() - 1) if how == "spread" else values.agg(how)


def by_instance(
    runs: pd.DataFrame, value: str = "objective", by: Columns | None = "method", how: str = "mean"
) -> Any:
    """A column of the runs as a table, with a row for each instance and a column for each value of `by`.

    With `by=None` it is a Series. `how` reduces the seeds and all other settings to one number: "mean",
    "min", "median" and the like, or "spread", the largest value in percent above the least. The result is
    NaN if any of those runs has no value.
    """
    keys = _listed(by)
    require(runs, value, *keys)
    groups = runs[value].astype(float).groupby([runs[key] for key in ("instance", *keys)], sort=False)
    values = groups.agg(_whole, how)
    if not keys:
        return values
    return values.unstack(keys).reindex(runs.instance.unique(), columns=values.droplevel(0).index.unique())


def paired(
    runs: pd.DataFrame,
    first: Any,
    against: Any,
    value: str = "objective",
    by: Columns = "method",
    scale: Scale = "percent",
) -> pd.Series:
    """For each instance, how far the runs with `by` equal to `first` lie above those equal to `against`.

    `scale` is "percent", "difference", "ratio" or "pooled". The last is in percent of `against`'s mean
    over all instances, and suits counts that may be 0. A list as `first` or `against` stands for its mean.
    """
    if scale not in SCALES:
        raise unknown("scale", scale, SCALES)
    table, sides = by_instance(runs, value, by), []
    for side in (first, against):
        groups = side if isinstance(side, list) else [side]
        for group in groups:
            if group not in table:
                raise unknown(" and ".join(_listed(by)), group, map(str, table.columns))
        sides.append(sum(table[group] for group in groups) / len(groups))
    return SCALES[scale](*sides)


def gains(runs: pd.DataFrame, baseline: Any, by: str = "method") -> pd.DataFrame:
    """The share of the baseline's cost that each other group of runs saves, in percent.

    runs: a sweep's table.
    baseline: the value of the column `by` to compare with.

    Returns a row for each other value: the mean `gain` over the instances, the ends `low` and `high` of its
    95% interval, and the `instances` on which all runs of both sides had a plan, which alone count. For
    example, `gains(irpkit.sweep(["p12", "p15"], ["search", "paper"], seconds=0.1), "paper")`.
    """
    require(runs, by)
    others = (name for name in runs[by].dropna().unique() if name != baseline)
    saved = {name: -paired(runs, name, baseline, by=by).dropna() for name in others}
    rows = {name: (*mean_interval(each), len(each)) for name, each in saved.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["gain", "low", "high", "instances"])
    return table.rename_axis(by)


def gap_to_bound(runs: pd.DataFrame, method: str, bound: str, by: Columns | None = None) -> Any:
    """For each instance, how far one method's bound lies below another's cost, in percent of that cost."""
    for name in (method, bound):
        if name not in set(runs.method):
            raise unknown("method", name, runs.method.unique())
    costs = by_instance(runs[runs.method == method], "objective", by)
    return 100 * (1 - by_instance(runs[runs.method == bound], "bound", by) / costs)


def in_parts(values: pd.Series, runs: pd.DataFrame, by: Columns) -> pd.DataFrame:
    """Values by instance, split into one column for each group of `by`, to judge a claim on each."""
    require(runs, *_listed(by))
    labels = runs.drop_duplicates("instance").set_index("instance").loc[values.index, _listed(by)]
    names = [", ".join(f"{key} {value}" for key, value in row.items()) for row in labels.to_dict("records")]
    return pd.DataFrame(dict(list(values.groupby(pd.Index(names), sort=False))))


def best_setting(runs: pd.DataFrame, parameter: str) -> pd.Series:
    """For each instance, the value of a parameter with the least mean cost. Of ties, the middle one."""
    costs = runs.objective.fillna(math.inf).groupby([runs.instance, runs[parameter]], sort=False).mean()
    best = costs[costs <= costs.groupby(level=0).transform("min") + 1e-9].reset_index()
    return best.groupby("instance", sort=False)[parameter].agg(lambda tied: tied.iloc[len(tied) // 2])


def stands_out(runs: pd.DataFrame, parameter: str) -> pd.Series:
    """For each instance, whether a parameter changes the cost by more than the seeds alone would.

    runs: a sweep's table, with at least two seeds for each value of the parameter.
    parameter: the name of its column.

    Returns True where a one-way analysis of variance rejects equal means at the 5% level, as it does by
    chance on one instance in twenty. Elsewhere, a best setting is only the luckiest. For example,
    `stands_out(irpkit.sweep(["p12"], "search", {"removed": [2, 20]}, range(3), iterations=50), "removed")`.
    """
    require(runs, parameter)

    def differs(group: pd.DataFrame) -> bool:
        costs = [each.dropna().to_numpy() for _, each in group.groupby(parameter).objective]
        if len(costs) < 2 or min(map(len, costs)) < 2 or np.ptp(np.concatenate(costs)) < 1e-9:
            return False
        return bool(max(map(np.ptp, costs)) < 1e-9 or stats.f_oneway(*costs).pvalue < 0.05)

    return pd.Series({name: differs(group) for name, group in runs.groupby("instance", sort=False)})


def best_within(runs: pd.DataFrame, effort: pd.Series, value: str = "iterations") -> pd.Series:
    """For each instance, the least cost among its first few runs, whose `value` adds up to about `effort`.

    `effort` is a Series by instance. This sets several short runs against one long run, and is NaN if the
    runs are too few.
    """
    spent = runs.groupby("instance", sort=False)[value]
    within = spent.cumsum() - runs[value] / 2 <= runs.instance.map(effort)
    chosen = runs[within | (spent.cumcount() == 0)]
    enough = spent.sum() + spent.mean() / 2 >= effort.reindex(runs.instance.unique())
    return by_instance(chosen, by=None, how="min").where(enough)


def association(x: pd.Series, y: pd.Series) -> pd.Series:
    """Spearman's rank correlation of x and y, in a form that `Study.judge` can give an interval.

    It returns the jackknife's pseudo-values (Tukey, 1958), one per instance, whose mean is the
    coefficient.
    """
    both = pd.concat([x, y], axis=1, keys=["x", "y"], join="inner").astype(float)

    def correlation(pairs: pd.DataFrame) -> float:
        return pairs.corr("spearman").x.y if pairs.notna().all(axis=None) else math.nan

    without = pd.Series({name: correlation(both.drop(name)) for name in both.index}, dtype=float)
    return correlation(both) + (len(both) - 1) * (without.mean() - without)


def summary(runs: pd.DataFrame, by: Columns, **columns: Any) -> pd.DataFrame:
    """A table of means, with a row for each group of instances that agree in the columns `by` of `runs`.

    Each keyword gives a Series of values by instance, or a table from `by_instance`, and names its
    columns.
    """
    require(runs, *_listed(by))
    parts = {}
    for name, values in columns.items():
        name = name.replace("_", " ")
        for group, column in values.items() if isinstance(values, pd.DataFrame) else [(None, values)]:
            parts[name if group is None else f"{name}, {group}"] = column.astype(float)
    labels = runs.drop_duplicates("instance").set_index("instance", drop=False)
    table = pd.DataFrame(parts).reindex(labels.index).rename_axis(None)
    groups = table.groupby([labels[key] for key in _listed(by)], sort=False)
    return groups.mean().mask(groups.count().lt(groups.size(), axis=0))
