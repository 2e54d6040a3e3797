"""The rules of a min-max plan, constraints (2)-(11) of the paper, in plain Python."""

from typing import NamedTuple

from irpkit.core.checking import missing_places, not_served_once
from irpkit.core.geometry import distance_matrix, shortest_from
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
        longest = max(longest, stops[-1].arrival)
        driving += sum(stop.driving for stop in stops)
        for stop in stops[:-1]:
            station, who = (
                instance.customers[stop.customer - 1],
                instance.label("customer", stop.customer),
            )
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


def obstacle(instance: Instance) -> str | None:
    if not instance.vehicles:
        return "the fleet is too small: there is no vehicle"
    for number, station in enumerate(instance.customers, 1):
        who = station.label("customer", number)
        if station.min_delivery > station.capacity + TOLERANCE or station.ready == float("inf"):
            return f"{who} never has room for its least delivery of {station.min_delivery:.10g}"
        if instance.distance(0, number) / instance.speed > station.due + TOLERANCE:
            soonest = shortest_from(distance_matrix(instance), 0)[number] / instance.speed
            if soonest > station.due + TOLERANCE:
                return f"{who} runs dry at {station.due:.6g}, and no truck arrives before {soonest:.6g}"
    unloading = 0.0
    by_due = sorted(instance.customers, key=lambda station: station.due)
    amounts = [max(s.min_delivery, s.capacity - s.inventory) for s in by_due]
    largest = instance.vehicles * max(amounts)  # each truck's last delivery may end later
    for count, (station, amount) in enumerate(zip(by_due, amounts, strict=True), 1):
        unloading += amount
        if (unloading - largest) / instance.delivery_rate > instance.vehicles * (
            station.due + TOLERANCE
        ):
            return (
                f"the fleet is too small: {instance.vehicles} vehicles cannot unload at the "
                f"{count} stations that run dry by {station.due:.6g}"
            )
    return None
