"""The rules of a min-max plan, constraints (2)-(11) of the paper, in plain Python."""

from typing import NamedTuple

from irpkit.core.checking import closed_roads, missing_places, not_served_once
from irpkit.core.model import TOLERANCE
from irpkit.core.result import Check
from irpkit.problems.minmax.model import Instance, Route, Solution


class Stop(NamedTuple):
    customer: int  # 0 for the return to the depot
    driving: float
    arrival: float
    start: float
    delivered: float
    departure: float


def schedule(instance: Instance, route: Route) -> list[Stop]:
    stops, here, time = [], 0, 0.0
    for visit in route.customers:
        station = instance.customers[visit - 1]
        driving = instance.distance(here, visit) / instance.speed
        start = max(time + driving, station.ready)
        delivered = station.capacity - station.inventory + station.consumption * start  # (8)
        departure = start + delivered / instance.delivery_rate  # (10)
        stops.append(Stop(visit, driving, time + driving, start, delivered, departure))
        here, time = visit, departure
    driving = instance.distance(here, 0) / instance.speed
    return [*stops, Stop(0, driving, time + driving, time + driving, 0.0, time + driving)]


def check(instance: Instance, solution: Solution) -> Check:
    violations, longest, driving = [], 0.0, 0.0
    for number, route in enumerate(solution.routes, 1):
        if missing := missing_places(instance, "customer", route.customers, number):
            violations += missing
            continue
        stops = schedule(instance, route)
        violations += closed_roads(instance, (0, *route.customers, 0), number)
        longest = max(longest, stops[-1].arrival)
        driving += sum(stop.driving for stop in stops)
        for stop in stops[:-1]:
            station = instance.customers[stop.customer - 1]
            who = instance.label("customer", stop.customer)
            if stop.arrival > station.due + TOLERANCE:
                violations.append(
                    f"route {number} reaches {who} at {stop.arrival:.10g}, "
                    f"after it runs dry at {station.due:.10g}"
                )
            elif station.min_delivery > station.capacity + TOLERANCE or stop.start == float("inf"):
                violations.append(f"{who} never has room for its least delivery")
    used = sum(1 for route in solution.routes if route.customers)
    if used > instance.vehicles:
        violations.append(f"the plan uses {used} vehicles, but there are {instance.vehicles}")
    violations += not_served_once(instance, (c for r in solution.routes for c in r.customers))
    return Check(longest, tuple(violations), {"vehicles_used": used, "driving": driving})
