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
from irpkit.problems.petrol.anneal import anneal
from irpkit.problems.petrol.arrays import (
    DEPOT,
    Data,
    Day,
    Trip,
    data_of,
    day_cost,
    fewest_trucks,
    solution_of,
)
from irpkit.problems.petrol.model import Instance, Route, Solution
from irpkit.problems.petrol.work import (
    NO_ORDER,
    NO_TRUCK,
    STATE,
    TRUCK,
    Fleet,
    SortKeys,
    Work,
    begins_trip,
    job_of,
    order_of,
)

FEW_ORDERS = 40  # a search with no more orders converges quickly, so it reheats again and again
NEIGHBOURS = 30  # of a station, among whose orders a ruin chooses
FIXED_COST_HEAT = 0.01  # this share of the fixed cost is the least unit of the temperatures
SMALLEST_SCALE = 1e-9  # of the temperatures, which must be positive even if nothing has a cost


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
    data = data_of(instance)
    parameters = cooled_down(parameters, run)
    work = _work_space(instance, data, parameters, run.seed)
    state = work.state[0]
    if run.start:
        _adopt(data, work, _repaired(instance, data, run.start))
        if run.keeps_start:  # the discount fades with the cooling, of which a part is left out
            state["drain"] *= 1 - SKIPPED
    cycle = parameters.reheat * len(data.orders)
    reheat_after = cycle if len(data.orders) <= FEW_ORDERS else None
    for part in run.slices(reheat_after):
        just_reheated = part.start > 0 and part.start == part.heated
        if just_reheated and state["best"] < math.inf and data.fixed_cost > 0:
            _offer_spare_truck(data, work, its_turn=(part.start // cycle) % 2 == 1)
        run.iteration = anneal(data, work, part)
        if state["best"] < run.objective - 1e-9:
            run.offer(state["best"], partial(_decode, instance, _incumbent(work)))


def _work_space(instance: Instance, data: Data, parameters: SearchParameters, seed: int) -> Work:
    """The kernel's arrays. All orders wait, the most urgent first."""
    orders = data.orders
    count = len(orders)
    stations = len(instance.customers)
    width = min(count, data.compartments * data.max_trips) + 1  # a trial day may have one job too many
    scale = _temperature_scale(instance, data)
    state = state_table(STATE, parameters)
    state["hot"] = parameters.start_temperature * scale
    state["cold"] = parameters.end_temperature * scale
    state["best"] = math.inf
    state["waiting"] = count
    state["fewest"] = fewest_trucks(data)
    state["tabu_order"] = NO_ORDER
    state["spare"] = NO_TRUCK
    # Where driving is free, only the travel times tell which stations are near.
    apart = data.cost if instance.distance_cost else data.cost + data.travel
    others = nearest(apart[1:, 1:], NEIGHBOURS).astype(np.int64) + 1

    def empty_fleet() -> Fleet:
        return Fleet(np.zeros((count, width), np.int32), table(count, TRUCK))

    return Work(
        state=state,
        rng=random_state(seed),
        near=np.column_stack([np.arange(1, stations + 1), others]),
        first_order=np.searchsorted(orders["place"], np.arange(stations + 2)),
        keys=SortKeys(  # arrays of one type, so that the kernel can choose among them
            farthest_first=np.array(-apart[DEPOT, orders["place"]], float),
            largest_first=np.array(-orders["size"], float),
            most_urgent_first=np.array(orders["due"], float),
        ),
        fleet=empty_fleet(),
        saved=empty_fleet(),
        truck_of=np.full(count, NO_TRUCK),
        touched=np.zeros(count, np.int64),
        waiting=np.argsort(orders["due"], kind="stable"),
        trial=np.zeros(width, np.int32),
        best=empty_fleet(),
    )


def _temperature_scale(instance: Instance, data: Data) -> float:
    """The unit of the temperatures: the mean cost of driving from the depot to a station."""
    outward = data.cost[DEPOT, 1:]
    if instance.matrix:  # the big-M of a closed road would swamp the mean
        outward = np.where(np.isfinite(instance.matrix[DEPOT][1:]), outward, 0.0)
    return max(SMALLEST_SCALE, outward.mean(), FIXED_COST_HEAT * data.fixed_cost)


def _offer_spare_truck(data: Data, work: Work, its_turn: bool) -> None:
    """Offer a spare truck in every other cooling, or in all once the fleet is at its lower bound."""
    state = work.state[0]
    days = _days(_incumbent(work))
    wanted = its_turn or len(days) == state["fewest"]
    if not wanted or len(days) == len(work.fleet.trucks):
        state["spare"] = NO_TRUCK
    elif state["spare"] != len(days):  # go back to the incumbent, with its trucks just before the spare one
        work.fleet.trucks[:] = 0
        work.best.trucks[:] = 0
        _adopt(data, work, days)
        state["spare"] = len(days)
        state["penalty"] = state["hot"]


def _repaired(instance: Instance, data: Data, start: Solution) -> list[Day]:
    """The start without the orders that break a rule. Each unserved order then gets a truck of its own."""
    names = ((place, product) for place, c in enumerate(instance.customers, 1) for product in c.orders)
    unserved = {name: order for order, name in enumerate(names)}
    days = []
    for route in start.routes:
        day = _feasible_part(data, route, unserved)
        if day:
            days.append(day)
    return days + [((order,),) for order in unserved.values()]


def _feasible_part(data: Data, route: Route, unserved: dict[tuple[int, str], int]) -> Day:
    """Follow a route, and keep each unserved order that breaks no rule. Those are taken off `unserved`."""
    day: list[Trip] = []
    for stops in route.trips:
        trip: Trip = ()
        names = [(stop.customer, product) for stop in stops for product in stop.products]
        for name in names:
            if name not in unserved:
                continue
            longer = (*trip, unserved[name])
            if _driving(data, (*day, longer)) < math.inf:
                trip = longer
                del unserved[name]
        if trip:
            day.append(trip)
    return tuple(day)


def _driving(data: Data, day: Day) -> float:
    """The cost of a day's driving, or infinity if it is late or its last trip breaks a rule."""
    last = data.orders[list(day[-1])]
    if len(day) > data.max_trips or last["size"].sum() > data.compartments:
        return math.inf
    stations = [place for place, _ in groupby(last["place"].tolist())]
    if len(set(stations)) < len(stations):  # it stops twice at one
        return math.inf
    return day_cost(data, day) - data.fixed_cost


def _adopt(data: Data, work: Work, days: list[Day]) -> None:
    """Make these days the current and the best plan, unless an order cannot be served on its own."""
    costs = [_driving(data, day) for day in days]
    if math.inf in costs:
        return
    for truck, (day, cost) in enumerate(zip(days, costs, strict=True)):
        orders = [order for trip in day for order in trip]
        jobs = [job_of(order, order == trip[0]) for trip in day for order in trip]
        work.truck_of[orders] = truck
        for fleet in (work.fleet, work.best):
            fleet.jobs[truck, : len(jobs)] = jobs
            record = fleet.trucks[truck]
            record["driving"] = cost
            record["count"] = len(jobs)
            record["load"] = data.orders["size"][orders].sum()
            record["trips"] = len(day)
    state = work.state[0]
    state["opened"] = len(days)
    state["best_opened"] = len(days)
    state["used"] = len(days)
    state["cost"] = sum(costs) + len(days) * data.fixed_cost
    state["best"] = state["cost"]
    state["waiting"] = 0


def _incumbent(work: Work) -> Fleet:
    """A copy of the incumbent, without the trucks that were never opened."""
    opened = work.state[0]["best_opened"]
    return Fleet(work.best.jobs[:opened].copy(), work.best.trucks[:opened].copy())


def _days(fleet: Fleet) -> list[Day]:
    """The days of the trucks that are in use."""
    counts = fleet.trucks["count"]
    return [_day(jobs[:count]) for jobs, count in zip(fleet.jobs, counts, strict=True) if count > 0]


def _day(jobs: Array) -> Day:
    trips: list[list[int]] = []
    for job in jobs.tolist():
        if begins_trip(job):
            trips.append([])
        trips[-1].append(order_of(job))
    return tuple(map(tuple, trips))


def _decode(instance: Instance, fleet: Fleet) -> Solution:
    return solution_of(instance, _days(fleet))
