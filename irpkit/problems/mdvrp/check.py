"""The rules of a multi-depot plan, in plain Python."""

import math
from collections import Counter

from irpkit.core.checking import missing_places, not_served_once
from irpkit.core.geometry import distance_matrix, shortest_from
from irpkit.core.model import TOLERANCE
from irpkit.core.result import Check
from irpkit.problems.mdvrp.model import Customer, Instance, Route, Solution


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
                f"{depot.label('depot', number)} sends out {used[number]} vehicles "
                f"but has {depot.vehicles}"
            )
    violations += not_served_once(instance, (c for r in solution.routes for c in r.customers))
    return Check(total, tuple(violations), {"vehicles_used": used.total()})


def _drive(instance: Instance, route: Route, number: int) -> tuple[float, list[str]]:
    """A route's length and violations."""
    violations = []
    here = home = route.depot - 1
    length = time = load = 0.0
    for visit in route.customers:
        customer, there = instance.customers[visit - 1], len(instance.depots) + visit - 1
        length += instance.distance(here, there)
        time = max(time + instance.distance(here, there), customer.ready)
        if customer.due is not None and time > customer.due + TOLERANCE:
            violations.append(
                f"route {number} reaches {customer.label('customer', visit)} at {time:.10g}, "
                f"after its window closes at {customer.due:.10g}"
            )
        time += customer.service
        load += customer.demand
        here = there
    length += instance.distance(here, home)
    time += instance.distance(here, home)
    if load > instance.capacity + TOLERANCE:
        violations.append(
            f"route {number} carries {load:.10g}, over the capacity of {instance.capacity:.10g}"
        )
    if instance.horizon is not None and time > instance.horizon + TOLERANCE:
        violations.append(
            f"route {number} returns at {time:.10g}, after the horizon of {instance.horizon:.10g}"
        )
    return length, violations


def obstacle(instance: Instance) -> str | None:
    """Why no plan can exist, where one customer or the totals show it."""
    depots = [index for index, depot in enumerate(instance.depots) if depot.vehicles]
    fleet = sum(depot.vehicles for depot in instance.depots)
    if not fleet:
        return "the fleet is too small: no depot has a vehicle"
    detours = None
    for number, customer in enumerate(instance.customers, 1):
        who, place = customer.label("customer", number), len(instance.depots) + number - 1
        if customer.demand > instance.capacity + TOLERANCE:
            return (
                f"{who} has a demand of {customer.demand:.10g}, "
                f"over the capacity of {instance.capacity:.10g}"
            )
        direct = [(instance.distance(d, place), instance.distance(place, d)) for d in depots]
        if _out_of_reach(instance, customer, direct):
            if detours is None:
                matrix = distance_matrix(instance)
                detours = [(shortest_from(matrix, d), shortest_from(matrix.T, d)) for d in depots]
            trips = [(out[place], back[place]) for out, back in detours]
            if reason := _out_of_reach(instance, customer, trips):
                return f"{who} is out of reach: {reason}"
    demand = sum(customer.demand for customer in instance.customers)
    if demand > fleet * (instance.capacity + TOLERANCE):
        return (
            f"the fleet is too small: {fleet} vehicles of capacity {instance.capacity:.10g} "
            f"cannot carry the total demand of {demand:.10g}"
        )
    bulky = sum(c.demand > instance.capacity / 2 + TOLERANCE for c in instance.customers)
    if bulky > fleet:
        return (
            f"the fleet is too small: {bulky} customers each fill more than half a vehicle, "
            f"and there are {fleet} vehicles"
        )
    service = sum(customer.service for customer in instance.customers)
    if service > fleet * ((instance.horizon or math.inf) + TOLERANCE):
        return (
            f"the fleet is too small: {fleet} vehicles cannot give {service:.10g} units of "
            f"service within the horizon of {instance.horizon:.10g}"
        )
    return None


def _out_of_reach(
    instance: Instance, customer: Customer, trips: list[tuple[float, float]]
) -> str | None:
    """Why none of the round trips (distance out, distance back) can serve the customer."""
    due = math.inf if customer.due is None else customer.due
    in_time = [(out, back) for out, back in trips if out <= due + TOLERANCE]
    if not in_time:
        return f"no vehicle arrives before {min(trips)[0]:.10g}; its window closes at {due:.10g}"
    home = min(max(out, customer.ready) + customer.service + back for out, back in in_time)
    if home > (instance.horizon or math.inf) + TOLERANCE:
        return f"no vehicle is back before {home:.10g}; the horizon is {instance.horizon:.10g}"
    return None
