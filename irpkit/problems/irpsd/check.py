"""The rules of a plan, constraints (2)-(9) of the paper on real routes, in plain Python."""

from collections import Counter, defaultdict
from itertools import pairwise

from irpkit.core.checking import NO_SUCH, closed_roads, missing_places
from irpkit.core.model import TOLERANCE
from irpkit.core.result import Check
from irpkit.problems.irpsd.model import Instance, Route, Solution

COSTS = ("holding", "shipping", "fixed", "returning")


def check(instance: Instance, solution: Solution) -> Check:
    violations, routes = [], []
    figures = dict.fromkeys((*COSTS, "saved_by_last_drops"), 0.0)
    for number, route in enumerate(solution.routes, 1):
        missing = missing_places(instance, "customer", route.customers, number)
        if not 1 <= route.period <= instance.periods:
            missing.append(
                f"route {number} names period {route.period}, {NO_SUCH} periods 1 to {instance.periods}"
            )
        violations += missing or _route_violations(instance, route, number)
        if route.customers and not missing:
            routes.append(route)
            _add_costs(instance, route, figures)
    for period, used in sorted(Counter(route.period for route in routes).items()):
        if used > instance.vehicles:
            violations.append(f"period {period} uses {used} vehicles, but there are {instance.vehicles}")
    for number, levels in enumerate(stock_levels(instance, routes), 1):
        customer, who = instance.customers[number - 1], instance.label("customer", number)
        for period, (filled, left) in enumerate(levels, 1):
            figures["holding"] += customer.holding_cost[period - 1] * max(0.0, left)
            if filled > customer.capacity + TOLERANCE:
                violations.append(
                    f"{who} holds {filled:.10g} in period {period}, "
                    f"over its capacity of {customer.capacity:.10g}"
                )
            if left < -TOLERANCE:
                violations.append(f"{who} is short of {-left:.10g} in period {period}")
    return Check(sum(figures[kind] for kind in COSTS), tuple(violations), figures | {"tours": len(routes)})


def _route_violations(instance: Instance, route: Route, number: int) -> list[str]:
    violations = [
        f"route {number} visits {instance.label('customer', customer)} {count} times"
        for customer, count in Counter(route.customers).items()
        if count > 1
    ]
    violations += closed_roads(instance, (0, *route.customers, 0), number)
    for customer, quantity in zip(route.customers, route.quantities, strict=True):
        if quantity < instance.min_drop - TOLERANCE:
            violations.append(
                f"route {number} drops {quantity:.10g} at {instance.label('customer', customer)}, "
                f"under the least drop of {instance.min_drop:.10g}"
            )
    if (load := sum(route.quantities)) > instance.capacity + TOLERANCE:
        violations.append(
            f"route {number} carries {load:.10g}, over the capacity of {instance.capacity:.10g}"
        )
    return violations


def _add_costs(instance: Instance, route: Route, figures: dict[str, float]) -> None:
    driven = 0.0
    for arc, quantity in zip(pairwise((0, *route.customers)), route.quantities, strict=True):
        driven += instance.distance(*arc)
        figures["shipping"] += quantity * driven
    last = route.customers[-1]
    figures["fixed"] += instance.fixed_cost[route.period - 1]
    figures["returning"] += instance.return_factor * instance.distance(last, 0)
    if len(route.customers) > 1 and route.quantities[-1] <= instance.min_drop + TOLERANCE:
        shorter = instance.distance(route.customers[-2], 0) - instance.distance(last, 0)
        detour = route.quantities[-1] * (driven - instance.distance(0, last))
        figures["saved_by_last_drops"] += max(0.0, instance.return_factor * shorter - detour)


def stock_levels(instance: Instance, routes: list[Route]) -> list[list[tuple[float, float]]]:
    """For each customer and period, the stock after deliveries and at the period's end."""
    delivered = defaultdict[tuple[int, int], float](float)
    for route in routes:
        for number, quantity in zip(route.customers, route.quantities, strict=True):
            delivered[number, route.period] += quantity
    levels: list[list[tuple[float, float]]] = []
    for number, customer in enumerate(instance.customers, 1):
        stock = customer.inventory
        levels.append([])
        for period, demand in enumerate(customer.demand, 1):
            filled = stock + delivered[number, period]
            stock = filled - demand
            levels[-1].append((filled, stock))
    return levels
