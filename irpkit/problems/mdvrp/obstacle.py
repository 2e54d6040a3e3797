"""Why no plan can exist, where one customer or the totals show it."""

import math

from irpkit.core.checking import cut_off, too_heavy
from irpkit.core.distances import MOST_PLACES, distance_matrix, shortest_from
from irpkit.problems.mdvrp.model import Customer, Instance


def obstacle(instance: Instance) -> str | None:
    depots = [index for index, depot in enumerate(instance.depots) if depot.vehicles]
    fleet = sum(depot.vehicles for depot in instance.depots)
    if not fleet:
        return "the fleet is too small: no depot has a vehicle"
    if reason := too_heavy(instance, instance.capacity) or cut_off(instance):
        return reason
    detours = None
    for number, customer in enumerate(instance.customers, 1):
        who, place = customer.label("customer", number), len(instance.depots) + number - 1
        direct = [(d, instance.distance(d, place), instance.distance(place, d)) for d in depots]
        reason = _out_of_reach(instance, customer, direct)
        if reason and instance.detours_may_pay:
            if len(instance.places) > MOST_PLACES:
                continue
            if detours is None:
                matrix = distance_matrix(instance)
                detours = [(d, shortest_from(matrix, d), shortest_from(matrix.T, d)) for d in depots]
            shortest = [(d, out[place], back[place]) for d, out, back in detours]
            reason = _out_of_reach(instance, customer, shortest)
        if reason:
            return f"{who} is out of reach: {reason}"
    demand = sum(customer.demand for customer in instance.customers)
    if demand > fleet * (instance.capacity + instance.tolerance.quantity):
        return (
            f"the fleet is too small: {fleet} vehicles of capacity {instance.capacity:.10g} "
            f"cannot carry the total demand of {demand:.10g}"
        )
    bulky = sum(c.demand > instance.capacity / 2 + instance.tolerance.quantity for c in instance.customers)
    if bulky > fleet:
        return (
            f"the fleet is too small: {bulky} customers each fill more than half a vehicle, "
            f"and there are {fleet} vehicles"
        )
    service, slack = sum(c.service for c in instance.customers), instance.tolerance.time
    hours = sum(
        d.vehicles * max(0, instance.closing(d) - d.ready + slack) for d in instance.depots if d.vehicles
    )
    if service > hours:
        return (
            f"the fleet is too small: {fleet} vehicles cannot give {service:.10g} units of "
            "service before they must be back"
        )
    return None


def _out_of_reach(
    instance: Instance, customer: Customer, trips: list[tuple[int, float, float]]
) -> str | None:
    """Why none of the round trips (depot, distance out, distance back) can serve the customer."""
    speed, shown = instance.speed or 1.0, instance.shown
    due = math.inf if customer.due is None else customer.due
    arrivals, returns, durations = [], [], []
    for index, out, back in trips:
        depot = instance.depots[index]
        arrivals.append(arrival := depot.ready + out / speed)
        if arrival <= due + instance.tolerance.time:
            home = max(arrival, customer.ready) + customer.service + back / speed
            if home <= instance.closing(depot) + instance.tolerance.time:
                durations.append((out + back) / speed + customer.service)
            returns.append((home, instance.closing(depot)))
    if durations:
        longest = instance.max_duration or math.inf
        if min(durations) <= longest + instance.tolerance.time:
            return None
        return f"a round trip takes {shown(min(durations))}; the longest duration is {shown(longest)}"
    if not returns:
        return f"no vehicle arrives before {shown(min(arrivals))}; its window closes at {shown(due)}"
    home, closing = min(returns)
    limit = "the horizon is" if closing == instance.horizon else "its depot closes at"
    return f"no vehicle is back before {shown(home)}; {limit} {shown(closing)}"
