"""Section 4: the mixed-integer program, with one arrival time a visit and (8) over all products."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.model import TOLERANCE
from irpkit.core.records import Record, setting
from irpkit.core.run import Run
from irpkit.problems.petrol.arrays import Data, Day, data_of, day_cost, solution_of
from irpkit.problems.petrol.bounds import least_driving
from irpkit.problems.petrol.model import Instance
from irpkit.problems.petrol.paper.start import first_plan
from irpkit.proofs.highs import Program

MOST_ARCS = 100_000


@dataclass(frozen=True, kw_only=True)
class MilpParameters(Record):
    valid_inequalities: bool = setting(True, "Add the paper's valid inequalities (18)-(22) to the model")
    trucks: int | None = setting(
        None, "Trucks in the model; by default as many as the first plan of `paper` uses", low=1
    )
    tightened: bool = setting(False, "Add our own cuts to the model; they change no optimum")


def milp(instance: Instance, parameters: MilpParameters, run: Run) -> None:
    data = data_of(instance)
    count = len(data.orders)
    trucks = parameters.trucks or len(first_plan(data, np.random.default_rng(run.seed)) or data.orders)
    trucks = min(trucks, count)

    def found(days: list[Day]) -> None:
        run.offer(sum(day_cost(data, day) for day in days), lambda: solution_of(instance, days))

    valid = parameters.valid_inequalities
    proven = solve_model(
        data, list(range(count)), trucks, valid, run, found, tightened=parameters.tightened
    )
    with_more = (trucks + 1) * data.fixed_cost + least_driving(data)
    run.prove(proven if trucks == count else min(proven, with_more))


def solve_model(
    data: Data,
    chosen: list[int],
    trucks: int,
    valid: bool,
    run: Run,
    found: Callable[[list[Day]], None],
    seconds: float = np.inf,
    tightened: bool = False,
    limit: float = np.inf,
) -> float:
    """Serve the chosen orders with at most that many trucks. Returns the bound that was proven.

    Plans that cost `limit` or more are cut off. The variables have the paper's names: by truck k and trip
    e, x holds the arcs, y the orders aboard and t the times at the stations, and u says if a truck is used.
    """
    orders = data.orders[chosen]
    places, firsts, station = np.unique(orders["place"], return_index=True, return_inverse=True)
    nodes, trips, size = np.array([0, *places]), data.max_trips, len(places) + 1
    if trucks * trips * size**2 > MOST_ARCS:
        raise InputError(f"the paper's model would have over {MOST_ARCS:,} arcs; use `exact` or `search`")
    cost, travel = data.cost[np.ix_(nodes, nodes)], data.travel[np.ix_(nodes, nodes)]
    usable = (cost < data.closed) & ~np.eye(size, dtype=bool)
    program = Program()
    stations = range(1, size)
    ready, due, service = (np.array([0, *orders[name][firsts]]) for name in ("ready", "due", "service"))
    day = ready.max() + len(chosen) * (service.max() + 2 * travel.max() + data.loading)
    due = np.minimum(due, day)
    due[0] = due.max()  # the depot's time is the trip's departure
    shape = (trucks, trips)
    x = program.add_columns(cost * usable + np.zeros((*shape, 1, 1)), 0, usable, integer=True)
    y = program.add_columns(np.zeros((*shape, len(chosen))), 0, 1, integer=True)
    u = program.add_columns(np.full(trucks, data.fixed_cost), 0, 1, integer=True)  # (1)
    t = program.add_columns(np.zeros((*shape, size)), ready, due)  # (14), (15)
    rank = program.add_columns(np.zeros((*shape, size)), 0, (size - 1) * (nodes > 0))  # ST, (9)
    row, many = program.add_row, len(chosen) + 1
    for order in range(len(chosen)):
        row((y[:, :, order], 1), low=1, high=1)  # (5)
    for k, e in np.ndindex(shape):
        arcs, times = x[k, e], t[k, e]
        row((arcs[0], 1), (u[k], -1), high=0)  # (2)
        row((y[k, e], orders["size"]), high=data.compartments)  # (8)
        for i in stations:
            mine, others = y[k, e, station == i - 1], nodes != nodes[i]
            row((arcs[others, i], 1), (arcs[i, others], -1), low=0, high=0)  # (3)
            row((arcs[:, i], 1), high=1)  # (4)
            row((mine, 1), (arcs[:, i], -many), high=0)  # (6)
            row((arcs[:, i], 1), (mine, -many), high=0)  # (7)
            if e + 1 < trips:  # (12), by way of the next departure
                gap = data.last_unloading * service[i] + travel[i, 0] + data.loading
                big_m = due[i] + gap
                switches = (arcs[i, 0], big_m), (x[k, e + 1, 0], big_m)
                row((times[i], 1), (t[k, e + 1, 0], -1), *switches, high=2 * big_m - gap)
            if valid:
                row((arcs[i], 1), high=1)  # (20)
                row((arcs[i], 1), (mine, -1), high=0)  # (22)
        for i, j in permutations(range(size), 2):
            if j:
                gap = service[i] + travel[i, j]
                big_m = max(0.0, due[i] + gap - ready[j])
                row(([rank[k, e, i], rank[k, e, j], arcs[i, j]], [1, -1, size]), high=size - 1)  # (10)
                row(([times[i], times[j], arcs[i, j]], [1, -1, big_m]), high=big_m - gap)  # (11)
        if e + 1 < trips:
            row((arcs, -size), (x[k, e + 1], 1), high=0)  # (13)
        if valid:
            row((arcs, 1), (u[k], -size), high=0)  # (19)
            row((arcs, 1), high=data.compartments + 1)  # (21)
            if e == 0 and k + 1 < trucks:
                row((u[k], 1), (u[k + 1], -1), low=0)  # (18)

    if tightened:
        _tighten(program, data, x, y, u, station, orders["size"])
        unreachable = ready[:, None] + service[:, None] + travel > due + TOLERANCE
        program.set_bounds(x[:, :, 1:, 1:][:, :, unreachable[1:, 1:]], 0, 0)

    def decode(values: Array) -> None:
        days = []
        for k in range(trucks):
            day = []
            for e in range(trips):
                aboard, trip, here = np.flatnonzero(values[y[k, e]] > 0.5), list[int](), 0
                while aboard.size and (here := int(values[x[k, e, here]].argmax())):
                    trip += [chosen[order] for order in aboard if station[order] == here - 1]
                day += [tuple(trip)] if trip else []
            days += [tuple(day)] if day else []
        found(days)

    proven = program.solve_integer(run, decode, seconds, objective_bound=limit)
    if not run.over():  # or else HiGHS may still be running
        earlier = run.details.get("simplex_iterations", 0)
        run.details["simplex_iterations"] = earlier + program.simplex_iterations
    return min(limit, proven)


def _tighten(
    program: Program, data: Data, x: Array, y: Array, u: Array, station: Array, sizes: Array
) -> None:
    """Our own valid inequalities. They change no optimum, and HiGHS is too slow without them."""
    row, trips = program.add_row, math.ceil(sizes.sum() / data.compartments)
    row((x[:, :, 0], 1), low=trips)
    row((u, 1), low=math.ceil(trips / data.max_trips))
    for k, e in np.ndindex(y.shape[:2]):
        arcs = x[k, e]
        row((y[k, e], sizes), (arcs[0], -data.compartments), high=0)
        if e:
            row((arcs[0], 1), (x[k, e - 1, 0], -1), high=0)
        for order, place in enumerate(station + 1):
            row((y[k, e, order], 1), (arcs[:, place], -1), high=0)
            if data.compartments <= 2:  # every stop is its trip's first or last
                row((y[k, e, order], 1), (arcs[0, place], -1), (arcs[place, 0], -1), high=0)
