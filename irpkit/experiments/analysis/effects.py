"""From a sweep's table to one value an instance, which is what a claim is judged on."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from irpkit.core.errors import unknown
from irpkit.experiments.analysis.statistics import Columns, column_list, mean_interval, require

Scale = Literal["percent", "pooled", "difference", "ratio"]

SCALES = {
    "percent": lambda a, b: 100 * (a - b) / abs(b),
    "pooled": lambda a, b: 100 * (a - b) / abs(b.mean()),
    "difference": lambda a, b: a - b,
    "ratio": lambda a, b: a / b,
}


def _reduced(values: pd.Series, how: str) -> float:
    if values.isna().any():
        return math.nan
    return 100 * (values.max() / values.min() - 1) if how == "spread" else values.agg(how)


def by_instance(
    runs: pd.DataFrame, value: str = "objective", by: Columns | None = "method", how: str = "mean"
) -> Any:
    """Reduce one column of a sweep's table to one value for each instance and group of runs.

    runs, value: the table, and the column to reduce.
    by: the column or columns whose values form the groups, or None for a single group.
    how: what to take over the seeds and all other settings: "mean", "min", "median" and the like, or
        "spread", which is the largest value in percent above the least.

    Returns a table with a row for each instance and a column for each group, or a Series if `by` is None.
    An entry is NaN if any of its runs has no value. Raises InputError for an unknown column.

    >>> runs = irpkit.sweep(["p12"], grid={"iterations": [10, 30]}, jobs=1, progress=False)
    >>> irpkit.experiments.by_instance(runs, "iterations").to_dict()
    {'search': {'p12': 20.0}}
    """
    keys = column_list(by)
    require(runs, value, *keys)
    groups = runs[value].astype(float).groupby([runs[key] for key in ("instance", *keys)], sort=False)
    values = groups.agg(_reduced, how)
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
    """For each instance, measure how far the mean of one group of runs lies above that of another.

    runs, value: a sweep's table, and the column to compare.
    first, against: the two groups, each a value of the column `by`. A list stands for its groups' mean.
    by: the column that names the groups. With several columns, a group is a tuple.
    scale: "percent", "difference", "ratio" or "pooled". The last is the difference in percent of
        `against`'s mean over all instances, and suits counts that may be 0.

    Returns a Series by instance, NaN where a run has no value. Raises InputError for an unknown group.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": "a", "method": ["new", "old"], "objective": [150, 200]})
    >>> irpkit.experiments.paired(runs, "new", against="old").to_dict()
    {'a': -25.0}
    """
    if scale not in SCALES:
        raise unknown("scale", scale, SCALES)
    table, sides = by_instance(runs, value, by), []
    for side in (first, against):
        groups = side if isinstance(side, list) else [side]
        for group in groups:
            if group not in table:
                raise unknown(" and ".join(column_list(by)), group, map(str, table.columns))
        sides.append(sum(table[group] for group in groups) / len(groups))
    return SCALES[scale](*sides)


def gains(runs: pd.DataFrame, baseline: Any, by: str = "method") -> pd.DataFrame:
    """Measure the share of a baseline's cost that each other group of runs saves, in percent.

    runs, by: a sweep's table, and the column that names the groups.
    baseline: the group to compare with.

    Returns a row for each other group: the mean `gain` over the instances, the ends `low` and `high` of its
    95% interval, and the number of `instances`. Only those count on which all runs of both had a plan.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": "a", "method": ["new", "old"], "objective": [150, 200]})
    >>> irpkit.experiments.gains(runs, "old").gain.to_dict()
    {'new': 25.0}
    """
    require(runs, by)
    others = (name for name in runs[by].dropna().unique() if name != baseline)
    saved = {name: -paired(runs, name, baseline, by=by).dropna() for name in others}
    rows = {name: (*mean_interval(each), len(each)) for name, each in saved.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["gain", "low", "high", "instances"])
    return table.rename_axis(by)


def gap_to_bound(runs: pd.DataFrame, method: str, bound: str, by: Columns | None = None) -> Any:
    """For each instance, measure the optimality gap: (cost - lower bound) / cost, in percent.

    runs: a sweep's table.
    method, bound: the method whose mean cost is taken, and the one whose mean bound is taken.
    by: a column or columns, to get a gap for each of their values.

    Returns a Series by instance, or a table if `by` is given. Raises InputError for an unknown method.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": ["a"], "method": "exact", "objective": 200, "bound": 150})
    >>> irpkit.experiments.gap_to_bound(runs, "exact", "exact").to_dict()
    {'a': 25.0}
    """
    for name in (method, bound):
        if name not in set(runs.method):
            raise unknown("method", name, runs.method.unique())
    costs = by_instance(runs[runs.method == method], "objective", by)
    return 100 * (1 - by_instance(runs[runs.method == bound], "bound", by) / costs)


def in_parts(values: pd.Series, runs: pd.DataFrame, by: Columns) -> pd.DataFrame:
    """Split values by groups of instances, so that `Study.judge` tests a claim on each group.

    values: a Series by instance.
    runs, by: a sweep's table, and its column or columns by which the instances are grouped.

    Returns a table with a column for each group, which is NaN for the instances of other groups.

    >>> from irpkit.experiments import by_instance, in_parts
    >>> runs = irpkit.sweep(["p12", "p15"], iterations=10, jobs=1, progress=False)
    >>> list(in_parts(by_instance(runs, by=None), runs, "customers"))
    ['customers 80', 'customers 160']
    """
    require(runs, *column_list(by))
    labels = runs.drop_duplicates("instance").set_index("instance").loc[values.index, column_list(by)]
    names = [", ".join(f"{key} {value}" for key, value in row.items()) for row in labels.to_dict("records")]
    return pd.DataFrame(dict(list(values.groupby(pd.Index(names), sort=False))))


def best_setting(runs: pd.DataFrame, parameter: str) -> pd.Series:
    """For each instance, find the value of a parameter that gives the least mean cost.

    runs, parameter: a sweep's table, and the parameter's column. A run without a plan counts as worst.

    Returns a Series by instance. Of several values that tie, it has the middle one in the table's order.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": "a", "removed": [5, 10, 20], "objective": [103, 100, 101]})
    >>> irpkit.experiments.best_setting(runs, "removed").to_dict()
    {'a': 10}
    """
    costs = runs.objective.fillna(math.inf).groupby([runs.instance, runs[parameter]], sort=False).mean()
    best = costs[costs <= costs.groupby(level=0).transform("min") + 1e-9].reset_index()
    return best.groupby("instance", sort=False)[parameter].agg(lambda tied: tied.iloc[len(tied) // 2])


def stands_out(runs: pd.DataFrame, parameter: str) -> pd.Series:
    """For each instance, test whether a parameter changes the cost by more than the seeds alone would.

    runs, parameter: a sweep's table, and the parameter's column. Each value needs at least two seeds.

    Returns a Series that is True where a one-way analysis of variance rejects equal means at the 5% level,
    as it does by chance on one instance in twenty. Elsewhere, the best setting may be only the luckiest.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": "a", "removed": [5, 5, 9, 9], "objective": [90, 91, 70, 71]})
    >>> irpkit.experiments.stands_out(runs, "removed").to_dict()
    {'a': True}
    """
    require(runs, parameter)

    def differs(group: pd.DataFrame) -> bool:
        costs = [each.dropna().to_numpy() for _, each in group.groupby(parameter).objective]
        if len(costs) < 2 or min(map(len, costs)) < 2 or np.ptp(np.concatenate(costs)) < 1e-9:
            return False
        return bool(max(map(np.ptp, costs)) < 1e-9 or stats.f_oneway(*costs).pvalue < 0.05)

    return pd.Series({name: differs(group) for name, group in runs.groupby("instance", sort=False)})


def best_within(runs: pd.DataFrame, effort: pd.Series, value: str = "iterations") -> pd.Series:
    """For each instance, take the best of as many short runs as add up to a given effort.

    runs: a sweep's table of the short runs, which are taken in their order.
    effort: a Series by instance, such as the iterations of one long run to compare with.
    value: the column that measures a run's effort.

    Returns a Series of costs by instance, which is NaN where the runs are too few to reach the effort.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": "a", "iterations": 100, "objective": [9, 8, 7]})
    >>> irpkit.experiments.best_within(runs, pd.Series({"a": 200})).to_dict()
    {'a': 8.0}
    """
    spent = runs.groupby("instance", sort=False)[value]
    within = spent.cumsum() - runs[value] / 2 <= runs.instance.map(effort)
    chosen = runs[within | (spent.cumcount() == 0)]
    enough = spent.sum() + spent.mean() / 2 >= effort.reindex(runs.instance.unique())
    return by_instance(chosen, by=None, how="min").where(enough)


def association(x: pd.Series, y: pd.Series) -> pd.Series:
    """Measure Spearman's rank correlation in a form for which `Study.judge` can give an interval.

    x, y: two Series by instance.

    Returns the jackknife's pseudo-values (Tukey, 1958), one for each instance. Their mean is the
    correlation, and their standard error is the jackknife's estimate of its error.

    >>> import pandas as pd
    >>> sizes, gaps = pd.Series([10, 20, 30, 40]), pd.Series([0.1, 0.5, 0.3, 0.9])
    >>> print(irpkit.experiments.association(sizes, gaps).mean().round(2))
    0.8
    """
    both = pd.concat([x, y], axis=1, keys=["x", "y"], join="inner").astype(float)

    def correlation(pairs: pd.DataFrame) -> float:
        return pairs.corr("spearman").x.y if pairs.notna().all(axis=None) else math.nan

    without = pd.Series({name: correlation(both.drop(name)) for name in both.index}, dtype=float)
    return correlation(both) + (len(both) - 1) * (without.mean() - without)


def summary(runs: pd.DataFrame, by: Columns, **columns: Any) -> pd.DataFrame:
    """Average values by instance over groups of instances, as the tables of papers do.

    runs, by: a sweep's table, and its column or columns by which the instances are grouped.
    **columns: each a Series by instance or a table from `by_instance`. The keyword becomes the heading.

    Returns a table with a row for each group. A mean is NaN if any of its instances has no value.

    >>> from irpkit.experiments import by_instance, summary
    >>> runs = irpkit.sweep(["p12", "p13", "p15"], iterations=10, jobs=1, progress=False)
    >>> summary(runs, "customers", work=by_instance(runs, "iterations")).to_dict()
    {'work, search': {80: 10.0, 160: 10.0}}
    """
    require(runs, *column_list(by))
    parts = {}
    for name, values in columns.items():
        name = name.replace("_", " ")
        by_group = values.items() if isinstance(values, pd.DataFrame) else [(None, values)]
        for group, column in by_group:
            parts[name if group is None else f"{name}, {group}"] = column.astype(float)
    labels = runs.drop_duplicates("instance").set_index("instance", drop=False)
    table = pd.DataFrame(parts).reindex(labels.index).rename_axis(None)
    groups = table.groupby([labels[key] for key in column_list(by)], sort=False)
    return groups.mean().mask(groups.count().lt(groups.size(), axis=0))
