"""The challenge's rules and costs, in plain Python."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import accumulate, pairwise

from irpkit.core.checking import by_cause
from irpkit.core.deliveries import Route, driven_routes, service, stock_levels, stock_violations
from irpkit.core.result import Check, Violation
from irpkit.problems.irp.model import Instance, Solution

COSTS = ("distance", "customer_holding", "depot_holding")


def check(instance: Instance, solution: Solution) -> Check:
    tolerance = instance.tolerance.quantity
    routes, violations = driven_routes(instance, solution.routes, partial(_fault_of_drop, tolerance))
    visits = Counter((customer, route.period) for route in routes for customer in set(route.customers))
    figures = dict.fromkeys(COSTS, 0.0)
    for route in routes:
        figures["distance"] += sum(instance.distance(*arc) for arc in pairwise((0, *route.customers, 0)))
    for number, levels in enumerate(stocks := stock_levels(instance, routes), 1):
        customer, place = instance.customers[number - 1], ("customer", number)
        violations += stock_violations(instance, number, levels, customer.min_inventory)
        for period, (filled, left) in enumerate(levels, 1):
            figures["customer_holding"] += customer.holding_cost * max(0.0, left)
            if (count := visits[number, period]) > 1:
                text = f"{instance.label(*place)} is on {count} routes in period {period}"
                violations.append(Violation(text, "repeated", count - 1, None, place, period))
            if count and instance.policy == "order up to" and filled + 1 <= customer.capacity + tolerance:
                text = (
                    f"{instance.label(*place)} is filled to {filled:.13g} in period {period}, "
                    f"but the policy is to order up to {customer.capacity:.13g}"
                )
                room = customer.capacity - filled
                violations.append(Violation(text, "policy", room, None, place, period))
    for period, left in enumerate(depot_stocks(instance, routes), 1):
        figures["depot_holding"] += instance.depot.holding_cost * max(0.0, left)
        if left < -tolerance:
            text = f"the depot is short of {-left:.10g} in period {period}"
            violations.append(Violation(text, "shortage", -left, None, ("depot", 1), period))
    losses, counts = service(instance, stocks), {"tours": len(routes), "visits": visits.total()}
    cost = sum(figures.values()) + losses.get("shortage", 0.0)
    return Check(cost, by_cause(violations), figures | losses | counts)


def _fault_of_drop(tolerance: float, quantity: float) -> tuple[str, float] | None:
    off = abs(quantity - max(0, round(quantity)))
    return ("but quantities are whole numbers of at least 0", off) if off > tolerance else None


def depot_stocks(instance: Instance, routes: Iterable[Route]) -> list[float]:
    """The depot's stock at each period's end."""
    shipped = defaultdict[int, float](float)
    for route in routes:
        shipped[route.period] += sum(route.quantities)
    gone = accumulate(shipped[period] for period in range(1, instance.periods + 1))
    return [had - total for had, total in zip(instance.supplies[1:], gone, strict=True)]
