"""A plan stop by stop."""

from typing import Any

from irpkit.problems.petrol.check import schedule
from irpkit.problems.petrol.model import Instance, Solution


def stops(instance: Instance, solution: Solution) -> list[dict[str, Any]]:
    """`delivered` and `load`, what stays aboard, are in compartments."""
    rows = []
    for number, route in enumerate((route for route in solution.routes if any(route.trips)), 1):
        visits = schedule(instance, route)
        sizes = [sum(instance.places[v.customer].orders.get(p, 0) for p in v.products) for v in visits]
        for index, visit in enumerate(visits):
            where = instance.stop("customer", visit.customer)
            times = {name: getattr(visit, name) for name in ("distance", "arrival", "start", "departure")}
            load = sum(sizes[i] for i in range(index + 1, len(visits)) if visits[i].trip == visit.trip)
            goods = {"products": ", ".join(visit.products), "delivered": sizes[index], "load": load}
            rows.append({"vehicle": number, "trip": visit.trip, **where, **times, **goods})
    return rows
