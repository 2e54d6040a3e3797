"""A proven bound: set partitioning over all trips, without assigning the trips to trucks.

The number of trucks must suffice for the number of trips. Cuts add that it must suffice in every interval
of the day, for the part of each chosen trip that falls into the interval however the trip is scheduled.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array, shortest_from
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.petrol.arrays import Data, Timing, Trip, data_of, fewest_trucks, timing
from irpkit.problems.petrol.model import Instance
from irpkit.proofs.highs import Program

MOST_TRIPS = 400_000


class Relaxation(NamedTuple):
    program: Program
    trips: list[tuple[Trip, Timing]]  # the columns after the first, which counts the trucks


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    if relaxed := relax(data_of(instance), run):
        tighten(relaxed, run)


def tighten(relaxed: Relaxation, run: Run) -> None:
    """Solve the relaxation with integer variables."""
    relaxed.program.make_integer(np.arange(len(relaxed.trips) + 1, dtype=np.int32))
    run.prove(relaxed.program.solve_integer(run, lambda _: None))


def least_driving(data: Data) -> float:
    """The radial bound: a compartment costs the round trip to its station over the truck's compartments."""
    round_trips = shortest_from(data.cost, 0) + shortest_from(data.cost.T, 0)
    return float(round_trips[data.orders["place"]] @ data.orders["size"] / data.compartments)


def all_trips(data: Data, run: Run) -> list[tuple[Trip, Timing]] | None:
    """Every trip that no other with the same orders dominates. None if there are too many."""
    orders, tried = data.orders.tolist(), 0
    if len(orders) ** min(2, data.compartments) > MOST_TRIPS:
        return None
    cost, travel = data.cost.tolist(), data.travel.tolist()
    kept = dict[frozenset[int], list[tuple[Trip, Timing]]]()
    stack: list[Trip] = [()]
    while stack:
        trip = stack.pop()
        stops = [orders[order] for order in trip]
        room = data.compartments - sum(stop[1] for stop in stops)
        if room == 0:
            continue
        visited = [stop[0] for stop in stops]
        for order, stop in enumerate(orders):
            if stop[1] > room or (stop[0] in visited and (stop[0] != visited[-1] or order <= trip[-1])):
                continue
            tried += 1
            if new := timing(cost, travel, data, [*stops, stop]):
                stack.append((*trip, order))
                rivals = kept.setdefault(frozenset(stack[-1]), [])
                if not any(_dominates(old, new) for _, old in rivals):
                    rivals[:] = [rival for rival in rivals if not _dominates(new, rival[1])]
                    rivals.append((stack[-1], new))
        if tried > MOST_TRIPS or run.over():
            return None
    return [trip for rivals in kept.values() for trip in rivals]


def _dominates(a: Timing, b: Timing) -> bool:
    no_slower = a.duration <= b.duration and a.earliest <= b.earliest
    return a.cost <= b.cost and a.latest >= b.latest and no_slower


def relax(data: Data, run: Run) -> Relaxation | None:
    """Solve the linear program, if the trips can be listed."""
    run.prove(data.fixed_cost * fewest_trucks(data) + least_driving(data))
    if (trips := all_trips(data, run)) is None:
        return None
    count, places, program = len(data.orders), data.orders["place"].tolist(), Program()
    program.empty_rows(count, low=1, high=1)
    fewest_trips = math.ceil(data.orders["size"].sum() / data.compartments)
    enough, carried = program.empty_rows(2, low=[0, fewest_trips])
    # Of a station's k orders, at most k // 2 pairs travel together.
    pairs = program.empty_rows(len(data.cost), high=np.bincount(places, minlength=len(data.cost)) // 2)
    program.add_columns([data.fixed_cost], fewest_trucks(data), count, [([enough], data.max_trips)])
    entries = []
    for trip, _ in trips:
        stops = [places[order] for order in trip]
        shared = {pairs[place]: stops.count(place) // 2 for place in stops if stops.count(place) > 1}
        entries.append(([*trip, enough, carried, *shared], [*len(trip) * [1], -1, 1, *shared.values()]))
    times = np.array([times for _, times in trips]).reshape(-1, 4)
    program.add_columns(times[:, 0], entries=entries)
    while program.solve(run):
        run.prove(program.value)
        if (interval := _overloaded(times, program.values)) is None:
            return Relaxation(program, trips)
        shares = _share_within(times, *interval)
        program.add_row((1 + np.flatnonzero(shares), shares[shares > 0]), (0, -1), high=0)
    run.prove(math.inf if program.infeasible else 0)
    return None


def _share_within(times: Array, start: float, end: float) -> Array:
    """The least share of an interval for which each trip occupies its truck, whenever it is driven."""
    _, latest, duration, earliest = times.T
    held = np.minimum.reduce([np.maximum(duration, earliest - latest), earliest - start, end - latest])
    return np.clip((held - 1e-5) / (end - start), 0, 1)


def _overloaded(times: Array, values: Array) -> tuple[float, float] | None:
    """The interval that needs the most trucks, if that is more than the solution has."""
    chosen = np.flatnonzero(values[1:] > 1e-6)
    marks = np.linspace(0, times[chosen, 3].max() + 1e-3, 41)
    intervals = [*combinations(marks, 2), *((end - 2e-2, end - 1e-2) for end in times[chosen, 3])]
    needs = [_share_within(times[chosen], *interval) @ values[1 + chosen] for interval in intervals]
    return intervals[int(np.argmax(needs))] if max(needs) > values[0] + 1e-3 else None
