"""Optimal plans by enumeration and set partitioning.

`search` gives an incumbent, and `bounds` a linear program over all trips. Trips whose reduced costs exceed
the gap between the two are discarded. The rest are chained into all possible days of a truck, among which
HiGHS chooses.
"""

import math

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.model import SLACK
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.petrol.arrays import Data, Day, data_of, fewest_trucks, solution_of
from irpkit.problems.petrol.bounds import Relaxation, relax, tighten
from irpkit.problems.petrol.model import Instance
from irpkit.problems.petrol.search import SearchParameters, search
from irpkit.proofs.partitioning import Column, partition

MOST_DAYS = 3_000_000


def exact(instance: Instance, parameters: Record, run: Run) -> None:
    data = data_of(instance)
    with run.stage(0.3, iterations=200 * len(data.orders) ** 2):
        search(instance, SearchParameters(), run)
    if (relaxed := relax(data, run)) is None:
        return
    reduced = np.maximum(0, relaxed.program.reduced_costs[1:])
    floor = relaxed.program.value
    with run.stage(0.5):
        tighten(relaxed, run)
    if run.bound < run.objective - 1e-6:  # the days multiply with the gap, so a second search pays
        with run.stage(0.2, iterations=300 * len(data.orders) ** 2):
            search(instance, SearchParameters(), run)
    upper, gap = run.objective, run.objective - floor + 1e-5
    if run.bound >= upper - 1e-6 or (days := _days(data, relaxed, reduced, gap, run)) is None:
        return
    plans = {tuple(order + 1 for trip in day for order in trip): (cost, day) for cost, day in days.values()}

    def found(chosen: list[Column]) -> None:
        plan = solution_of(instance, [plans[column.path][1] for column in chosen])
        run.offer(sum(column.cost for column in chosen), lambda: plan)

    columns, count = [Column(0, path, cost) for path, (cost, _) in plans.items()], len(data.orders)
    run.prove(min(upper, partition(columns, count, [count], run, found, fewest_trucks(data))))


def _days(
    data: Data, relaxed: Relaxation, reduced: Array, gap: float, run: Run
) -> dict[int, tuple[float, Day]] | None:
    """For each set of orders, its cheapest day whose trips' reduced costs sum to at most `gap`."""
    trips = []
    for index in np.argsort(reduced, kind="stable")[: np.count_nonzero(reduced <= gap)]:
        trip, times = relaxed.trips[index]
        trips.append((float(reduced[index]), sum(1 << order for order in trip), trip, times))
    best: dict[int, tuple[float, Day]] = {}
    stack: list[tuple[Day, int, float, float, float]] = [((), 0, data.fixed_cost, 0.0, gap)]
    for step in range(MOST_DAYS):
        if not stack:
            return best
        day, served, cost, time, left = stack.pop()
        if day and cost < best.get(served, (math.inf,))[0]:
            best[served] = cost, day
        if len(day) < data.max_trips:
            for reduced_cost, mask, trip, times in trips:
                if reduced_cost > left:
                    break
                if not mask & served and time <= times.latest + SLACK:
                    end = max(time + times.duration, times.earliest)
                    longer = (*day, trip)
                    stack.append((longer, served | mask, cost + times.cost, end, left - reduced_cost))
        if step % 200 == 0 and run.over():
            break
    return None
