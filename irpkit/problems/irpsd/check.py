"""The rules of a plan, constraints (2)-(9) of the paper on real routes, in plain Python."""

from itertools import pairwise

from irpkit.core.checking import by_cause, weighted
from irpkit.core.deliveries import Route, driven_routes, service, stock_levels, stock_violations
from irpkit.core.result import Check
from irpkit.problems.irpsd.model import Instance, Solution

COSTS = ("holding", "shipping", "fixed", "returning")


def check(instance: Instance, solution: Solution) -> Check:
    def too_small(quantity: float) -> tuple[str, float] | None:
        lacking = instance.min_drop - quantity
        if lacking > min(instance.tolerance.quantity, instance.min_drop / 10):
            return f"under the least drop of {instance.min_drop:.10g}", lacking
        return None

    routes, violations = driven_routes(instance, solution.routes, too_small)
    figures = dict.fromkeys((*COSTS, "saved_by_last_drops"), 0.0)
    for route in routes:
        _add_costs(instance, route, figures)
    for number, levels in enumerate(stocks := stock_levels(instance, routes), 1):
        customer = instance.customers[number - 1]
        violations += stock_violations(instance, number, levels)
        for cost, (_, left) in zip(customer.holding_cost, levels, strict=True):
            figures["holding"] += cost * max(0.0, left)
    figures |= service(instance, stocks)
    cost = sum(figures[kind] for kind in COSTS) + figures.get("shortage", 0.0)
    return Check(cost, by_cause(violations), figures | {"tours": len(routes)})


def _add_costs(instance: Instance, route: Route, figures: dict[str, float]) -> None:
    driven = 0.0
    for arc, quantity in zip(pairwise((0, *route.customers)), route.quantities, strict=True):
        driven += instance.distance(*arc)
        figures["shipping"] += weighted(quantity, driven)
    last = route.customers[-1]
    figures["fixed"] += instance.fixed_cost[route.period - 1]
    figures["returning"] += weighted(instance.return_factor, instance.distance(last, 0))
    if len(route.customers) > 1 and route.quantities[-1] <= instance.min_drop + instance.tolerance.quantity:
        shorter = instance.distance(route.customers[-2], 0) - instance.distance(last, 0)
        detour = route.quantities[-1] * (driven - instance.distance(0, last))
        figures["saved_by_last_drops"] += max(0.0, instance.return_factor * shorter - detour)
