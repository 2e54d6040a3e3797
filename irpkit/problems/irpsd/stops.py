"""A plan stop by stop."""

from typing import Any

from irpkit.problems.irpsd.check import stock_levels
from irpkit.problems.irpsd.model import Instance, Solution


def stops(instance: Instance, solution: Solution) -> list[dict[str, Any]]:
    """`load` is what stays aboard. Stocks are after all the period's deliveries, and at its end."""
    rows, levels = [], stock_levels(instance, list(solution.routes))
    for number, route in enumerate(solution.routes, 1):
        here, load = 0, sum(route.quantities)
        for visit, quantity in zip(route.customers, route.quantities, strict=True):
            distance, here, load = instance.distance(here, visit), visit, load - quantity
            filled, closing = levels[visit - 1][route.period - 1]
            where = {"period": route.period, "tour": number, **instance.stop("customer", visit)}
            goods = {"delivered": quantity, "load": load, "stock": filled, "closing stock": closing}
            rows.append({**where, "distance": distance, **goods})
    return rows
