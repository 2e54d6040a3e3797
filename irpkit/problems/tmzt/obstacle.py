"""Why no plan can exist, where one customer or the totals show it."""

from irpkit.core.model import TOLERANCE
from irpkit.problems.tmzt.model import Instance


def obstacle(instance: Instance) -> str | None:
    """The fleet has no limit, so only single customers can stand in the way."""
    detours_may_pay = instance.metric in ("rounded", "truncated", "matrix")
    for number, customer in enumerate(instance.customers, 1):
        who, place = customer.label("customer", number), instance.customer_place(number)
        if customer.demand > instance.capacity + TOLERANCE:
            return (
                f"{who} has a demand of {customer.demand:.10g}, "
                f"over the capacity of {instance.capacity:.10g}"
            )
        supply = instance.supply_points[customer.supply_point - 1]
        out, back = instance.distance(customer.supply_point, place), instance.distance(place, 0)
        arrival = supply.opens + supply.loading + (0 if detours_may_pay else out)
        if customer.due is not None and arrival > customer.due + TOLERANCE:
            return (
                f"{who} is out of reach: no vehicle arrives before {arrival:.10g}; "
                f"its window closes at {customer.due:.10g}"
            )
        home = max(arrival, customer.ready) + customer.service + (0 if detours_may_pay else back)
        if instance.horizon and home > instance.horizon + TOLERANCE:
            return (
                f"{who} is out of reach: no vehicle is back before {home:.10g}; "
                f"the horizon is {instance.horizon:.10g}"
            )
    return None
