"""The rules of a min-max plan, constraints (2)-(11) of the paper, in plain Python."""

import math
from typing import NamedTuple

from irpkit.core.checking import by_cause, closed_roads, missing_places, not_served_once, on_route
from irpkit.core.result import Check, Violation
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
            place, tolerance = ("customer", stop.customer), instance.tolerance
            who, late = instance.label(*place), stop.arrival - station.due
            if stop.arrival > station.due + tolerance.time:
                text = f"reaches {who} at {stop.arrival:.10g}, after it runs dry at {station.due:.10g}"
                violations.append(on_route(number, text, "late", late, place))
            elif station.min_delivery > station.capacity + tolerance.quantity or station.ready == math.inf:
                room = station.capacity - (0.0 if station.consumption else station.inventory)
                text = f"{who} never has room for its least delivery"
                violations.append(Violation(text, "quantity", station.min_delivery - room, number, place))
    used = sum(1 for route in solution.routes if route.customers)
    if used > instance.vehicles:
        text = f"the plan uses {used} vehicles, but there are {instance.vehicles}"
        violations.append(Violation(text, "fleet", used - instance.vehicles))
    violations += not_served_once(instance, (c for r in solution.routes for c in r.customers))
    return Check(longest, by_cause(violations), {"vehicles_used": used, "driving": driving})
