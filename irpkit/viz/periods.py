"""What the figures of the problems with periods share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from irpkit.core.deliveries import Route, lost_sales, stock_levels
from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.problems.registry import problem_of
from irpkit.viz.style import GREY, colour, legend_below, styled


def routes_in(instance: Any, solution: Any, period: int) -> list[Route]:
    if period not in range(1, instance.periods + 1):
        raise InputError(f"period: expected 1 to {instance.periods}, got {period!r}")
    return [route for route in solution.routes if route.period == period]


def losses(instance: Any, solution: Any) -> Array:
    """The units lost, by customer and period."""
    lost = np.array(lost_sales(instance, stock_levels(instance, solution.routes)))
    return np.where(lost > instance.tolerance.quantity, lost, 0.0)


def stocks(instance: Any, solution: Any, ax: Axes | None) -> Axes:
    ax = styled(ax, "periods gone", "stock (units)")
    levels = np.array(stock_levels(instance, solution.routes)).reshape(len(instance.customers), -1)
    times = np.repeat(np.arange(instance.periods + 1), 2)[1:-1]
    ax.plot(times, levels.T, color=GREY, linewidth=0.4, alpha=0.6)[0].set_label("a customer")
    ax.plot(times, levels.mean(axis=0), color="k", linewidth=2, label="mean")
    if (lost := losses(instance, solution)).any():
        middles, label = lost.nonzero()[1] + 0.5, "units that a customer lost in the period"
        ax.plot(middles, lost[lost > 0], "x", color=colour(1), markersize=5, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(ax)
    return ax


def costs(kinds: Sequence[str], instance: Any, solution: Any, ax: Axes | None) -> Axes:
    ax = styled(ax, "cost (money units)", "")
    figures = problem_of(instance).check(instance, solution).details
    kinds = [*kinds, "shortage"] if "shortage" in figures else kinds
    labels = [kind.replace("_", " ") for kind in kinds]
    bars = ax.barh(labels, [figures[kind] for kind in kinds], color=GREY)
    ax.bar_label(bars, fmt="{:,.0f}", padding=3)
    ax.margins(x=0.25)
    return ax
