"""A user's routes without quantities, for the problems with periods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.deliveries import Route
from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.model import Solution
from irpkit.core.records import Record

LISTS = (list, tuple, range, np.ndarray)


@dataclass(frozen=True, kw_only=True)
class BareRoute(Record):
    """A `Route` without quantities."""

    period: int
    customers: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class _AsInJson(Record):
    """Validates routes that each name their period."""

    routes: tuple[BareRoute, ...]


@dataclass(frozen=True, kw_only=True)
class _ByPeriod(Record):
    """Validates a list of routes for each period."""

    periods: tuple[tuple[tuple[int, ...], ...], ...]


def from_visits(
    solution: type[Solution],
    best_drops: Callable[[Any, list[BareRoute]], Array],
    instance: Any,
    plan: Any,
) -> Solution | None:
    """A plan of the class `solution` for routes without quantities. None if `plan` is anything else.

    `best_drops` gives a quantity for each stop, route after route. It is not shown the routes that name an
    unknown period or customer. Those deliver nothing, and the checker reports them.
    """
    routes = _bare_routes(plan)
    if routes is None:
        return None
    known = [route for route in routes if _is_known(instance, route)]
    drops = iter(best_drops(instance, known).tolist() if any(each.customers for each in known) else ())
    completed = []
    for route in routes:
        quantities = [0.0] * len(route.customers)
        if _is_known(instance, route):
            quantities = [next(drops) for _ in route.customers]
        completed.append(Route(period=route.period, customers=route.customers, quantities=(*quantities,)))
    return solution(routes=tuple(completed))


def stops_of(routes: Sequence[BareRoute]) -> tuple[Array, Array, Array]:
    """For each stop, route after route: its route, its period and its customer, all counted from 0."""
    rows = [
        (index, route.period - 1, customer - 1)
        for index, route in enumerate(routes)
        for customer in route.customers
    ]
    indices, periods, customers = np.array(rows).T
    return indices, periods, customers


def _is_known(instance: Any, route: BareRoute) -> bool:
    """Whether the instance has the route's period and customers."""
    count = len(instance.customers)
    return 1 <= route.period <= instance.periods and all(1 <= each <= count for each in route.customers)


def _bare_routes(plan: Any) -> Sequence[BareRoute] | None:
    """The routes of a list by period, or of a list as in JSON. None if `plan` is neither of these."""
    if not isinstance(plan, LISTS) or (isinstance(plan, np.ndarray) and not plan.ndim) or not len(plan):
        return None
    if all(isinstance(each, LISTS) for each in plan):
        return _listed_by_period(plan)
    bare = [isinstance(route, Mapping) and "quantities" not in route for route in plan]
    if all(bare):
        return _AsInJson.from_dict({"routes": plan}).routes
    if any(bare) and all(isinstance(route, Mapping | Route) for route in plan):
        raise InputError(
            f"route {bare.index(True) + 1} has no quantities, but route {bare.index(False) + 1} has; "
            "give them for all routes, or for none to get the best ones"
        )
    return None


def _listed_by_period(plan: Any) -> list[BareRoute]:
    try:
        periods = _ByPeriod.from_dict({"periods": plan}).periods
    except InputError as error:
        raise InputError(
            f"{error}. Give a list of routes for each period: [[[1, 2], [3]], [], [[2]]] has two routes "
            "in period 1, and one in period 3"
        ) from None
    return [
        BareRoute(period=period, customers=customers)
        for period, routes in enumerate(periods, 1)
        for customers in routes
    ]
