"""Figures of a sweep's table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from irpkit.experiments.analysis.labels import label_texts
from irpkit.experiments.analysis.settings import setting_text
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
LONGEST_TICK = 8  # characters
UNITS = {"gap": "gap to the best known or found (%)", "seconds": "time (s)"}


def _fitted(runs: pd.DataFrame, target: Any, by: str) -> Iterator[tuple[Any, pd.DataFrame, float, float]]:
    """Each group's name, its times to target, and the shift and scale of their exponential fit."""
    for name, group in time_to_target(runs, target, by).groupby("group", sort=False):
        fit = exponential_fit(group).iloc[0]
        yield name, group, fit["shift"], fit["scale"]


def _dots(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": MARKS[index % len(MARKS)], "markersize": 4}


def _legend(ax: Axes, by: str, spread: str = "") -> Axes:
    if ax.get_legend_handles_labels()[0]:
        title = "\n".join(filter(None, [spread, plain(by.replace("_", " ")) * (by != "method")]))
        ax.legend(frameon=False, fontsize=9, title=title or None, title_fontsize=9)
    return ax


def _tick_at(ax: Axes, settings: list[float]) -> None:
    """matplotlib rounds its labels to a thousandth of their range, which can misstate a setting."""
    full = label_texts(settings)
    if max(map(len, full)) > LONGEST_TICK:
        return  # they would overlap, and an ordinary scale misstates nothing
    ax.set_xticks(settings)
    usual = ax.xaxis.get_major_formatter().format_ticks(settings)
    numbers = [text.replace("\N{MINUS SIGN}", "-") for text in usual]
    if list(pd.to_numeric(numbers, errors="coerce")) != list(map(float, full)):
        ax.set_xticks(settings, full)


def plot_time_to_target(
    runs: pd.DataFrame, target: Any, by: str = "method", ax: Axes | None = None
) -> Axes:
    """Draw a time-to-target plot: the chance of having reached a cost by each time.

    Each run is a dot, or a cross if it missed the target. The curve is that of `exponential_fit`.

    runs, by: the table of a sweep with `traces=True`, and the column that names the groups of runs.
    target: a cost, or a mapping from instance names to costs.
    ax: the Axes to draw on; by default those of a new figure.

    Returns the Axes. Raises InputError if the runs have no traces.

    >>> from irpkit.viz import plot_time_to_target
    >>> runs = irpkit.sweep(["p12"], seeds=range(8), iterations=50, traces=True, jobs=1, progress=False)
    >>> plot_time_to_target(runs, 1500).get_legend_handles_labels()[1]
    ['search (8 of 8)']
    """
    ax = styled(ax, "time to target (s)", "cumulative probability")
    for index, (name, group, shift, scale) in enumerate(_fitted(runs, target, by)):
        hits, missed = group[~group.censored], group[group.censored]
        label = plain(f"{name} ({len(hits)} of {len(group)})")
        ax.plot(hits.time, hits.probability, linestyle="", label=label, **_dots(index))
        ax.plot(missed.time, missed.probability, "x", color=colour(index), markersize=4, alpha=0.5)
        if scale > 0:
            x = np.linspace(max(0, shift), group.time.max(), 200)
            ax.plot(x, 1 - np.exp(-(x - shift) / scale), linewidth=1, **line_style(index))
    ax.set(xlim=(0, None), ylim=(0, 1))
    if legend := _legend(ax, by).get_legend():
        legend.set_frame_on(True)  # or its dots would look like runs
    return ax


def plot_qq(runs: pd.DataFrame, target: Any, by: str = "method", ax: Axes | None = None) -> Axes:
    """Draw times to target against exponential quantiles, to see how well `exponential_fit` describes them.

    runs, target, by, ax: as in `plot_time_to_target`.

    Returns the Axes, on which the fit is a line in a band of one standard deviation.

    >>> from irpkit.viz import plot_qq
    >>> runs = irpkit.sweep(["p12"], seeds=range(8), iterations=50, traces=True, jobs=1, progress=False)
    >>> ax = plot_qq(runs, 1500)
    """
    ax = styled(ax, "exponential quantile", "time to target (s)")
    for index, (name, group, shift, scale) in enumerate(_fitted(runs, target, by)):
        hits = group[~group.censored]
        quantile = -np.log1p(-hits.probability)
        ax.plot(quantile, hits.time, linestyle="", label=plain(name), **_dots(index))
        if scale > 0:
            line = shift + scale * quantile
            spread = scale * np.sqrt(hits.probability / (1 - hits.probability) / len(group))
            ax.plot(quantile, line, linewidth=1, **line_style(index))
            ax.fill_between(quantile, line - spread, line + spread, color=colour(index), alpha=0.12)
    return _legend(ax, by, "fit and one standard deviation")


def plot_bands(runs: pd.DataFrame, by: str = "method", ax: Axes | None = None) -> Axes:
    """Draw each group's median gap against time, in a band between the quartiles of its runs.

    runs, by: the table of a sweep with `traces=True`, and the column that names the groups of runs. The gap
        is measured as in `with_gaps`.
    ax: the Axes to draw on; by default those of a new figure.

    Returns the Axes. Raises InputError if the runs have no traces.

    >>> from irpkit.viz import plot_bands
    >>> runs = irpkit.sweep(["p12"], seeds=range(8), iterations=50, traces=True, jobs=1, progress=False)
    >>> ax = plot_bands(runs)
    """
    require(runs, "trace", by)
    ax = styled(ax, "time (s)", UNITS["gap"])
    runs = runs.assign(reference=references(runs))
    for index, (name, group) in enumerate(runs.groupby(by, sort=False)):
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
    """Draw a performance profile (Dolan and Moré, 2002).

    For each group of runs, it shows the share of instances on which its mean cost is within x% of the best.

    runs, by: a sweep's table, and the column that names the groups.
    ax: the Axes to draw on; by default those of a new figure.

    Returns the Axes.

    >>> from irpkit.viz import plot_profile
    >>> runs = irpkit.sweep(["p12", "p15"], grid={"removed": [2, 9]}, iterations=50, jobs=1, progress=False)
    >>> plot_profile(runs, by="removed").get_legend_handles_labels()[1]
    ['2.0', '9.0']
    """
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
    """Draw the means and 95% intervals of `sensitivity` against a parameter.

    runs, parameter: a sweep's table, and the column for the horizontal axis.
    by: a column, such as a second parameter, with a line for each of its values.
    value: the column to average, or "gap" for the gap as in `with_gaps`.
    ax: the Axes to draw on; by default those of a new figure.

    Returns the Axes. Raises InputError for an unknown column.

    >>> from irpkit.viz import plot_sensitivity
    >>> runs = irpkit.sweep(["p12", "p15"], grid={"removed": [2, 9]}, iterations=50, jobs=1, progress=False)
    >>> ax = plot_sensitivity(runs, "removed", value="gap")
    """
    table = sensitivity(runs, [by, parameter], value).reset_index()
    ax = styled(ax, parameter.replace("_", " "), UNITS.get(value, value.replace("_", " ")))
    kind = table[parameter].dtype
    numeric = pd.api.types.is_numeric_dtype(kind) and not pd.api.types.is_bool_dtype(kind)
    numeric &= not table[parameter].isna().any()  # None has no place on a scale
    for index, (name, group) in enumerate(table.groupby(by, sort=False, dropna=False)):
        name = "none" if pd.isna(name) is True else name
        x = group[parameter] if numeric else [plain(setting_text(each)) for each in group[parameter]]
        failed = f" (no value in {group.failed.sum()} runs)" if group.failed.any() else ""
        look: Any = _dots(index) | line_style(index) | {"capsize": 3, "label": plain(f"{name}{failed}")}
        ax.errorbar(x, group["mean"], (group.high - group["mean"]).clip(lower=0), **look)
    ticks = np.unique(table[parameter]) if numeric else ()
    if len(ticks) > 1 and np.diff(ticks).min() > np.ptp(ticks) / 9:
        _tick_at(ax, [float(tick) for tick in ticks])
    over = "seeds" if runs.duplicated([by, parameter, "instance"]).any() else "instances"
    return _legend(ax, by, f"mean and 95% interval over {over}")
