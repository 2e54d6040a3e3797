"""A plan stop by stop, and back."""

from itertools import groupby, pairwise
from typing import Any

from irpkit.core.checking import missing_places
from irpkit.core.errors import InputError
from irpkit.problems.tmzt.check import schedule, too_early
from irpkit.problems.tmzt.model import Instance, Leg, Route, Solution


def stops(instance: Instance, solution: Solution) -> list[dict[str, Any]]:
    """`load` is what is aboard on leaving."""
    rows = []
    for number, route in enumerate((route for route in solution.routes if route.legs), 1):
        legs, load = iter(route.legs), 0.0
        for stop in schedule(instance, route):
            if stop.kind == "supply point":
                load = sum(instance.customers[visit - 1].demand for visit in next(legs).customers)
            elif stop.kind == "customer":
                load -= instance.customers[stop.number - 1].demand
            where = instance.stop(stop.kind, stop.number)
            figures = {name: getattr(stop, name) for name in ("distance", "arrival", "start", "departure")}
            rows.append({"vehicle": number, **where, **figures, "load": load})
    return rows


def from_stops(instance: Instance, tours: list[list[dict[str, Any]]]) -> Solution:
    paths = [tuple(row["number"] for row in tour if row["kind"] == "customer") for tour in tours]
    return from_paths(instance, paths)


def from_paths(instance: Instance, paths: list[tuple[int, ...]]) -> Solution:
    """The customers' zones give the legs, and the times give the waiting stations."""
    routes = []
    for number, visits in enumerate(filter(None, paths), 1):
        if missing := missing_places(instance, "customer", visits, number):
            raise InputError(missing[0])
        zones = groupby(visits, lambda number: instance.customers[number - 1].supply_point)
        legs = [Leg(supply_point=zone, customers=tuple(numbers)) for zone, numbers in zones]
        linked = (_linked(instance, leg, following.supply_point) for leg, following in pairwise(legs))
        routes.append(Route(legs=(*linked, legs[-1])))
    return Solution(routes=tuple(routes))


def _linked(instance: Instance, leg: Leg, onward: int) -> Leg:
    """The leg with the waiting station of least detour, if it would reach `onward` too early."""
    last = schedule(instance, Route(legs=(leg,)))[-2]
    direct = last.departure + instance.distance(last.place, onward)
    if not too_early(instance, direct, instance.supply_points[onward - 1].opens):
        return leg

    def way_round(number: int) -> float:
        place = instance.station_place(number)
        return instance.distance(last.place, place) + instance.distance(place, onward)

    stations = range(1, len(instance.waiting_stations) + 1)
    return leg.replace(waiting_station=min(stations, key=way_round, default=None))
