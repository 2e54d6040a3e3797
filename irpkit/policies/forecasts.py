"""Forecasts of demand from the customers' histories."""

from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError

LONGEST_SEASON = 60  # the longest cycle that `season_of` looks for, in periods


class Forecast(NamedTuple):
    """Each array has a row for each customer, and a column for each period to come."""

    mean: Array
    deviation: Array  # the standard deviation of the forecast's error


def forecast(history: Array, periods: int, season: int = 1) -> Forecast:
    """Forecast each period by the mean of past ones at the same point of a cycle of `season` periods."""
    if (length := history.shape[1]) < 2 * season:
        cycle = f"a cycle of {season} periods" if season > 1 else "a forecast"
        raise InputError(f"the customers' history has {length} periods, but {cycle} needs {2 * season}")
    phases = [history[:, (length + ahead) % season :: season] for ahead in range(season)]
    means = np.transpose([each.mean(axis=1) for each in phases])
    variances = np.transpose([each.var(axis=1, ddof=1) * (1 + 1 / each.shape[1]) for each in phases])
    ahead = np.arange(periods) % season
    return Forecast(means[:, ahead], np.sqrt(variances)[:, ahead])


def season_of(history: Array) -> int:
    """The cycle length with the least corrected AIC (Hurvich and Tsai, 1989), or 1 for no cycle."""
    length, varied = history.shape[1], history[np.ptp(history, axis=1) > 0] if history.size else history[:0]

    def criterion(season: int) -> float:
        errors = sum(
            each.var(axis=1) * each.shape[1] for each in (varied[:, p::season] for p in range(season))
        )
        fits = length * np.log(np.maximum(errors, 1e-12 * varied.var(axis=1)))
        return float((fits + 2 * season * length / (length - season - 1)).sum())

    longest = min(LONGEST_SEASON, length // 3)
    return min(range(1, longest + 1), key=criterion) if len(varied) and longest > 1 else 1
