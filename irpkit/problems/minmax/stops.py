"""A plan stop by stop, and back."""

from typing import Any

from irpkit.problems.minmax.check import schedule
from irpkit.problems.minmax.model import Instance, Route, Solution


def stops(instance: Instance, solution: Solution) -> list[dict[str, Any]]:
    """`stock` is the station's when the delivery starts."""
    rows = []
    for number, route in enumerate((route for route in solution.routes if route.customers), 1):
        for stop in schedule(instance, route):
            where = instance.stop("customer", stop.customer)
            times = {name: getattr(stop, name) for name in ("driving", "arrival", "start", "departure")}
            tank = instance.places[stop.customer].capacity if stop.customer else None
            stock = None if tank is None else tank - stop.delivered
            rows.append({"vehicle": number, **where, **times, "delivered": stop.delivered, "stock": stock})
    return rows


def from_stops(instance: Instance, tours: list[list[dict[str, Any]]]) -> Solution:
    return from_paths(instance, [tuple(row["number"] for row in tour[1:-1]) for tour in tours])


def from_paths(instance: Instance, paths: list[tuple[int, ...]]) -> Solution:
    return Solution(routes=tuple(Route(customers=path) for path in paths))
