"""Statistics over a sweep's table. No function drops a run for having failed."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from irpkit.core.distances import Array
from irpkit.core.errors import InputError, unknown
from irpkit.core.model import TOLERANCE
from irpkit.experiments.analysis.literature import named_after_benchmark, record_of

Columns = str | Sequence[str]


def column_list(columns: Columns | None) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns or ())


def require(runs: pd.DataFrame, *columns: str) -> None:
    for column in columns:
        if column == "trace" and column not in runs:
            raise InputError("this needs the runs' traces: sweep with traces=True")
        if column not in runs:
            raise unknown("column", column, map(str, runs.columns))


def numbers_in(runs: pd.DataFrame, column: str) -> pd.Series:
    """A column as floats, with NaN for an empty cell. Raises InputError if it holds anything else."""
    require(runs, column)
    try:
        return (
            runs[column]
            .map(lambda cell: math.nan if cell is None or cell is pd.NA or cell == "" else float(cell))
            .astype(float)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"the column {column!r} must hold numbers: {error}") from None


def known_costs(runs: pd.DataFrame) -> pd.Series:
    """For each run, its instance's best-known cost, or NaN."""
    if "best_known" in runs:
        return runs.best_known.astype(float)
    if "digest" in runs and "instance" in runs:  # as from `read_runs`
        cases = list(zip(map(str, runs.digest), map(str, runs.instance), strict=True))
        records = {case: record_of(*case) for case in set(cases)}
        return pd.Series([records[case] for case in cases], runs.index, dtype=float)
    return pd.Series(math.nan, runs.index)


def references(runs: pd.DataFrame) -> pd.Series:
    """For each run, its instance's best-known cost, or else the best that any of the runs found."""
    found = runs.groupby("digest" if "digest" in runs else "instance").objective.transform("min")
    known = known_costs(runs)
    without = runs.instance[known.isna().to_numpy()].unique() if "instance" in runs else []
    if names := [name for name in map(str, without) if named_after_benchmark(name)]:
        listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        warnings.warn(
            f"{listed}: no best-known cost applies to runs on an instance that was changed, or is not "
            "known to be the published one. Their gaps are to the best of these runs. To measure from "
            "another cost, put it in the column `best_known`",
            stacklevel=3,
        )
    return known.where(known.notna(), found.to_numpy())


def percent_above(cost: Any, reference: Any) -> Any:
    return 100 * (cost - reference) / np.maximum(abs(reference), 1e-12)


def with_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """Add each run's gap to the best-known cost of its instance.

    runs: a sweep's table. For an instance without a best-known cost, the best of these runs stands in.
        A warning says so if the instance has a benchmark's name, as after a change to one of its fields.

    Returns a copy of the table with the column `gap`, in percent.

    >>> import pandas as pd
    >>> irpkit.experiments.with_gaps(pd.DataFrame({"instance": "a", "objective": [200, 210]})).gap.tolist()
    [0.0, 5.0]
    """
    return runs.assign(gap=percent_above(runs.objective, references(runs)))


def mean_interval(values: Any, strata: int = 1, risk: float = 0.05) -> tuple[float, float, float]:
    """The mean and its Student t interval (NaN for one value), with n - `strata` degrees of freedom."""
    sample = np.asarray(values, dtype=float)
    mean = float(sample.mean()) if len(sample) else math.nan
    if len(sample) < 2:
        return mean, math.nan, math.nan
    half = stats.t.ppf(1 - risk / 2, len(sample) - strata) * sample.std(ddof=strata) / len(sample) ** 0.5
    return mean, mean - half, mean + half


def sensitivity(runs: pd.DataFrame, parameters: Columns, value: str = "objective") -> pd.DataFrame:
    """Tabulate how a result depends on one or more parameters.

    Instances are taken as fixed. Where they have several runs at a setting, the variance is pooled within
    instances, so that the differences between instances do not widen the interval.

    runs, parameters: a sweep's table, and the column or columns that make up a setting.
    value: the column to average, or "gap" for the gap as in `with_gaps`.

    Returns a row for each setting: the `mean`, the ends `low` and `high` of its 95% interval, the number of
    `runs`, and how many of them `failed` to give a value. Raises InputError for an unknown column.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": "a", "removed": [5, 5, 9, 9], "objective": [90, 92, 70, 72]})
    >>> irpkit.experiments.sensitivity(runs, "removed")["mean"].to_dict()
    {5: 91.0, 9: 71.0}
    """
    keys = column_list(parameters)
    runs = with_gaps(runs) if value == "gap" and value not in runs else runs
    require(runs, *keys, value)
    rows = []
    methods = runs.method.to_numpy() if "method" in runs else np.zeros(len(runs))
    # NaN is a setting of None, unless the method has no value at all there, and so lacks the parameter.
    has_all = runs[keys].notna().groupby(methods).transform("any").all(axis=1)
    for setting, group in runs[has_all.to_numpy()].groupby(keys, dropna=False):
        found = group.dropna(subset=value)
        sample, strata = found[value].astype(float), found.instance.nunique()
        if 0 < strata < len(found):
            sample += sample.mean() - sample.groupby(found.instance.to_numpy()).transform("mean")
        interval = mean_interval(sample, strata if 0 < strata < len(found) else 1)
        rows.append((*setting, *interval, len(group), len(group) - len(found)))
    return pd.DataFrame(rows, columns=[*keys, "mean", "low", "high", "runs", "failed"]).set_index(keys)


def time_to_target(runs: pd.DataFrame, target: Any, by: str = "method") -> pd.DataFrame:
    """Tabulate when each run first reached a target cost (Aiex, Resende and Ribeiro, 2007).

    runs, by: the table of a sweep with `traces=True`, and the column that names the groups of runs.
    target: a cost, or a mapping from instance names to costs.

    Returns a row for each run: its `group`, `instance`, `seed` and `time`, and the `probability`
    (i - 1/2) / n of the group's i-th time among n. A run that missed the target is marked `censored`: it
    counts in n, and ranks after all that reached it. Raises InputError if the runs have no traces.

    >>> runs = irpkit.sweep(["p12"], seeds=range(4), iterations=50, traces=True, jobs=1, progress=False)
    >>> irpkit.experiments.time_to_target(runs, 1500).probability.tolist()
    [0.125, 0.375, 0.625, 0.875]
    """
    require(runs, "trace", by)
    by_name = isinstance(target, Mapping | pd.Series)
    rows = []
    for run in runs.to_dict("records"):
        wanted = (target[run["instance"]] if by_name else target) + TOLERANCE
        hit = next((time for time, _, cost in run["trace"] if cost <= wanted), None)
        time = run["seconds"] if hit is None else hit
        rows.append((run[by], run["instance"], run["seed"], time, hit is None))
    times = pd.DataFrame(rows, columns=["group", "instance", "seed", "time", "censored"])
    times = times.iloc[np.lexsort((times.time, times.censored, pd.factorize(times.group)[0]))]
    groups = times.groupby("group", sort=False, dropna=False)
    times["probability"] = (groups.cumcount() + 0.5) / groups.time.transform("size")
    return times.reset_index(drop=True)


def exponential_fit(times: pd.DataFrame) -> pd.DataFrame:
    """Fit P(t) = 1 - exp(-(t - shift) / scale) through the quartiles of each group's times to target.

    times: a table from `time_to_target`.

    Returns a row for each group: its `runs`, how many `reached` the target, the `median` time, and `shift`
    and `scale`. These two are NaN if the runs that reached the target end below the upper quartile.

    >>> from irpkit.experiments import exponential_fit, time_to_target
    >>> runs = irpkit.sweep(["p12"], seeds=range(4), iterations=50, traces=True, jobs=1, progress=False)
    >>> exponential_fit(time_to_target(runs, 1500)).reached.to_dict()
    {'search': 4}
    """
    rows = {}
    for group, sample in times.groupby("group", sort=False):
        hits = sample[~sample.censored]
        shift = scale = math.nan
        if len(hits) >= 2 and hits.probability.max() >= 0.75:
            quartiles = -np.log1p(-np.array([0.25, 0.75]))
            lower, upper = np.interp(quartiles, -np.log1p(-hits.probability), hits.time)
            scale = (upper - lower) / (quartiles[1] - quartiles[0])
            shift = lower - scale * quartiles[0]
        median = sample.time.mask(sample.censored, math.inf).median()
        rows[group] = (len(sample), len(hits), median, shift, scale)
    columns = ["runs", "reached", "median", "shift", "scale"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("group")


def gaps_over_time(runs: pd.DataFrame, times: Array) -> Array:
    """Each run's gap to its column `reference` at each time, in percent; infinite before its first plan."""
    gaps = np.full((len(runs), len(times)), math.inf)
    for row, trace, reference in zip(gaps, runs.trace, runs.reference, strict=True):
        for time, _, cost in trace:
            row[times >= time] = percent_above(cost, reference)
    return gaps


def mean_costs(runs: pd.DataFrame, by: str, value: str = "objective", sign: int = 1) -> pd.DataFrame:
    """The mean of `sign` times a column, instances down and groups across.

    A run without a plan makes it infinite, unless the column is `bound` and the run has one.
    """
    require(runs, by)
    case = "digest" if "digest" in runs else "instance"
    values = sign * numbers_in(runs, value)
    decisive = value if value == "bound" or "objective" not in runs else "objective"
    values = values.mask(runs[decisive].isna().to_numpy(), math.inf)
    costs = values.groupby([runs[case].to_numpy(), runs[by].to_numpy()]).mean().unstack()
    return costs.rename_axis(index=case, columns=by)[runs[by].dropna().unique()]


def performance_ratios(runs: pd.DataFrame, by: str = "method") -> pd.DataFrame:
    """Each group's mean cost over the best group's, by instance (Dolan and Moré, 2002)."""
    costs = mean_costs(runs, by)
    least = costs.min(axis=1)
    above = costs.sub(least, axis=0).div(least.abs().clip(lower=1e-12), axis=0)  # the least may be negative
    return (1 + above).fillna(math.inf)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's (1979) adjustment: the k-th smallest of m is multiplied by m - k + 1, keeping order."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()
