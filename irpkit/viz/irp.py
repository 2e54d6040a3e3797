"""Figures of inventory routing plans."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from irpkit.problems.irp.check import COSTS
from irpkit.problems.irp.model import Instance, Solution
from irpkit.viz.maps import draw_paths, draw_places
from irpkit.viz.periods import costs, losses, routes_in, stocks
from irpkit.viz.style import GREY, colour, legend_below, styled


def routes(instance: Instance, solution: Solution, ax: Axes | None, period: int | None = None) -> Axes:
    """One period, by default the first that has a route."""
    period = min((route.period for route in solution.routes), default=1) if period is None else period
    paths = [(0, *route.customers, 0) for route in routes_in(instance, solution, period)]
    ax = draw_places(instance, ax)
    draw_paths(ax, instance, paths, arrows=True)
    count = f"{len(paths) or 'no'} route{'s' * (len(paths) != 1)}"
    ax.set_xlabel(f"{ax.get_xlabel()}\nperiod {period} of {instance.periods}: {count}")
    return ax


def loads(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    """What each route carries, stacked by period, against the demand."""
    ax, periods = styled(ax, "period", "quantity (units)"), range(1, instance.periods + 1)
    for period in periods:
        sizes = [sum(route.quantities) for route in routes_in(instance, solution, period)]
        below = [sum(sizes[:index]) for index in range(len(sizes))]
        ax.bar(period, sizes or 0, bottom=below or 0, color=GREY, edgecolor="white", linewidth=0.6)
    ax.containers[0].set_label("a route's load")
    demand = [sum(customer.demand[period - 1] for customer in instance.customers) for period in periods]
    ax.plot(periods, demand, "o-", color="k", markersize=4, label="demand")
    if (lost := losses(instance, solution)).any():
        ax.plot(periods, lost.sum(axis=0), "x--", color=colour(1), label="lost demand")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_below(ax)
    return ax


VIEWS = {"routes": routes, "stocks": stocks, "loads": loads, "costs": partial(costs, COSTS)}
