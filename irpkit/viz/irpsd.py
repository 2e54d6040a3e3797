"""Figures of split-delivery plans."""

from collections import Counter
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from irpkit.core.errors import InputError
from irpkit.problems.irpsd.check import COSTS, check, stock_levels
from irpkit.problems.irpsd.model import Instance, Solution
from irpkit.viz.maps import coordinates, draw_paths, draw_places
from irpkit.viz.style import GREY, colour, styled
from irpkit.viz.timeline import legend_below


def routes(instance: Instance, solution: Solution, ax: Axes | None, period: int = 1) -> Axes:
    """One period. An arc is as wide as the load on it; empty returns are left out."""
    if period not in range(1, instance.periods + 1):
        raise InputError(f"period: expected 1 to {instance.periods}, got {period!r}")
    ax, day = draw_places(instance, ax), [r for r in solution.routes if r.period == period]
    loads: dict[tuple[int, int], float] = {}
    for route in day:
        for index, arc in enumerate(pairwise((0, *route.customers))):
            loads[arc] = loads.get(arc, 0.0) + sum(route.quantities[index:])
    widths = 0.3 + (4 if len(loads) < 100 else 2) * np.array(list(loads.values())) / max(
        loads.values(), default=1
    )
    colours = [colour(1 if origin else 0) for origin, _ in loads]
    draw_paths(ax, instance, list(loads), colours, arrows=True, linewidths=widths, alpha=0.7)
    visits = Counter(customer for route in day for customer in route.customers)
    split = coordinates(instance)[[customer for customer, count in visits.items() if count > 1]]
    label = f"split delivery in period {period}"
    ax.scatter(split[:, 0], split[:, 1], 45, facecolors="none", edgecolors="k", linewidths=0.7, label=label)
    ax.legend(
        handles=ax.collections[-1:],
        frameon=False,
        fontsize=8,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.5,
    )
    return ax


def stocks(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    ax = styled(ax, "periods gone", "stock (units)")
    levels = np.array(stock_levels(instance, list(solution.routes))).reshape(len(instance.customers), -1)
    times = np.repeat(np.arange(instance.periods + 1), 2)[1:-1]
    ax.plot(times, levels.T, color=GREY, linewidth=0.4, alpha=0.6)[0].set_label("a customer")
    ax.plot(times, levels.mean(axis=0), color="k", linewidth=2, label="mean")
    legend_below(ax)
    return ax


def costs(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    ax, figures = styled(ax, "cost (money units)", ""), check(instance, solution).details
    ax.bar_label(ax.barh(COSTS, [figures[kind] for kind in COSTS], color=GREY), fmt="{:,.0f}", padding=3)
    ax.margins(x=0.25)
    return ax


VIEWS = {"routes": routes, "stocks": stocks, "costs": costs}
