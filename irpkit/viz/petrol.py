"""Figures of petrol plans."""

from matplotlib.axes import Axes

from irpkit.problems.petrol.check import schedule
from irpkit.problems.petrol.model import Instance, Solution
from irpkit.viz.maps import draw_paths, draw_places
from irpkit.viz.style import colour
from irpkit.viz.timeline import Span, draw_timeline, spans_of


def routes(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    """Each truck's trips in one colour. The arcs at the depot are faint, since there are so many."""
    ax = draw_places(instance, ax)
    trips = [
        ([stop.customer for stop in trip], index)
        for index, route in enumerate(solution.routes)
        for trip in route.trips
        if trip
    ]
    colours = [colour(index) for _, index in trips]
    for arcs, outward in (([[0, s[0]] for s, _ in trips], True), ([[s[-1], 0] for s, _ in trips], False)):
        draw_paths(ax, instance, arcs, colours, arrows=outward, linewidths=0.6, alpha=0.35)
    draw_paths(ax, instance, [stops for stops, _ in trips], colours, linewidths=2)
    return ax


def gantt(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    """Under each truck, one thin bar a compartment shows its product until that is unloaded."""
    spans, cargo = [], []
    for lane, route in enumerate(solution.routes, 1):
        loaded, used = 0.0, 0
        for visit in schedule(instance, route):
            station, driving = instance.places[visit.customer], instance.time_per_distance * visit.distance
            if not visit.customer:
                spans += spans_of(lane, driving, visit, "loading")
                loaded, used = visit.departure, 0
                continue
            spans += spans_of(lane, driving, visit, "unloading", station.name or str(visit.customer))
            for product in visit.products:
                size, width = station.orders.get(product, 0), 0.3 / instance.compartments
                middle = lane + 0.2 + width * (used + size / 2)
                cargo.append(
                    Span(middle, loaded, visit.departure, f"product {product}", height=width * size - 0.02)
                )
                used += size
    return draw_timeline(ax, spans + sorted(cargo, key=lambda span: span.kind), "time units", height=0.3)


VIEWS = {"routes": routes, "gantt": gantt}
