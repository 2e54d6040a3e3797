"""A plan stop by stop, and back."""

from typing import Any

from irpkit.core.clock import clock
from irpkit.core.errors import InputError
from irpkit.problems.mdvrp.model import Instance, Route, Solution


def stops(instance: Instance, solution: Solution) -> list[dict[str, Any]]:
    """`load` is what stays aboard. With a speed, the times stand in hours and by the clock."""
    rows = []
    for number, route in enumerate((route for route in solution.routes if route.customers), 1):
        here, time = route.depot - 1, instance.departure(route)
        load = sum(instance.customers[visit - 1].demand for visit in route.customers)
        for visit in (0, *route.customers, 0):
            there = len(instance.depots) + visit - 1 if visit else route.depot - 1
            place, distance = instance.places[there], instance.distance(here, there)
            ready, service, demand = (
                (place.ready, place.service, place.demand) if visit else (0.0, 0.0, 0.0)
            )
            arrival = time + distance / (instance.speed or 1.0)
            start, load = max(arrival, ready), load - demand
            where = instance.stop("customer", visit) if visit else instance.stop("depot", route.depot)
            times = {"arrival": arrival, "start": start, "departure": start + service}
            clocks = {f"{name} clock": clock(at, False) for name, at in times.items() if instance.speed}
            goods = {"delivered": demand, "load": load}
            rows.append({"vehicle": number, **where, **clocks, "distance": distance, **times, **goods})
            here, time = there, start + service
    return rows


def from_stops(_: Instance, tours: list[list[dict[str, Any]]]) -> Solution:
    routes = (
        Route(depot=home["number"], customers=tuple(row["number"] for row in visits))
        for home, *visits, _ in tours
    )
    return Solution(routes=tuple(routes))


def from_paths(instance: Instance, paths: list[tuple[int, ...]]) -> Solution:
    if len(instance.depots) > 1:
        raise InputError('there are several depots, so give each route as {"depot": 1, "customers": [...]}')
    return Solution(routes=tuple(Route(depot=1, customers=path) for path in paths))
