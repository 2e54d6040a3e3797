"""Which of several groups of runs is better, by tests over instances."""

import math
import warnings
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from irpkit.core.errors import InputError, unknown
from irpkit.core.result import overran
from irpkit.experiments.analysis.statistics import holm, mean_costs, with_gaps

NO_PLAN = 1e100  # stands for an infinite mean, so that two of them are equal


def compare(
    runs: pd.DataFrame,
    by: str = "method",
    baseline: Any = None,
    *,
    value: str = "objective",
    best: str = "min",
) -> pd.DataFrame:
    """Compare groups of runs in pairs by two-sided Wilcoxon signed-rank tests, and all by Friedman's test.

    An instance is one observation: the difference of the two means. For costs it is in percent of the
    smaller, and for any other measure in that measure's unit. The test leaves out equal means, and finding
    no plan counts as the largest difference. A warning is given if runs overran their time limit.

    runs, by: a sweep's table, and the column that names the groups.
    baseline: the group to compare each other one with. By default, all pairs are compared.
    value: the column to compare, such as "vehicles_used" or "seconds", or "gap" as in `with_gaps`.
    best: "min" or "max", for whether less or more of it is better.

    Returns a row for each pair `first` and `second`: the instances on which the first is `better`, `equal`
    and `worse`, the median difference, `p`, and p corrected for the number of tests by Holm's rule. With
    more than two groups, `p (Friedman)` tests whether any of them differ, on the instances that all have.
    `attrs["friedman"]` then has its `statistic`, its `instances`, and each group's mean `ranks`, from 1 for
    the best. Its p is from the chi-squared distribution, which is rough below about ten instances.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"instance": [*"aabb"], "method": [*"XYXY"], "objective": [7, 8, 5, 9]})
    >>> irpkit.experiments.compare(runs).loc[0, ["first", "better", "worse", "p"]].to_dict()
    {'first': 'X', 'better': 2, 'worse': 0, 'p': 0.5}
    """
    if best not in ("min", "max"):
        raise unknown("best", best, ["min", "max"])
    runs = with_gaps(runs) if value == "gap" and value not in runs else runs
    sign = 1 if best == "min" else -1
    costs = mean_costs(runs, by, value, sign).clip(upper=NO_PLAN)
    for name in costs.columns[costs.isna().all()]:
        raise InputError(f"no run with {by} {name} has a value in {value!r}; leave those runs out")
    _warn_of_overruns(runs, by)
    if baseline is not None and baseline not in costs:
        raise unknown(by, baseline, map(str, costs.columns))
    if baseline is None:
        pairs = list(combinations(costs, 2))
    else:
        pairs = [(name, baseline) for name in costs if name != baseline]
    relative = value == "objective"
    rows = []
    for first, second in pairs:
        pair = costs[[first, second]].dropna().to_numpy()
        *counts, middle, p = _wilcoxon(pair[:, 0], pair[:, 1], relative)
        rows.append((first, second, *counts, sign * middle + 0.0, p))
    columns = ["first", "second", "better", "equal", "worse", "median difference" + " (%)" * relative, "p"]
    table = pd.DataFrame(rows, columns=columns)
    table["p (Holm)"] = holm(table.p.tolist())
    if costs.shape[1] > 2:
        table.attrs["friedman"] = _friedman(costs.dropna())
        table["p (Friedman)"] = table.attrs["friedman"]["p"]
    return table


def _wilcoxon(first: Any, second: Any, relative: bool) -> tuple[int, int, int, float, float]:
    """How often the first is smaller, equal and larger, the median difference, and p."""
    difference = first - second
    if relative:
        difference = 100 * difference / np.maximum(abs(np.minimum(first, second)), 1e-12)
    difference = np.round(difference, 7)
    unequal = difference[difference != 0]
    p = stats.wilcoxon(unequal).pvalue if len(unequal) else 1.0
    middle = float(np.median(difference)) if len(difference) else math.nan
    middle *= math.inf if abs(middle) > NO_PLAN**0.5 else 1
    return int((unequal < 0).sum()), len(difference) - len(unequal), int((unequal > 0).sum()), middle, p


def _friedman(costs: pd.DataFrame) -> dict[str, Any]:
    """Friedman's (1937) test, corrected for ties. Means that differ only by rounding errors are tied."""
    ranks = costs.map(lambda mean: float(f"{round(mean, 7):.9g}")).rank(axis=1)
    if ranks.empty:
        statistic, p = math.nan, math.nan
    elif (ranks.nunique(axis=1) == 1).all():
        statistic, p = 0.0, 1.0
    else:
        statistic, p = stats.friedmanchisquare(*ranks.to_numpy().T)
    mean_ranks = ranks.mean().to_dict()
    return {"statistic": float(statistic), "p": float(p), "instances": len(ranks), "ranks": mean_ranks}


def _warn_of_overruns(runs: pd.DataFrame, by: str) -> None:
    if "seconds" not in runs or "budget_seconds" not in runs:
        return
    late = runs.loc[list(map(overran, runs.seconds.astype(float), runs.budget_seconds.astype(float)))]
    if counts := [f"{len(group)} with {by} {name}" for name, group in late.groupby(by, sort=False)]:
        warnings.warn(
            f"runs overran their time limit, by up to {(late.seconds - late.budget_seconds).max():.1f} s, "
            f"so the comparison may be unfair: {', '.join(counts)}. The column `overran` marks them",
            stacklevel=3,
        )
