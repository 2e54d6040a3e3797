"""Why no plan can exist, where one customer or the totals show it."""

from irpkit.core.checking import cut_off, out_of_reach, too_heavy
from irpkit.problems.tmzt.model import Instance


def obstacle(instance: Instance) -> str | None:
    """The fleet has no limit, so only single customers can stand in the way."""
    if reason := too_heavy(instance, instance.capacity) or cut_off(instance):
        return reason
    for number, customer in enumerate(instance.customers, 1):
        place, supply = instance.customer_place(number), instance.supply_points[customer.supply_point - 1]
        out = back = 0.0
        if not instance.detours_may_pay:
            out, back = instance.distance(customer.supply_point, place), instance.distance(place, 0)
        arrival = supply.opens + supply.loading + out
        home = max(arrival, customer.ready) + customer.service + back
        if reason := out_of_reach(instance, arrival, customer.due, home, instance.horizon):
            return f"{customer.label('customer', number)} {reason}"
    return None
