"""Cost against time."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from irpkit.core.result import Result
from irpkit.experiments.analysis.statistics import require
from irpkit.viz.style import GREY, line_style, plain, styled


def plot_convergence(
    results: Iterable[Result] | pd.DataFrame, reference: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the cost of each run's incumbent against time. Costs far above the final ones are cut off.

    results: results of `solve`, or the table of a sweep with `traces=True`.
    reference: a best-known cost, to draw as a level line.
    ax: the Axes to draw on; by default those of a new figure.

    Returns the Axes.

    >>> from irpkit.viz import plot_convergence
    >>> result = irpkit.solve(irpkit.load("p12"), iterations=200)
    >>> plot_convergence([result], reference=1318.95).get_legend_handles_labels()[1]
    ['1: search, seed 0', 'best known']
    """
    ax, finals = styled(ax, "time (s)", "best objective so far"), []
    runs: Iterable[Any] = results
    if isinstance(results, pd.DataFrame):
        require(results, "trace")
        runs = results.itertuples()
    for index, result in enumerate(runs):
        if result.trace:
            times, _, costs = zip(*result.trace, strict=True)
            label, look = plain(f"{index + 1}: {result.method}, seed {result.seed}"), line_style(index)
            ax.step([*times, result.seconds], [*costs, costs[-1]], where="post", label=label, **look)
            finals.append(costs[-1])
    if finals and reference is not None and not math.isnan(reference):
        ax.axhline(reference, color=GREY, linewidth=1, label="best known")
        finals.append(reference)
    if finals:
        if ax.get_ylim()[1] > 1.15 * max(finals) > 0:
            ax.set_ylim(0.99 * min(finals), 1.15 * max(finals))
        ax.legend(frameon=False, fontsize=9)
    return ax


def plot_iterations(
    series: Mapping[str, Sequence[float]],
    y: str = "objective",
    ax: Axes | None = None,
    iterations: Sequence[float] | None = None,
) -> Axes:
    """Draw sequences of values, such as upper and lower bounds, against the iteration.

    series: maps each line's label to its values.
    y: the label of the vertical axis.
    ax: the Axes to draw on; by default those of a new figure.
    iterations: the iteration of each value; by default 1, 2, 3 and so on.

    Returns the Axes.

    >>> from irpkit.viz import plot_iterations
    >>> ax = plot_iterations({"upper bound": [120, 108, 104], "lower bound": [80, 95, 101]})
    """
    ax = styled(ax, "iteration", y)
    for index, (name, values) in enumerate(series.items()):
        x = range(1, len(values) + 1) if iterations is None else iterations
        ax.plot(x, values, label=plain(name), **line_style(index))
    ax.legend(frameon=False)
    return ax
