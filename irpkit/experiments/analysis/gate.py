"""A check for continuous integration: have the costs risen since a baseline?"""

import math
import numbers
import os
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike, located
from irpkit.experiments.analysis.settings import cases_and_groups, comparable, varied
from irpkit.experiments.analysis.statistics import Columns, column_list, numbers_in, require
from irpkit.experiments.running.table import read_texts

FEWEST_RUNS = 2  # on each side, for each instance and method
FEWEST_DEGREES = 2  # of freedom, for a method's noise
OWN_NOISE = 0.5  # in percent, the most that the new runs' own spread can excuse
NEVER_NOISE = 5.0  # in percent; a larger rise fails, however noisy the runs are
ROUNDING = 1e-7  # in percent
ALL = "(all instances)"
MOST_LISTED = 30


class Case(NamedTuple):
    """The runs of one method on one instance, now and in the baseline."""

    instance: str
    method: str
    before: np.ndarray
    now: np.ndarray

    def percent(self, difference: float) -> float:
        return 100 * difference / max(abs(self.before.mean()), 1e-12)

    @property
    def rise(self) -> float:
        return self.percent(self.now.mean() - self.before.mean())


def assert_no_worse(
    runs: pd.DataFrame,
    baseline: pd.DataFrame | PathLike,
    *,
    tolerance: float | None = None,
    risk: float = 0.01,
    by: Columns = "method",
) -> pd.DataFrame:
    """Fail a notebook or a test if costs have risen since a baseline.

    Runs are matched by their instance's data, their method's label and the values of a grid. Each
    instance's mean cost is tested, and so is each method's mean rise over all instances.

    runs: a sweep's table.
    baseline: the table of an earlier sweep, its CSV file, or the folder that `export` wrote.
    tolerance: the rise, in percent, that each instance's mean cost is allowed. By default it is allowed
        what the seeds' noise can explain, and never over 5%. That takes at least two seeds on each side,
        and three if there is only one instance.
    risk: without a tolerance, the chance that noise alone fails the check, if that noise is normal.
    by: the column or columns that name the groups of runs.

    Returns each instance's and method's mean cost in the `baseline` and `now`, its `rise (%)`, and the rise
    that is `allowed (%)`. Raises AssertionError, which names the instances, if a cost has risen by more,
    if a run has no plan, or if too few runs match. Raises InputError if the baseline cannot be read.

    >>> import pandas as pd
    >>> before = pd.DataFrame({"instance": "a", "method": "X", "objective": [100, 100.2, 100.1]})
    >>> irpkit.experiments.assert_no_worse(before.assign(objective=[103, 104, 102]), before)
    Traceback (most recent call last):
    AssertionError: ...a, X: the mean cost rose by 2.90%, from 100.1 to 103...
    """
    if tolerance is not None and not (isinstance(tolerance, numbers.Real) and 0 <= tolerance < math.inf):
        raise InputError(f"tolerance: expected a percentage of at least 0, got {tolerance!r:.60}")
    if not (isinstance(risk, numbers.Real) and 0 < risk < 0.5):
        raise InputError(f"risk: expected a number above 0 and below 0.5, got {risk!r:.60}")
    if not isinstance(runs, pd.DataFrame):
        raise InputError(f"runs: expected a sweep's table, got {runs!r:.60}")
    if runs.empty:
        raise AssertionError("there are no runs to compare with the baseline")
    keys = column_list(by)
    require(runs, "instance", "objective", *keys)
    cases, faults = _matched(runs.reset_index(drop=True), baseline, keys, tolerance is None)
    methods = list(dict.fromkeys(case.method for case in cases))
    rows = []
    for method in methods:
        own = [case for case in cases if case.method == method]
        if tolerance is not None:
            rows += [_row(case, tolerance) for case in own]
        elif sum(len(case.before) - 1 for case in own) < FEWEST_DEGREES:
            faults.append(f"{own[0].instance}, {method}: too few runs to tell; one instance needs 3 seeds")
        else:
            rows += _against_noise(own, risk / len(methods))
    faults += [_complaint(*row) for row in rows if row[-2] > row[-1] + ROUNDING]
    if faults:
        more = [f"and {len(faults) - MOST_LISTED} more"] if len(faults) > MOST_LISTED else []
        lines = ["the runs do not pass against the baseline:", *faults[:MOST_LISTED], *more]
        raise AssertionError("\n- ".join(lines))
    columns = ["instance", "method", "baseline", "now", "rise (%)", "allowed (%)"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


Row = tuple[str, str, float, float, float, float]


def _row(case: Case, allowed: float) -> Row:
    return case.instance, case.method, case.before.mean(), case.now.mean(), case.rise, allowed


def _complaint(instance: str, method: str, before: float, now: float, rise: float, allowed: float) -> str:
    costs = "" if instance == ALL else f", from {before:.8g} to {now:.8g}"
    digits = 2 if rise - allowed > 0.01 else 6
    limit = f"{allowed:.{digits}f}% is allowed"
    return f"{instance}, {method}: the mean cost rose by {rise:.{digits}f}%{costs}; {limit}"


def _against_noise(cases: list[Case], risk: float) -> list[Row]:
    """One-sided t tests for one method. Half of the risk goes to its instances, and half to their mean.

    The noise is the baseline's, so that erratic new runs cannot hide their own loss. A few seeds often
    show too little of it, so no instance counts as steadier than the method's average one.
    """
    before = np.array([case.percent(case.before.std(ddof=1)) for case in cases]) ** 2
    now = np.array([min(OWN_NOISE, case.percent(case.now.std(ddof=1))) for case in cases]) ** 2
    degrees = np.array([len(case.before) - 1 for case in cases])
    shares = np.array([1 / len(case.before) + 1 / len(case.now) for case in cases])
    pooled = np.average(before, weights=degrees)
    errors = np.sqrt(np.maximum(np.maximum(before, now), pooled) * shares)
    if len(cases) == 1:
        return [_row(cases[0], min(NEVER_NOISE, stats.t.isf(risk, degrees[0]) * errors[0]))]
    allowed = stats.t.isf(risk / 2 / len(cases), degrees.sum()) * errors
    rows = [_row(case, min(NEVER_NOISE, most)) for case, most in zip(cases, allowed, strict=True)]
    error = np.sqrt((np.maximum(before, now) * shares).sum()) / len(cases)
    rise = float(np.mean([case.rise for case in cases]))
    most = min(NEVER_NOISE, stats.t.isf(risk / 2, degrees.sum()) * error)
    return [*rows, (ALL, cases[0].method, math.nan, math.nan, rise, most)]


def _matched(
    runs: pd.DataFrame, baseline: pd.DataFrame | PathLike, by: list[str], needs_noise: bool
) -> tuple[list[Case], list[str]]:
    """The cases that can be compared, and in words why the others cannot."""
    with located("baseline"):
        earlier = baseline.reset_index(drop=True) if isinstance(baseline, pd.DataFrame) else _read(baseline)
        require(earlier, "instance", "objective", *by)
        costs_before = numbers_in(earlier, "objective")
    content = "digest" if "digest" in runs and "digest" in earlier else "instance"
    settings = [*varied(runs, [content, *by]), *varied(earlier, [content, *by])]
    shared = [name for name in dict.fromkeys([content, *by, *settings]) if name in earlier and name in runs]
    keys_before = _keys(earlier, shared)
    known = {key: costs[np.isfinite(costs)].to_numpy() for key, costs in costs_before.groupby(keys_before)}
    keys = _keys(runs, shared)
    if (
        "seed" in earlier
        and (repeated := pd.concat([keys_before, earlier.seed], axis=1).duplicated()).any()
    ):
        first = earlier[repeated].iloc[0]
        cause = f"it has several runs of {first[by[0]]} on {first.instance} with the seed {first.seed}"
        raise InputError(f"baseline: {cause}; keep those of one version and setting")
    titles = cases_and_groups(runs, by)
    fewest = FEWEST_RUNS if needs_noise else 1
    cases = []
    faults = []
    for (instance, method), own in runs.groupby(list(titles), sort=False):
        now = numbers_in(own, "objective").to_numpy()
        before = known.get(keys[own.index[0]])
        if not np.isfinite(now).all():
            fault = _failure(own[~np.isfinite(now)], len(own))
        elif before is None:
            fault = f"too few runs match to tell; the baseline has {_absence(own, earlier, content)}"
        elif min(len(before), len(now)) < fewest:
            advice = f"; each side needs {fewest}, or give a tolerance" * needs_noise
            fault = f"too few runs match to tell: {len(now)} now, and {len(before)} in the baseline{advice}"
        else:
            cases.append(Case(str(instance), str(method), before, now))
            continue
        faults.append(f"{instance}, {method}: {fault}")
    left_out = earlier[~keys_before.isin(keys)]
    if len(left_out) and not faults:
        names = list(
            dict.fromkeys(f"{a} on {b}" for a, b in zip(left_out[by[0]], left_out.instance, strict=True))
        )
        listed = ", ".join(names[:5]) + " and more" * (len(names) > 5)
        warnings.warn(f"the baseline's runs of {listed} were not made again", stacklevel=3)
    return cases, faults


def _keys(runs: pd.DataFrame, columns: list[str]) -> pd.Series:
    rows = runs[columns].astype(object).itertuples(index=False, name=None)
    return pd.Series([repr([comparable(value) for value in row]) for row in rows], runs.index, object)


def _failure(failed: pd.DataFrame, count: int) -> str:
    first = failed.iloc[0]
    causes = [text for text in (first.get("error"), first.get("message")) if isinstance(text, str) and text]
    return f"{len(failed)} of {count} runs failed" + (f": {causes[0]:.300}" if causes else "")


def _absence(own: pd.DataFrame, earlier: pd.DataFrame, content: str) -> str:
    if (earlier[content].astype(str) == str(own[content].iloc[0])).any():
        return "no run of this method and setting"
    if (earlier.instance.astype(str) == str(own.instance.iloc[0])).any():
        return "an instance of this name, but with other data or rules"
    return "no run on this instance"


def _read(path: PathLike) -> pd.DataFrame:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a sweep's table or the path of one, got {path!r:.60}")
    return read_texts(os.path.join(path, "runs.csv") if os.path.isdir(path) else path)
