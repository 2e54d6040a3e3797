"""The rules of a min-max plan, constraints (2)-(11) of the paper, in plain Python."""

import math
from typing import NamedTuple

from irpkit.core.checking import (
    by_cause,
    closed_roads,
    missing_places,
    not_served_once,
    on_route,
    overloaded,
)
from irpkit.core.result import Check, Violation
from irpkit.problems.minmax.model import Customer, Instance, Route, Solution


class Stop(NamedTuple):
    customer: int  # 0 for the return to the depot
    driving: float  # the hours from the stop before
    arrival: float  # when the truck gets there
    start: float  # when the visit begins, after any wait
    delivered: float  # the quantity
    departure: float  # when the truck leaves


def schedule(instance: Instance, route: Route) -> list[Stop]:
    stops, here, time = [], 0, 0.0
    for visit in route.customers:
        station = instance.customers[visit - 1]
        driving = instance.distance(here, visit) / instance.speed
        start = max(time + driving, station.ready)
        delivered = station.fill(start)  # (8)
        departure = start + station.service + instance.unloading(delivered)  # (10)
        stops.append(Stop(visit, driving, time + driving, start, delivered, departure))
        here, time = visit, departure
    driving = instance.distance(here, 0) / instance.speed
    return [*stops, Stop(0, driving, time + driving, time + driving, 0.0, time + driving)]


def lacks_room(instance: Instance, station: Customer) -> bool:
    """Whether the least delivery never fits."""
    too_large = station.min_delivery > (station.capacity or 0) + instance.tolerance.quantity
    return too_large or station.ready == math.inf


def is_shut(instance: Instance, station: Customer) -> bool:
    """Whether the stop's own window and its tank's do not meet."""
    return bool(station.opens or station.closes) and station.ready > station.due + instance.tolerance.time


def _at_stop(instance: Instance, stop: Stop, route: int) -> list[Violation]:
    station, place = instance.customers[stop.customer - 1], ("customer", stop.customer)
    who = instance.label(*place)
    if stop.arrival > station.due + instance.tolerance.time:
        text = f"reaches {who} at {stop.arrival:.10g}, after it {station.deadline}"
        return [on_route(route, text, "late", stop.arrival - station.due, place)]
    if lacks_room(instance, station):
        lacking = station.min_delivery - ((station.capacity or 0) if station.consumption else station.room)
        text = f"{who} never has room for its least delivery"
        return [Violation(text, "quantity", lacking, route, place)]

    if is_shut(instance, station):
        text = f"cannot start at {who} before {stop.start:.10g}, and it {station.deadline}"
        return [on_route(route, text, "late", stop.start - station.due, place)]
    return []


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
            violations += _at_stop(instance, stop, number)
        if instance.capacity:
            violations += overloaded(instance, sum(stop.delivered for stop in stops), number)
    used = sum(1 for route in solution.routes if route.customers)
    if used > instance.vehicles:
        text = f"the plan uses {used} vehicles, but there are {instance.vehicles}"
        violations.append(Violation(text, "fleet", used - instance.vehicles))
    violations += not_served_once(instance, (c for r in solution.routes for c in r.customers))
    return Check(longest, by_cause(violations), {"vehicles_used": used, "driving": driving})
