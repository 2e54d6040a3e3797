"""The rules of a multi-depot plan, in plain Python."""

from collections import Counter

from irpkit.core.checking import closed_roads, missing_places, not_served_once
from irpkit.core.model import TOLERANCE
from irpkit.core.result import Check
from irpkit.problems.mdvrp.model import Instance, Route, Solution


def check(instance: Instance, solution: Solution) -> Check:
    violations, total = [], 0.0
    for number, route in enumerate(solution.routes, 1):
        missing = missing_places(instance, "depot", [route.depot], number)
        missing += missing_places(instance, "customer", route.customers, number)
        length, faults = (0.0, missing) if missing else _drive(instance, route, number)
        total += length
        violations += faults
    used = Counter(route.depot for route in solution.routes if route.customers)
    for number, depot in enumerate(instance.depots, 1):
        if used[number] > depot.vehicles:
            violations.append(
                f"{depot.label('depot', number)} sends out {used[number]} vehicles but has {depot.vehicles}"
            )
    violations += not_served_once(instance, (c for r in solution.routes for c in r.customers))
    return Check(total, tuple(violations), {"vehicles_used": used.total()})


def _drive(instance: Instance, route: Route, number: int) -> tuple[float, list[str]]:
    """A route's length and violations. A vehicle may be late by the time that TOLERANCE takes to drive."""
    here = home = route.depot - 1
    depot, speed, shown = instance.depots[home], instance.speed or 1.0, instance.shown
    path = (home, *(len(instance.depots) + visit - 1 for visit in route.customers), home)
    violations = closed_roads(instance, path, number)
    length, load = 0.0, 0.0
    time = left = instance.departure(route)
    for visit in route.customers:
        customer, there = instance.customers[visit - 1], len(instance.depots) + visit - 1
        length += instance.distance(here, there)
        time = max(time + instance.distance(here, there) / speed, customer.ready)
        if customer.due is not None and time > customer.due + TOLERANCE / speed:
            violations.append(
                f"route {number} reaches {customer.label('customer', visit)} at {shown(time)}, "
                f"after its window closes at {shown(customer.due)}"
            )
        time += customer.service
        load += customer.demand
        here = there
    length += instance.distance(here, home)
    time += instance.distance(here, home) / speed
    if load > instance.capacity + TOLERANCE:
        violations.append(
            f"route {number} carries {load:.10g}, over the capacity of {instance.capacity:.10g}"
        )
    if route.customers and time > (closing := instance.closing(depot)) + TOLERANCE / speed:
        limit = (
            f"{depot.label('depot', route.depot)} closes at" if closing == depot.due else "the horizon of"
        )
        violations.append(f"route {number} returns at {shown(time)}, after {limit} {shown(closing)}")
    if instance.max_duration and time - left > instance.max_duration + TOLERANCE / speed:
        violations.append(
            f"route {number} takes {shown(time - left)} at best, "
            f"over the longest duration of {shown(instance.max_duration)}"
        )
    return length, violations
