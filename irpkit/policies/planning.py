"""What our policies share: forecasting, planning on the forecast, and cutting deliveries to what fits."""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from irpkit.core.deliveries import Route, loses_sales
from irpkit.core.distances import Array
from irpkit.core.errors import InputError, RangeError
from irpkit.core.model import in_working_units
from irpkit.core.problem import Problem
from irpkit.core.records import Record, setting
from irpkit.core.run import Budget, Run
from irpkit.policies.forecasts import Forecast, forecast, season_of
from irpkit.policies.simulation import Drops, State

# Where no plan serves the forecast, these shares of it are tried in turn, without safety stock.
SHARES = (1.0, 0.9, 0.75, 0.5, 0.25)


@dataclass(frozen=True, kw_only=True)
class PolicyParameters(Record):
    safety: float = setting(0.75, "Safety stock, in standard deviations of forecast error", low=0, high=10)
    forecast: Literal["seasonal", "mean"] = setting(
        "seasonal", "Forecast by the mean demand at the same point of earlier cycles, or of all periods"
    )
    season: int | None = setting(
        None, "Periods in the seasonal forecast's cycle; by default the length that fits the history", low=1
    )
    planner: str = setting(
        "search", "The method that plans on the forecast: search, exact, baseline (irp) or paper (irpsd)"
    )
    settings: dict[str, Any] | None = setting(None, "Parameters for the method that `planner` names")


class Planner:
    """The base of a policy for one run. It sees the instance only through the states that it is given."""

    def __init__(self, problem: Problem, parameters: Any, run: Run) -> None:
        self.problem, self.parameters, self.run = problem, parameters, run
        run.details["unplanned_periods"] = 0
        self.method = problem.method(parameters.planner)
        self.settings = self.method.parameters.from_dict(parameters.settings or {}, "setting")

    def forecast(self, state: State, periods: int) -> Forecast:
        if not state.history.shape[1]:
            raise InputError("a policy needs the customers' history; irpkit.redraw can make one")
        seasonal = self.parameters.forecast == "seasonal"
        if "season" not in state.memory:
            state.memory["season"] = self.parameters.season or season_of(state.history) if seasonal else 1
        periods = min(periods, state.periods_left)
        return forecast(state.history, periods, state.memory["season"])

    def plan(self, state: State, expected: Forecast, share: float) -> list[Route]:
        """Plan the forecast's periods, counted from 1, using this share of the remaining budget."""
        safety = self.parameters.safety * np.sqrt((expected.deviation**2).mean(axis=1))
        instance, whole = state.instance, in_whole_units(state)
        most = tanks_of(state) - reserves_of(state)  # more than that cannot be sold in a period
        most = np.minimum(most, instance.capacity if instance.whole_deliveries else math.inf)[:, None]
        for part, reserves in [(1.0, safety), *((each, 0.0) for each in SHARES)]:
            demand = np.minimum(part * expected.mean, most)
            if whole:
                demand = np.minimum(np.diff(demand.cumsum(axis=1).round(), prepend=0), np.floor(most))
                reserves = np.round(reserves)
            ahead = state.ahead(demand, reserves)
            if must_fill(state) and loses_sales(instance):
                ahead = ahead.replace(customers=[_with_whole_stocks(each) for each in ahead.customers])
            if (routes := self.solve(ahead, share)) is not None:
                return routes
        self.run.details["unplanned_periods"] += 1
        return []

    def solve(self, instance: Any, share: float) -> list[Route] | None:
        """The planner's routes for an instance, or None. It gets this share of the remaining budget."""
        run, units = self.run, instance.working_units
        instance = instance if self.method.loses_sales else instance.replace(shortage_cost=None)
        if run.stop.is_set() or self.problem.obstacle(instance):
            return None
        seconds, iterations = run.budget.seconds, run.budget.iterations
        budget = Budget(
            seconds=seconds and max(1e-9, share * run.remaining),
            iterations=iterations and max(1, round(share * (iterations - run.iteration))),
            seed=run.seed,
        )
        inner = Run(self.method.budget(budget), lambda _: run.over(), units)
        inner.stop = run.stop
        with suppress(RangeError):
            self.method.function(in_working_units(instance), self.settings, inner)
        run.iteration += inner.iteration
        _add_counts(run, inner)
        return None if (solution := inner.solution) is None else list(solution.routes)


def _add_counts(run: Run, inner: Run) -> None:
    """Add what a planner's operators did to the policy's counts. The weights are the last plan's."""
    if not inner.usage.tables:
        return
    table = inner.usage.tables[-1][1].copy()
    if run.usage.tables:
        for name in ("calls", "nanoseconds", "accepted", "improved", "best"):
            table[name] += run.usage.tables[-1][1][name]
    run.usage.names = inner.usage.names
    run.usage.note(run.elapsed, table)


def _with_whole_stocks(customer: Any) -> Any:
    """Under "order up to", losses can be planned only in whole units. The tank's room stays the same."""
    stock = math.floor(customer.inventory + 1e-9)
    tank = stock + math.floor(customer.capacity - customer.inventory + 1e-9)
    least = math.ceil(customer.min_inventory - (customer.inventory - stock) - 1e-9)
    return customer.replace(capacity=tank, inventory=stock, min_inventory=min(max(0, least), tank))


def in_whole_units(state: State) -> bool:
    """Whether to plan in whole units: where deliveries must be whole, or all demands have been."""
    return state.instance.whole_deliveries or not (state.history % 1).any()


def tanks_of(state: State) -> Array:
    return np.array([customer.capacity for customer in state.instance.customers])


def reserves_of(state: State) -> Array:
    return np.array([getattr(customer, "min_inventory", 0.0) for customer in state.instance.customers])


def room_in_tanks(state: State) -> Array:
    room = tanks_of(state) - state.stocks
    return np.floor(room + 1e-9) if state.instance.whole_deliveries else room


def must_fill(state: State) -> bool:
    return getattr(state.instance, "policy", "") == "order up to"


def fitted(state: State, routes: list[Drops]) -> list[Drops]:
    """Cut each drop to what the tank, the vehicle and the depot allow.

    A stop that is left with nothing is skipped, unless the way through it is shorter than the direct road.
    A stop is also skipped if it would get less than the rules require, or if the road to it or home from it
    is closed.
    """
    instance, rooms, at_depot, kept = state.instance, room_in_tanks(state), state.depot_stock, []
    least, distance = getattr(instance, "min_drop", 0), instance.distance
    for route in routes:
        drops, left, here = Drops(), min(instance.capacity, at_depot), 0
        left = math.floor(left + 1e-9) if instance.whole_deliveries else left
        for customer, onward in pairwise([*route, 0]):
            room = rooms[customer - 1]
            drop = room if must_fill(state) else min(route[customer], room, left)
            useful = drop or distance(here, customer) + distance(customer, onward) < distance(here, onward)
            if least <= drop <= left and useful and distance(here, customer) < math.inf:
                drops[customer], here, left = float(drop), customer, left - drop
        while drops and distance(next(reversed(drops)), 0) == math.inf:
            drops.popitem()
        for customer, drop in drops.items():
            rooms[customer - 1], at_depot = rooms[customer - 1] - drop, at_depot - drop
        kept += [drops] * any(drops.values())
    return kept
