"""A plan stop by stop, and back."""

import re
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any

from irpkit.problems.petrol.check import schedule
from irpkit.problems.petrol.model import Instance, Route, Solution, Stop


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


def from_stops(instance: Instance, tours: list[list[dict[str, Any]]]) -> Solution:
    """A stop keeps its products that are still ordered. A new one brings a truckload of the others."""
    left = {number: list(customer.orders) for number, customer in enumerate(instance.customers, 1)}
    brought: dict[int, list[str]] = {}
    visits = [row for tour in tours for row in tour if row["kind"] == "customer"]
    for row in sorted(visits, key=lambda row: "products" not in row):
        open_, orders = left[row["number"]], instance.customers[row["number"] - 1].orders
        loads = accumulate(orders[product] for product in open_)
        products = open_[: sum(load <= instance.compartments for load in loads) or 1]
        if open_ and "products" in row:  # a name may hold a comma
            names = "|".join(map(re.escape, sorted(open_, key=len, reverse=True)))
            products = re.findall(f"(?:^|(?<=, ))({names})(?=, |$)", row["products"])
        brought[id(row)], left[row["number"]] = products, [p for p in open_ if p not in products]

    def stop(row: dict[str, Any]) -> Stop:
        return Stop(customer=row["number"], products=tuple(brought[id(row)]))

    def route(tour: list[dict[str, Any]]) -> Route:
        parts = groupby(tour, itemgetter("kind"))
        return Route(trips=tuple(tuple(map(stop, rows)) for kind, rows in parts if kind == "customer"))

    return Solution(routes=tuple(map(route, tours)))
