"""Figures of min-max plans."""

import math
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from irpkit.core.errors import InputError
from irpkit.problems.minmax.check import schedule
from irpkit.problems.minmax.model import Instance, Solution
from irpkit.viz.maps import draw_paths, draw_places
from irpkit.viz.style import colour, legend_below, styled
from irpkit.viz.timeline import Span, draw_timeline, spans_of


def routes(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    """The route that sets the makespan is drawn thick."""
    ax, paths = draw_places(instance, ax), [[0, *route.customers, 0] for route in solution.routes]
    ends = [schedule(instance, route)[-1].arrival for route in solution.routes]
    widths = [2.8 if end == max(ends) else 1.1 for end in ends]
    draw_paths(ax, instance, paths, arrows=True, linewidths=widths)
    return ax


def gantt(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    """Under each lane, a line for each station's window, with a dot where its delivery starts."""
    spans, windows, calls = [], [], []
    for lane, route in enumerate(solution.routes, 1):
        for order, stop in enumerate(schedule(instance, route)):
            station = instance.places[stop.customer]
            label = (station.name or str(stop.customer)) if stop.customer else ""
            served = stop.start + getattr(station, "service", 0)
            pumps, before_pumping = bool(stop.delivered), stop._replace(departure=served)
            spans += spans_of(lane, stop.driving, before_pumping, "service", "" if pumps else label)
            spans += [Span(lane, served, stop.departure, "unloading", label)] * pumps
            if stop.customer and stop.departure == stop.start:
                calls.append((stop.start, lane))
            if stop.customer and (station.ready or station.due < math.inf):
                height = lane + 0.2 + 0.42 * order / len(route.customers)
                windows.append((height, station.ready, station.due, stop.start))
    ax = draw_timeline(ax, spans, "hours", height=0.28)
    if calls:
        ax.plot(*zip(*calls, strict=True), "k|", markersize=6, label="stop")
        legend_below(ax)
    if windows:
        heights, opens, closes, starts = zip(*windows, strict=True)
        end = ax.get_xlim()[1]
        ax.hlines(heights, opens, np.minimum(end, closes), "#777777", linewidth=0.5, label="window")
        ax.plot(starts, heights, "k.", markersize=2.5)
        ax.set(xlim=(0, end), ylim=(len(solution.routes) + 0.7, 0.5))
        legend_below(ax)
    return ax


def tanks(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    """Each station's stock, in its route's colour. Sales go on during unloading."""
    _require_tanks(instance, "tanks")
    ax = styled(ax, "time (hours)", "stock (volume units)")
    schedules = [schedule(instance, route) for route in solution.routes]
    end = max([8.0, *(stops[-1].arrival for stops in schedules)])
    for index, stops in enumerate(schedules):
        for stop in stops[:-1]:
            station = instance.customers[stop.customer - 1]
            if station.inventory is None or station.consumption is None:
                continue
            times = np.array([0, stop.start + station.service, stop.departure, end])
            delivered = np.array([0, 0, stop.delivered, stop.delivered])
            stock = station.inventory + delivered - station.consumption * times
            ax.plot(times, stock, color=colour(index), linewidth=1)
    ax.set(xlim=(0, end), ylim=(0, None))
    return ax


def loads(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    """Each truck's fills, stacked in the order of its stops, against the load limit."""
    _require_tanks(instance, "loads")
    ax = styled(ax, "vehicle", "load (volume units)")
    for index, route in enumerate(solution.routes):
        fills = [stop.delivered for stop in schedule(instance, route)]
        below = [0, *accumulate(fills[:-1])]
        ax.bar(index + 1, fills, bottom=below, color=colour(index), edgecolor="white", linewidth=0.6)
    ax.use_sticky_edges = False
    if instance.capacity:
        ax.axhline(instance.capacity, color="k", linestyle="--", linewidth=1, label="load limit")
        legend_below(ax)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_ylim(bottom=0)
    return ax


def _require_tanks(instance: Instance, view: str) -> None:
    if all(station.capacity is None for station in instance.customers):
        raise InputError(f"the view {view!r} needs a stop with a tank; choose routes or gantt")


VIEWS = {"routes": routes, "gantt": gantt, "tanks": tanks, "loads": loads}
