"""Running a policy: it delivers in each period before it is shown that period's demand.

Only `simulate` holds the instance. A policy gets a `State`, in which no demand to come can be found.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from irpkit.core.deliveries import Route, stock_levels
from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.problem import Problem
from irpkit.core.run import Run

Drops = dict[int, float]  # a route: its customers in order, counted from 1, and their quantities


@dataclass(frozen=True)
class State:
    """What a policy knows at the start of a period. Arrays have a row for each customer."""

    period: int  # from 1
    stocks: Array  # in the customers' tanks
    depot_stock: float  # what can be shipped in this period, its production included
    history: Array  # all demands so far, also those that were lost
    instance: Any = field(repr=False)  # with all demands set to 0
    memory: dict[Any, Any] = field(repr=False)  # the policy's own, which lasts through the run

    @property
    def periods_left(self) -> int:
        """The periods that remain, this one included."""
        return self.instance.periods - self.period + 1

    def ahead(self, demand: Any, safety_stock: Any = 0.0) -> Any:
        """An ordinary instance that begins in this period, with today's stocks.

        demand: a row for each customer, and a column for each period, up to the last of the horizon.
        safety_stock: what to keep in each tank at the end of every period, one number or one a customer.
        """
        demand, left = np.asarray(demand, float), self.periods_left
        if demand.ndim != 2 or len(demand) != len(self.stocks) or not 1 <= demand.shape[1] <= left:
            shape = f"{len(self.stocks)} rows of 1 to {left} periods"
            raise InputError(f"demand: expected {shape}, got the shape {demand.shape}")
        reserves = np.broadcast_to(safety_stock, len(demand))
        return self.instance._window(self.period, self.stocks, self.depot_stock, demand, reserves)


def route_of(drops: Mapping[int, float]) -> Route:
    return Route(period=1, customers=tuple(drops), quantities=tuple(drops.values()))


def drops_in(routes: Iterable[Route], period: int) -> list[Drops]:
    today = (route for route in routes if route.period == period)
    return [dict(zip(route.customers, route.quantities, strict=True)) for route in today]


def simulate(policy: Callable[[State], Iterable[Drops]], instance: Any, problem: Problem, run: Run) -> None:
    """Run the policy over the horizon. Offer the run its deliveries, or report the first broken rule."""
    customers, routes, memory = instance.customers, list[Route](), dict[Any, Any]()
    past, demand = (np.array([getattr(c, name) for c in customers]) for name in ("history", "demand"))
    blank = [customer.replace(demand=[0] * instance.periods, history=()) for customer in customers]
    known, stocks = instance.replace(customers=blank), np.array([c.inventory for c in customers])
    supplies, shipped = getattr(instance, "supplies", None), 0.0
    tanks = [customer.capacity for customer in customers]
    for period in range(1, instance.periods + 1):
        seen = np.hstack([past, demand[:, : period - 1]])
        depot_stock = max(0.0, supplies[period] - shipped) if supplies else math.inf
        today = list(policy(State(period, stocks.copy(), depot_stock, seen, known, memory)))
        if run.stop.is_set():
            run.excuse = f"the run was stopped in period {period}"
            return
        # A one-period instance with the true demand lets the problem's own checker judge the day.
        day = State(period, stocks, depot_stock, seen, known, {}).ahead(demand[:, period - 1 : period])
        driven = tuple(route_of(drops) for drops in today if drops)
        if faults := problem.check(day, problem.solution(routes=driven)).violations:
            run.details["failed_in_period"] = period
            fault = faults[0].replace("period 1", f"period {period}")
            if faults[0].kind == "shortage" and faults[0].place != ("depot", 1):
                run.excuse = f"{fault}, and has no shortage_cost at which to lose sales"
            else:
                run.refused = fault
            return
        stocks = np.clip([levels[0][1] for levels in stock_levels(day, driven)], 0, tanks)
        shipped += sum(sum(route.quantities) for route in driven)
        routes += [route.replace(period=period) for route in driven]
    solution = problem.solution(routes=tuple(routes))
    run.offer(problem.check(instance, solution).objective, lambda: solution)
