"""Our solver, of our own design: ruin and recreate on orders under annealing, with every plan feasible.

A truck's fixed cost is saved only when its last order goes, so it gives the search no guidance. While the
search is hot, that cost is therefore a concave function of the truck's load, which rewards moving orders
from light trucks to full ones.

A small instance is reheated again and again. In a tight fleet trips can hardly change trucks, so in some
coolings the search may use a spare truck, at an adaptive penalty.
"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from irpkit.core.distances import Array, nearest
from irpkit.core.jit import state_table, table
from irpkit.core.records import Record, setting
from irpkit.core.run import Run
from irpkit.heuristics.chance import random_state
from irpkit.heuristics.parameters import threads_setting
from irpkit.heuristics.warm_start import SKIPPED, cooled_down
from irpkit.problems.petrol.anneal import STATE, TRUCK, Fleet, Work, anneal
from irpkit.problems.petrol.arrays import Data, Day, Trip, data_of, day_cost, fewest_trucks, solution_of
from irpkit.problems.petrol.model import Instance, Solution

FEW_ORDERS = 40


@dataclass(frozen=True, kw_only=True)
class SearchParameters(Record):
    removed: float = setting(4.0, "Mean number of orders removed in an iteration", low=1, high=100)
    blink: float = setting(0.05, "Chance of skipping an insertion position, for variety", low=0, high=0.5)
    drain: float = setting(
        0.6, "Discount on an almost empty truck's fixed cost at the start of a run", low=0, high=1
    )
    start_temperature: float = setting(
        0.15, "Annealing temperature at the start, in mean distances from the depot", above=0, high=100
    )
    end_temperature: float = setting(
        0.01, "Annealing temperature at the end, in mean distances from the depot", above=0, high=100
    )
    reheat: int = setting(
        500, f"With up to {FEW_ORDERS} orders: iterations per order between reheatings", low=1
    )
    threads: int = threads_setting()


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    data, parameters = data_of(instance), cooled_down(parameters, run)
    count, stations = len(data.orders), len(instance.customers)
    width = min(count, data.compartments * data.max_trips) + 1
    open_roads = np.isfinite(instance.matrix[0][1:]) if instance.matrix else 1
    scale = max(1e-9, (data.cost[0, 1:] * open_roads).mean(), 0.01 * data.fixed_cost)
    state, orders = state_table(STATE, parameters), data.orders
    state["hot"], state["cold"] = parameters.start_temperature * scale, parameters.end_temperature * scale
    state["best"], state["waiting"] = math.inf, count
    state["fewest"], state["tabu_order"], state["spare"] = fewest_trucks(data), -1, -1
    apart = data.cost if instance.distance_cost else data.cost + data.travel
    others = nearest(apart[1:, 1:], 30).astype(np.int64) + 1
    fleet, saved, best = (Fleet(np.zeros((count, width), np.int32), table(count, TRUCK)) for _ in range(3))
    work = Work(
        state=state,
        rng=random_state(run.seed),
        near=np.column_stack([np.arange(1, stations + 1), others]),
        first_order=np.searchsorted(data.orders["place"], np.arange(stations + 2)),
        keys=np.array([-apart[0, orders["place"]], -orders["size"], orders["due"]]),
        fleet=fleet,
        saved=saved,
        truck_of=np.full(count, -1),
        touched=np.zeros(count, np.int64),
        waiting=np.argsort(data.orders["due"], kind="stable"),
        trial=np.zeros(width, np.int32),
        best=best,
    )
    if run.start:
        _adopt(data, work, _repaired(instance, data, run.start))
        state["drain"] *= 1 - SKIPPED * run.keeps_start
    cycle = parameters.reheat * count
    for part in run.slices(cycle if count <= FEW_ORDERS else None):
        if part.start == part.heated > 0 and state["best"][0] < math.inf and data.fixed_cost:
            _offer_spare_truck(data, work, (part.start // cycle) % 2 == 1)
        run.iteration = anneal(data, work, part)
        if state["best"][0] < run.objective - 1e-9:
            used = state["best_fleet"][0]
            jobs, counts = best.jobs[:used].copy(), best.trucks["count"][:used].copy()
            run.offer(state["best"][0], partial(_decode, instance, jobs, counts))


def _offer_spare_truck(data: Data, work: Work, its_turn: bool) -> None:
    """Offer a spare truck in every other cooling, or in all once the fleet is at its lower bound."""
    state, best = work.state[0], work.best
    counts = best.trucks["count"][: state["best_fleet"]]
    days = [_day(row[:count]) for row, count in zip(best.jobs, counts, strict=False) if count]
    if len(days) == len(best.trucks) or not (its_turn or len(days) == state["fewest"]):
        state["spare"] = -1
    elif state["spare"] != len(days):
        work.fleet.trucks[:] = best.trucks[:] = 0
        _adopt(data, work, days)
        state["spare"], state["penalty"] = len(days), state["hot"]


def _repaired(instance: Instance, data: Data, start: Solution) -> list[Day]:
    """The start without the orders that break a rule. Each unserved order then gets a truck of its own."""
    names = ((place, product) for place, c in enumerate(instance.customers, 1) for product in c.orders)
    free, days = {name: order for order, name in enumerate(names)}, []
    for route in start.routes:
        day: list[Trip] = []
        for stops in route.trips:
            trip: Trip = ()
            for name in ((stop.customer, product) for stop in stops for product in stop.products):
                if name in free and _driving(data, (*day, longer := (*trip, free[name]))) < math.inf:
                    trip = longer
                    del free[name]
            day += [trip] if trip else []
        days += [tuple(day)] if day else []
    return days + [((order,),) for order in free.values()]


def _driving(data: Data, day: Day) -> float:
    """The cost of a day's driving, or infinity if it is late or its last trip breaks a rule."""
    last = data.orders[list(day[-1])]
    stations = [place for place, _ in groupby(last["place"].tolist())]
    fits = len(day) <= data.max_trips and last["size"].sum() <= data.compartments
    return day_cost(data, day) - data.fixed_cost if fits and len({*stations}) == len(stations) else math.inf


def _adopt(data: Data, work: Work, days: list[Day]) -> None:
    """Make these days the current and the best plan, unless an order cannot be served on its own."""
    costs, state = [_driving(data, day) for day in days], work.state[0]
    if math.inf in costs:
        return
    for truck, (day, cost) in enumerate(zip(days, costs, strict=True)):
        orders = [order for trip in day for order in trip]
        jobs = [2 * order + (order == trip[0]) for trip in day for order in trip]
        work.truck_of[orders] = truck
        for fleet in (work.fleet, work.best):
            fleet.jobs[truck, : len(orders)] = jobs
            fleet.trucks[truck] = cost, len(orders), data.orders["size"][orders].sum(), len(day), False
    state["fleet"] = state["used"] = state["best_fleet"] = len(days)
    state["cost"] = state["best"] = sum(costs) + len(days) * data.fixed_cost
    state["waiting"] = 0


def _day(jobs: Array) -> Day:
    return tuple(tuple(trip.tolist()) for trip in np.split(jobs // 2, np.flatnonzero(jobs % 2))[1:])


def _decode(instance: Instance, jobs: Array, counts: Array) -> Solution:
    return solution_of(instance, [_day(row[:count]) for row, count in zip(jobs, counts, strict=True)])
