"""Figures of a sweep's table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from irpkit.experiments.analysis.statistics import (
    exponential_fit,
    gaps_over_time,
    performance_ratios,
    references,
    require,
    sensitivity,
    time_to_target,
)
from irpkit.viz.style import colour, line_style, plain, styled

MARKS = "osD^vP"
UNITS = {"gap": "gap to the best known or found (%)", "seconds": "time (s)"}


def _groups(table: pd.DataFrame, by: str) -> Iterator[tuple[int, Any, pd.DataFrame]]:
    for index, (name, group) in enumerate(table.groupby(by, sort=False)):
        yield index, name, group


def _dots(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": MARKS[index % len(MARKS)], "markersize": 4}


def _legend(ax: Axes, by: str, spread: str = "") -> Axes:
    if ax.get_legend_handles_labels()[0]:
        title = "\n".join(filter(None, [spread, plain(by.replace("_", " ")) * (by != "method")]))
        ax.legend(frameon=False, fontsize=9, title=title or None, title_fontsize=9)
    return ax


def plot_time_to_target(
    runs: pd.DataFrame, target: Any, by: str = "method", ax: Axes | None = None
) -> Axes:
    """The chance of having reached `target` by each time, with a fitted curve. Crosses missed it."""
    ax = styled(ax, "time to target (s)", "cumulative probability")
    times = time_to_target(runs, target, by)
    fits = exponential_fit(times)
    for index, name, group in _groups(times, "group"):
        hits, missed = group[~group.censored], group[group.censored]
        label = plain(f"{name} ({len(hits)} of {len(group)})")
        ax.plot(hits.time, hits.probability, linestyle="", label=label, **_dots(index))
        ax.plot(missed.time, missed.probability, "x", color=colour(index), markersize=4, alpha=0.5)
        shift, scale = fits.loc[[name], ["shift", "scale"]].iloc[0]
        if scale > 0:
            x = np.linspace(max(0, shift), group.time.max(), 200)
            ax.plot(x, 1 - np.exp(-(x - shift) / scale), linewidth=1, **line_style(index))
    ax.set(xlim=(0, None), ylim=(0, 1))
    return _legend(ax, by)


def plot_qq(runs: pd.DataFrame, target: Any, by: str = "method", ax: Axes | None = None) -> Axes:
    """Times to target against exponential quantiles, with the fit and one standard deviation."""
    ax = styled(ax, "exponential quantile", "time to target (s)")
    times = time_to_target(runs, target, by)
    fits = exponential_fit(times)
    for index, name, group in _groups(times, "group"):
        hits = group[~group.censored]
        quantile = -np.log1p(-hits.probability)
        ax.plot(quantile, hits.time, linestyle="", label=plain(name), **_dots(index))
        shift, scale = fits.loc[[name], ["shift", "scale"]].iloc[0]
        if scale > 0:
            line = shift + scale * quantile
            spread = scale * np.sqrt(hits.probability / (1 - hits.probability) / len(group))
            ax.plot(quantile, line, linewidth=1, **line_style(index))
            ax.fill_between(quantile, line - spread, line + spread, color=colour(index), alpha=0.12)
    return _legend(ax, by, "fit and one standard deviation")


def plot_bands(runs: pd.DataFrame, by: str = "method", ax: Axes | None = None) -> Axes:
    """The median gap over time, in a band between the quartiles of the runs."""
    require(runs, "trace", by)
    ax = styled(ax, "time (s)", UNITS["gap"])
    runs = runs.assign(reference=references(runs))
    for index, name, group in _groups(runs, by):
        end = max(1e-3, group.seconds.fillna(0).max())
        times = np.geomspace(min(end / 10, max(1e-3, end / 300)), end, 150)
        gaps = gaps_over_time(group, times)
        low, middle, high = np.percentile(np.minimum(gaps, 1e99), [25, 50, 75], axis=0)
        ax.plot(times, np.where(middle < 1e90, middle, np.nan), label=plain(name), **line_style(index))
        ax.fill_between(times, low, high, high < 1e90, color=colour(index), alpha=0.2, linewidth=0)
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    return _legend(ax, by, "median and quartiles")


def plot_profile(runs: pd.DataFrame, by: str = "method", ax: Axes | None = None) -> Axes:
    """A performance profile (Dolan and Moré, 2002): the share of instances within x% of the best."""
    ax = styled(ax, "mean cost above the best group's (%)", "share of instances")
    excess = 100 * (performance_ratios(runs, by) - 1)
    end = 1.05 * max(0.01, excess[np.isfinite(excess)].fillna(0).max().max())
    for index, name in enumerate(excess):
        x = np.unique([0, *excess[name][np.isfinite(excess[name])], end])
        y = [(excess[name] <= limit + 1e-9).mean() for limit in x]
        ax.step(x, y, where="post", label=plain(name), **line_style(index))
    ax.set_ylim(0, 1.03)
    return _legend(ax, by)


def plot_sensitivity(
    runs: pd.DataFrame, parameter: str, by: str = "method", value: str = "objective", ax: Axes | None = None
) -> Axes:
    """Mean `value` against a parameter with 95% intervals. A second parameter as `by` gives lines."""
    table = sensitivity(runs, [by, parameter], value).reset_index()
    ax = styled(ax, parameter.replace("_", " "), UNITS.get(value, value.replace("_", " ")))
    kind = table[parameter].dtype
    numeric = pd.api.types.is_numeric_dtype(kind) and not pd.api.types.is_bool_dtype(kind)
    for index, name, group in _groups(table, by):
        x = group[parameter] if numeric else [plain(setting) for setting in group[parameter]]
        failed = f" (no value in {group.failed.sum()} runs)" if group.failed.any() else ""
        look: Any = _dots(index) | line_style(index) | {"capsize": 3, "label": plain(f"{name}{failed}")}
        ax.errorbar(x, group["mean"], (group.high - group["mean"]).clip(lower=0), **look)
    if (
        numeric
        and len(ticks := np.unique(table[parameter])) > 1
        and np.diff(ticks).min() > np.ptp(ticks) / 9
    ):
        ax.set_xticks(ticks)
    over = "seeds" if runs.duplicated([by, parameter, "instance"]).any() else "instances"
    return _legend(ax, by, f"mean and 95% interval over {over}")
