"""Figures of multi-zone plans."""

from matplotlib.axes import Axes

from irpkit.problems.tmzt.check import schedule
from irpkit.problems.tmzt.model import Instance, Solution
from irpkit.viz.maps import draw_paths, draw_places
from irpkit.viz.style import GREY, colour, legend_below
from irpkit.viz.timeline import draw_timeline, spans_of


def routes(instance: Instance, solution: Solution, ax: Axes | None, vehicle: int | None = None) -> Axes:
    """Legs in their zones' colours. Empty moves would hide them, so only one `vehicle`'s are drawn."""
    ax, legs = draw_places(instance, ax), [leg for route in solution.routes for leg in route.legs]
    paths = [[leg.supply_point, *map(instance.customer_place, leg.customers)] for leg in legs]
    draw_paths(ax, instance, paths, [colour(leg.supply_point % 6) for leg in legs], arrows=True)
    for number, route in enumerate(solution.routes, 1):
        if number == vehicle or (vehicle is None and len(legs) <= 12):
            day = [0, *(stop.place for stop in schedule(instance, route))]
            shade, look = ("k", {"label": f"vehicle {number}"}) if vehicle else (GREY, {"zorder": 1})
            draw_paths(ax, instance, [day], shade, arrows=True, linewidths=0.9, linestyles="--", **look)
    legend_below(ax)
    return ax


def timeline(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    """A leg is labelled with its supply point, where there are few."""
    spans = []
    days = sorted(
        (schedule(instance, route) for route in solution.routes if route.legs), key=lambda day: day[0].start
    )
    for lane, stops in enumerate(days, 1):
        for stop in stops:
            name = instance.places[stop.place].name or str(stop.number)
            work = ("loading", name) if stop.kind == "supply point" else ("unloading", "")
            spans += spans_of(lane, stop.distance, stop, *work)
    return draw_timeline(ax, spans, "distance units", height=0.6 if len(days) > 12 else 0.4)


VIEWS = {"routes": routes, "timeline": timeline}
