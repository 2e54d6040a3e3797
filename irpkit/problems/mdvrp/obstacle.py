"""Why no plan can exist, where one customer or the totals show it."""

import math

from irpkit.core.checking import out_of_reach, too_heavy
from irpkit.core.distances import distance_matrix, shortest_from
from irpkit.core.model import TOLERANCE
from irpkit.problems.mdvrp.model import Customer, Instance


def obstacle(instance: Instance) -> str | None:
    depots = [index for index, depot in enumerate(instance.depots) if depot.vehicles]
    fleet = sum(depot.vehicles for depot in instance.depots)
    if not fleet:
        return "the fleet is too small: no depot has a vehicle"
    if reason := too_heavy(instance, instance.capacity):
        return reason
    detours = None
    for number, customer in enumerate(instance.customers, 1):
        who, place = customer.label("customer", number), len(instance.depots) + number - 1
        direct = [(instance.distance(d, place), instance.distance(place, d)) for d in depots]
        if _out_of_reach(instance, customer, direct):
            if detours is None:
                matrix = distance_matrix(instance)
                detours = [(shortest_from(matrix, d), shortest_from(matrix.T, d)) for d in depots]
            trips = [(out[place], back[place]) for out, back in detours]
            if reason := _out_of_reach(instance, customer, trips):
                return f"{who} {reason}"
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


def _out_of_reach(instance: Instance, customer: Customer, trips: list[tuple[float, float]]) -> str | None:
    """Why none of the round trips (distance out, distance back) can serve the customer."""
    due = math.inf if customer.due is None else customer.due
    homes = (
        max(out, customer.ready) + customer.service + back for out, back in trips if out <= due + TOLERANCE
    )
    return out_of_reach(min(trips)[0], customer.due, min(homes, default=0.0), instance.horizon)
