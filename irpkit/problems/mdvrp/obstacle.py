"""Why no plan can exist, where one customer or the totals show it."""

import math

from irpkit.core.geometry import distance_matrix, shortest_from
from irpkit.core.model import TOLERANCE
from irpkit.problems.mdvrp.model import Customer, Instance


def obstacle(instance: Instance) -> str | None:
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
