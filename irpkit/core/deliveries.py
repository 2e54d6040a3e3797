"""What the problems with periods share: their routes, the stocks that follow, and the rules on both.

An instance here has `periods`, `vehicles`, `capacity`, and customers with a tank and a demand by period.
A customer with a `shortage_cost` loses the demand that its stock cannot meet. Any other must get all of it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from irpkit.core.checking import closed_roads, missing_places, on_route, overloaded
from irpkit.core.errors import InputError
from irpkit.core.records import Record
from irpkit.core.result import Violation

LONGEST_RUN = 20  # of the runs of periods that are added up, but for those from the start
Levels = list[tuple[float, float]]  # by period: the stock after deliveries, and at the period's end
DropRule = Callable[[float], tuple[str, float] | None]  # what is wrong with a quantity, and by how much


@dataclass(frozen=True, kw_only=True)
class Route(Record):
    """One vehicle's tour from the depot in one period.

    period: the period's number, from 1.
    customers: the customers' numbers, from 1, in the order of the visits.
    quantities: what each of them is delivered.
    """

    period: int
    customers: tuple[int, ...]
    quantities: tuple[float, ...]

    def validate(self) -> None:
        if len(self.customers) != len(self.quantities):
            raise InputError(f"{len(self.customers)} customers, but {len(self.quantities)} quantities")


def check_histories(customers: Sequence[Any]) -> None:
    """All histories end with the period before the first, so they must be equally long."""
    for number, customer in enumerate(customers, 1):
        if (length := len(customer.history)) != (first := len(customers[0].history)):
            raise InputError(
                f"{customer.label('customer', number)}: history has {length} periods, "
                f"but that of {customers[0].label('customer', 1)} has {first}"
            )


def with_shortage_cost(customers: Sequence[Any], changes: dict[str, Any]) -> dict[str, Any]:
    """An instance's changes, in which one `shortage_cost` stands for that of every customer."""
    if "shortage_cost" not in changes:
        return changes
    cost, record = {"shortage_cost": changes.pop("shortage_cost")}, type(customers[0])
    changed = [record.from_dict(each).replace(**cost) for each in changes.get("customers", customers)]
    return changes | {"customers": changed}


def loses_sales(instance: Any) -> bool:
    return any(customer.shortage_cost for customer in instance.customers)


def refuse_lost_sales(instance: Any, method: str) -> None:
    if loses_sales(instance):
        raise InputError(
            f"{method} does not model lost sales, and customers have a shortage_cost; use search, or "
            "instance.replace(shortage_cost=None) if all demand must be met"
        )


def driven_routes(
    instance: Any, routes: Iterable[Route], fault_of_drop: DropRule
) -> tuple[list[Route], list[Violation]]:
    """The routes that visit someone and name only what exists, and what routes and fleet violate."""
    driven, violations = [], []
    for number, route in enumerate(routes, 1):
        missing = missing_places(instance, "customer", route.customers, number)
        if not 1 <= route.period <= instance.periods:
            text = f"names period {route.period}, but there are only periods 1 to {instance.periods}"
            missing.append(on_route(number, text, "unknown"))
        violations += missing or [
            Violation(f"{v}, in period {route.period}", v.kind, v.amount, number, v.place, route.period)
            for v in _route_violations(instance, route, number, fault_of_drop)
        ]
        if route.customers and not missing:
            driven.append(route)
    for period, used in sorted(Counter(route.period for route in driven).items()):
        if used > instance.vehicles:
            text = f"period {period} uses {used} vehicles, but there are {instance.vehicles}"
            violations.append(Violation(text, "fleet", used - instance.vehicles, period=period))
    return driven, violations


def _route_violations(
    instance: Any, route: Route, number: int, fault_of_drop: DropRule
) -> Iterator[Violation]:
    for customer, count in Counter(route.customers).items():
        if count > 1:
            text = f"visits {instance.label('customer', customer)} {count} times"
            yield on_route(number, text, "repeated", count - 1, ("customer", customer))
    yield from closed_roads(instance, (0, *route.customers, 0), number)
    for customer, quantity in zip(route.customers, route.quantities, strict=True):
        if fault := fault_of_drop(quantity):
            text = f"drops {quantity:.13g} at {instance.label('customer', customer)}, {fault[0]}"
            yield on_route(number, text, "quantity", fault[1], ("customer", customer))
    yield from overloaded(instance, sum(route.quantities), number)


def stock_levels(instance: Any, routes: Iterable[Route]) -> list[Levels]:
    """Each customer's stocks."""
    delivered = defaultdict[tuple[int, int], float](float)
    for route in routes:
        for number, quantity in zip(route.customers, route.quantities, strict=True):
            delivered[number, route.period] += quantity
    levels: list[Levels] = []
    for number, customer in enumerate(instance.customers, 1):
        stock = customer.inventory
        levels.append([])
        for period, demand in enumerate(customer.demand, 1):
            filled = stock + delivered[number, period]
            stock = filled - demand + _lost(customer, filled, demand)
            levels[-1].append((filled, stock))
    return levels


def _lost(customer: Any, filled: float, demand: float) -> float:
    """Stock up to `min_inventory` is not for sale."""
    for_sale = max(0.0, filled - getattr(customer, "min_inventory", 0.0))
    return max(0.0, demand - for_sale) if customer.shortage_cost else 0.0


def lost_sales(instance: Any, levels: list[Levels]) -> list[list[float]]:
    """The demand that each customer loses in each period."""
    return [
        [_lost(customer, filled, demand) for (filled, _), demand in zip(own, customer.demand, strict=True)]
        for customer, own in zip(instance.customers, levels, strict=True)
    ]


def service(instance: Any, levels: list[Levels]) -> dict[str, float]:
    """The cost of lost sales and the measures of service. There are none if no sale can be lost."""
    if not loses_sales(instance):
        return {}
    losses, customers = lost_sales(instance, levels), instance.customers
    lost, demand = sum(map(sum, losses)), sum(sum(customer.demand) for customer in customers)
    stock_outs = sum(units > instance.tolerance.quantity for own in losses for units in own)
    return {
        "shortage": sum(
            (c.shortage_cost or 0.0) * sum(own) for c, own in zip(customers, losses, strict=True)
        ),
        "lost": lost,
        "fill_rate": 1 - lost / demand if demand else 1.0,
        "service_level": 1 - stock_outs / (len(customers) * instance.periods),
    }


def stock_violations(instance: Any, number: int, levels: Levels, least: float = 0.0) -> Iterator[Violation]:
    """For each period in which a customer's stock is over its capacity or under `least`."""
    place, capacity = ("customer", number), instance.customers[number - 1].capacity
    who, tolerance = instance.label(*place), instance.tolerance.quantity
    for period, (filled, left) in enumerate(levels, 1):
        if filled > capacity + tolerance:
            text = f"{who} holds {filled:.13g} in period {period}, over its capacity of {capacity:.13g}"
            yield Violation(text, "overflow", filled - capacity, None, place, period)
        if left < least - tolerance and not instance.customers[number - 1].shortage_cost:
            kept = f", if it is to keep its least stock of {least:.10g}" if least else ""
            text = f"{who} is short of {least - left:.10g} in period {period}{kept}"
            yield Violation(text, "shortage", least - left, None, place, period)


def stops(instance: Any, solution: Any) -> list[dict[str, Any]]:
    """`load` is what stays aboard. Stocks are after all the period's deliveries, and at its end.

    Where sales may be lost, a customer's first stop in a period has that period's `lost` units. Losses in
    periods without a stop come last, in rows without a `tour`.
    """
    rows, levels = [], stock_levels(instance, solution.routes)
    losses = enumerate(lost_sales(instance, levels) if (losing := loses_sales(instance)) else (), 1)
    lost = {(period, visit): units for visit, own in losses for period, units in enumerate(own, 1)}

    def add(period: int, tour: int | None, visit: int, **drop: float) -> None:
        filled, closing = levels[visit - 1][period - 1]
        where = {"period": period, "tour": tour, **instance.stop("customer", visit)}
        loss = {"lost": lost.pop((period, visit), 0.0)} if losing else {}
        rows.append({**where, **drop, "stock": filled, "closing stock": closing, **loss})

    for number, route in enumerate(solution.routes, 1):
        here, load = 0, sum(route.quantities)
        for visit, quantity in zip(route.customers, route.quantities, strict=True):
            distance, here, load = instance.distance(here, visit), visit, load - quantity
            add(route.period, number, visit, distance=distance, delivered=quantity, load=load)
    for period, visit in sorted(key for key, units in lost.items() if units > instance.tolerance.quantity):
        add(period, None, visit, distance=0.0, delivered=0.0, load=0.0)
    return rows


def from_stops(solution: Any, instance: Any, tours: list[list[dict[str, Any]]]) -> Any:
    """A plan of the class `solution`. A new stop delivers the period's demand, rounded up."""
    routes = []
    for home, *visits, _ in tours:
        numbers, period = tuple(row["number"] for row in visits), home["period"]
        needs = (math.ceil(instance.customers[number - 1].demand[period - 1]) for number in numbers)
        quantities = tuple(row.get("delivered", need) for row, need in zip(visits, needs, strict=True))
        routes.append(Route(period=period, customers=numbers, quantities=quantities))
    return solution(routes=routes)


def too_little(instance: Any, reserves: Sequence[float]) -> str | None:
    """A tank too small for one period, or a fleet too small for a run of periods.

    `reserves` are the stocks that the customers must keep. Those who may lose sales need nothing.
    """
    numbers = [n for n, customer in enumerate(instance.customers, 1) if not customer.shortage_cost]
    customers = [(instance.customers[number - 1], reserves[number - 1]) for number in numbers]
    for number, (customer, reserve) in zip(numbers, customers, strict=True):
        for period, demand in enumerate(customer.demand, 1):
            if demand + reserve > customer.capacity + instance.tolerance.quantity:
                kept = f" and must keep {reserve:.10g}" if reserve else ""
                return (
                    f"{customer.label('customer', number)} needs {demand:.10g} in period {period}{kept}, "
                    f"but its tank holds {customer.capacity:.10g}"
                )
    for first in range(instance.periods):
        # Before the period, a customer has its opening stock, or at most a full tank less demand.
        needs = [r + (c.demand[first - 1] - c.capacity if first else -c.inventory) for c, r in customers]
        end = min(instance.periods, first + LONGEST_RUN) if first else instance.periods
        for last in range(first, end):
            needs = [need + c.demand[last] for need, (c, _) in zip(needs, customers, strict=True)]
            total = sum(need for need in needs if need > 0)
            carried = (last - first + 1) * instance.vehicles * instance.capacity
            if total > carried + instance.tolerance.quantity * len(needs):
                when = f"period {last + 1}" if first == last else f"periods {first + 1} to {last + 1}"
                who = instance.label("customer", numbers[needs.index(max(needs))])
                return (
                    f"the fleet is too small: it carries {carried:.10g} in {when}, when customers need "
                    f"{total:.10g}, most of all {who} with {max(needs):.10g}"
                )
    return None
