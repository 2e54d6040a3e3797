"""The rules of a multi-depot plan, in plain Python."""

from collections import Counter

from irpkit.core.checking import (
    by_cause,
    closed_roads,
    missing_places,
    not_served_once,
    on_route,
    overloaded,
)
from irpkit.core.result import Check, Violation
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
        if (sent := used[number]) > depot.vehicles:
            text = f"{depot.label('depot', number)} sends out {sent} vehicles but has {depot.vehicles}"
            violations.append(Violation(text, "fleet", sent - depot.vehicles, place=("depot", number)))
    violations += not_served_once(instance, (c for r in solution.routes for c in r.customers))
    return Check(total, by_cause(violations), {"vehicles_used": used.total()})


def _drive(instance: Instance, route: Route, number: int) -> tuple[float, list[Violation]]:
    """A route's length and violations."""
    here = home = route.depot - 1
    depot, speed, shown = instance.depots[home], instance.speed or 1.0, instance.shown
    path = (home, *(len(instance.depots) + visit - 1 for visit in route.customers), home)
    violations = closed_roads(instance, path, number)
    length, load, tolerance = 0.0, 0.0, instance.tolerance.time
    time = left = instance.departure(route)
    for visit in route.customers:
        customer, there = instance.customers[visit - 1], len(instance.depots) + visit - 1
        length += instance.distance(here, there)
        time = max(time + instance.distance(here, there) / speed, customer.ready)
        if customer.due is not None and time > customer.due + tolerance:
            text = (
                f"reaches {customer.label('customer', visit)} at {shown(time)}, "
                f"after its window closes at {shown(customer.due)}"
            )
            violations.append(on_route(number, text, "late", time - customer.due, ("customer", visit)))
        time += customer.service
        load += customer.demand
        here = there
    length += instance.distance(here, home)
    time += instance.distance(here, home) / speed
    violations += overloaded(instance, load, number)
    if route.customers and time > (closing := instance.closing(depot)) + tolerance:
        limit = (
            f"{depot.label('depot', route.depot)} closes at" if closing == depot.due else "the horizon of"
        )
        text = f"returns at {shown(time)}, after {limit} {shown(closing)}"
        violations.append(on_route(number, text, "late", time - closing, ("depot", route.depot)))
    if instance.max_duration and time - left > instance.max_duration + tolerance:
        longest = shown(instance.max_duration)
        text = f"takes {shown(time - left)} at best, over the longest duration of {longest}"
        violations.append(on_route(number, text, "duration", time - left - instance.max_duration))
    return length, violations
