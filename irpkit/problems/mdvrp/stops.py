"""A plan stop by stop."""

from typing import Any

from irpkit.problems.mdvrp.model import Instance, Solution


def stops(instance: Instance, solution: Solution) -> list[dict[str, Any]]:
    """`load` is what stays aboard."""
    rows = []
    for number, route in enumerate((route for route in solution.routes if route.customers), 1):
        here, time = route.depot - 1, 0.0
        load = sum(instance.customers[visit - 1].demand for visit in route.customers)
        for visit in (0, *route.customers, 0):
            there = len(instance.depots) + visit - 1 if visit else route.depot - 1
            place, distance = instance.places[there], instance.distance(here, there)
            ready, service, demand = (
                (place.ready, place.service, place.demand) if visit else (0.0, 0.0, 0.0)
            )
            start, load = max(time + distance, ready), load - demand
            where = instance.stop("customer", visit) if visit else instance.stop("depot", route.depot)
            times = {"arrival": time + distance, "start": start, "departure": start + service}
            goods = {"delivered": demand, "load": load}
            rows.append({"vehicle": number, **where, "distance": distance, **times, **goods})
            here, time = there, start + service
    return rows
