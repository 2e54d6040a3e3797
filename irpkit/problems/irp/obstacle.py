"""Why no plan can exist, where one customer or the totals show it."""

import math

from irpkit.core.deliveries import too_little
from irpkit.problems.irp.model import LEEWAY, Instance


def obstacle(instance: Instance) -> str | None:
    """Tanks or the fleet are too small, one vehicle a period cannot keep up, or the depot runs out."""
    if cause := too_little(instance, [customer.min_inventory for customer in instance.customers]):
        return cause
    needed = [0] * instance.periods
    leeway = LEEWAY * instance.tolerance.quantity
    for number, customer in enumerate(instance.customers, 1):
        if customer.shortage_cost:  # it may lose sales, so it needs nothing
            continue
        stock = customer.inventory
        lacking = customer.min_inventory - customer.inventory
        for period, demand in enumerate(customer.demand, 1):
            stock += math.floor(min(instance.capacity, customer.capacity - stock) + leeway) - demand
            if stock < customer.min_inventory - leeway:
                return (
                    f"{customer.label('customer', number)} runs short in period {period}, even if a "
                    "vehicle brings it as many whole units as it can in every period"
                )
            lacking += demand
            needed[period - 1] += max(0, math.ceil(lacking - leeway))
    for period, total in enumerate(needed, 1):
        if total > (supply := instance.supplies[period]) + leeway:
            return f"the depot has had {supply:.10g} by period {period}, but customers have needed {total}"
    return None
