"""Figures of split-delivery plans."""

from collections import Counter
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from irpkit.livemap.layout import coordinates
from irpkit.problems.irpsd.check import COSTS
from irpkit.problems.irpsd.model import Instance, Solution
from irpkit.viz.maps import draw_paths, draw_places
from irpkit.viz.periods import costs, routes_in, stocks
from irpkit.viz.style import colour, legend_below


def routes(instance: Instance, solution: Solution, ax: Axes | None, period: int = 1) -> Axes:
    """One period. An arc is as wide as the load on it; empty returns are left out."""
    day, ax = routes_in(instance, solution, period), draw_places(instance, ax)
    loads: dict[tuple[int, int], float] = {}
    for route in day:
        for index, arc in enumerate(pairwise((0, *route.customers))):
            loads[arc] = loads.get(arc, 0.0) + sum(route.quantities[index:])
    widest, heaviest = 4 if len(loads) < 100 else 2, max(loads.values(), default=1)
    widths = 0.3 + widest * np.array(list(loads.values())) / heaviest
    colours = [colour(1 if origin else 0) for origin, _ in loads]
    draw_paths(ax, instance, list(loads), colours, arrows=True, linewidths=widths, alpha=0.7)
    visits = Counter(customer for route in day for customer in route.customers)
    split = coordinates(instance)[[customer for customer, count in visits.items() if count > 1]]
    label = f"split delivery in period {period}"
    ax.scatter(split[:, 0], split[:, 1], 45, facecolors="none", edgecolors="k", linewidths=0.7, label=label)
    legend_below(ax, ax.collections[-1:])
    return ax


VIEWS = {"routes": routes, "stocks": stocks, "costs": partial(costs, COSTS)}
