"""From a sweep's table to one value an instance, which is what a claim is judged on."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd

from irpkit.core.errors import unknown
from irpkit.experiments.analysis.statistics import require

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
    """One row an instance and one column a group of `by`; without `by`, a Series.

    Seeds and all other settings are reduced by `how`: "mean", "min", "median" and the like, or "spread",
    the largest value in percent above the least. If any of these runs has no value, there is none.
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
    """For each instance, how far one group of `by` lies above another.

    `scale` is "percent" of the other, "pooled" (in percent of the other's mean over all instances, for
    counts that may be 0), "difference" or "ratio". A list of groups stands for their mean.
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


def gap_to_bound(runs: pd.DataFrame, method: str, bound: str, by: Columns | None = None) -> Any:
    """For each instance, how far one method's bound lies below another's cost, in percent of that cost."""
    for name in (method, bound):
        if name not in set(runs.method):
            raise unknown("method", name, runs.method.unique())
    costs = by_instance(runs[runs.method == method], "objective", by)
    return 100 * (1 - by_instance(runs[runs.method == bound], "bound", by) / costs)


def in_parts(values: pd.Series, runs: pd.DataFrame, by: Columns) -> pd.DataFrame:
    """One column for the instances that share the columns `by`, for a claim about each such group."""
    require(runs, *_listed(by))
    labels = runs.drop_duplicates("instance").set_index("instance").loc[values.index, _listed(by)]
    names = [", ".join(f"{key} {value}" for key, value in row.items()) for row in labels.to_dict("records")]
    return pd.DataFrame(dict(list(values.groupby(pd.Index(names), sort=False))))


def best_setting(runs: pd.DataFrame, parameter: str) -> pd.Series:
    """For each instance, the value of a parameter with the least mean cost; of several, the middle one."""
    costs = runs.objective.fillna(math.inf).groupby([runs.instance, runs[parameter]], sort=False).mean()
    best = costs[costs <= costs.groupby(level=0).transform("min") + 1e-9].reset_index()
    return best.groupby("instance", sort=False)[parameter].agg(lambda tied: tied.iloc[len(tied) // 2])


def best_within(runs: pd.DataFrame, effort: pd.Series, value: str = "iterations") -> pd.Series:
    """For each instance, the least cost of as many of its runs, in order, as come nearest to `effort`.

    That sets one long run against several short ones. NaN if the runs are too few to come near it.
    """
    spent = runs.groupby("instance", sort=False)[value]
    within = spent.cumsum() - runs[value] / 2 <= runs.instance.map(effort)
    chosen = runs[within | (spent.cumcount() == 0)]
    enough = spent.sum() + spent.mean() / 2 >= effort.reindex(runs.instance.unique())
    return by_instance(chosen, by=None, how="min").where(enough)


def association(x: pd.Series, y: pd.Series) -> pd.Series:
    """Spearman's rank correlation as one value an instance, whose mean is the coefficient.

    They are the jackknife's pseudo-values (Tukey, 1958), so their t interval is one for the coefficient.
    """
    both = pd.concat([x, y], axis=1, keys=["x", "y"], join="inner").astype(float)

    def correlation(pairs: pd.DataFrame) -> float:
        return pairs.corr("spearman").x.y if pairs.notna().all(axis=None) else math.nan

    without = pd.Series({name: correlation(both.drop(name)) for name in both.index}, dtype=float)
    return correlation(both) + (len(both) - 1) * (without.mean() - without)


def summary(runs: pd.DataFrame, by: Columns, **columns: Any) -> pd.DataFrame:
    """Means of values by instance, over the instances that share the columns `by` of `runs`.

    Each keyword is a Series, or a table from `by_instance`, and gives its name to the columns.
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
