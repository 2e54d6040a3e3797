"""The instance as a list of orders. A trip is a tuple of orders, and a truck's day a tuple of trips."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array, distance_matrix, with_long_roads
from irpkit.core.jit import fields, table
from irpkit.core.model import NEVER, SLACK
from irpkit.problems.petrol.model import Instance, Route, Solution, Stop

DEPOT = 0  # its place

ORDER = [
    *fields("place size", "i8"),  # its station, and its compartments
    *fields("ready due service"),  # that station's time window and unloading time
]

Trip = tuple[int, ...]
Day = tuple[Trip, ...]
Order = tuple[int, int, float, float, float]  # an ORDER record as a tuple
Matrix = Array | list[list[float]]


class Data(NamedTuple):
    cost: Array  # of driving from place to place
    travel: Array  # the time that this takes
    closed: float  # the big-M cost of a closed road
    orders: Array  # an ORDER record for each, sorted by station
    compartments: int  # of a truck; like the orders' sizes, divided by their greatest common divisor
    max_trips: int  # of a truck
    fixed_cost: float  # of a truck
    loading: float  # the time at the depot between two trips
    last_unloading: float  # 1 if the unloading at a trip's last stop takes time, else 0


class Timing(NamedTuple):
    """A truck that begins a trip at t <= latest can begin the next at max(t + duration, earliest)."""

    cost: float  # of the driving
    latest: float  # the last departure that meets all windows
    duration: float  # of driving, unloading and reloading, without waits
    earliest: float  # the soonest that the truck can leave again


def data_of(instance: Instance) -> Data:
    rows = [
        (place, size, c.ready, NEVER if c.due is None else c.due, c.service)
        for place, c in enumerate(instance.customers, 1)
        for size in c.orders.values()
    ]
    orders = table(len(rows), ORDER)
    orders[:] = rows
    unit = int(np.gcd.reduce(orders["size"]))  # so that large sizes reach HiGHS as small ones
    orders["size"] //= unit
    distance = distance_matrix(instance)
    cost = instance.distance_cost * distance
    travel = instance.time_per_distance * distance
    closed = np.inf
    if instance.matrix:
        barred = np.isinf(instance.matrix)
        if barred.any():  # they get a big-M, even if driving is free
            cost = with_long_roads(np.where(barred, np.inf, cost), len(rows) * instance.fixed_cost)
            closed = float(cost.max())
            travel[barred] = 0  # or windows could leave the search no first plan
    return Data(
        cost=cost,
        travel=travel,
        closed=closed,
        orders=orders,
        compartments=min(instance.compartments // unit, int(orders["size"].sum())),
        max_trips=min(instance.max_trips, len(rows)),
        fixed_cost=instance.fixed_cost,
        loading=instance.loading,
        last_unloading=float(instance.count_last_unloading),
    )


def fewest_trucks(data: Data) -> int:
    return math.ceil(data.orders["size"].sum() / data.compartments / data.max_trips)


def solution_of(instance: Instance, days: Iterable[Day]) -> Solution:
    names = [(place, product) for place, c in enumerate(instance.customers, 1) for product in c.orders]

    def stops(trip: Trip) -> tuple[Stop, ...]:
        visits = groupby((names[order] for order in trip), key=lambda name: name[0])
        return tuple(Stop(customer=place, products=tuple(p for _, p in group)) for place, group in visits)

    return Solution(routes=tuple(Route(trips=tuple(map(stops, day))) for day in days if day))


def timing(cost: Matrix, travel: Matrix, data: Data, stops: Sequence[Order]) -> Timing | None:
    """The timing of a trip with these orders, or None if it is late however early it leaves.

    `cost` and `travel` are those of `data`, or the same as lists, which Python reads faster.
    """
    here = DEPOT
    driving = 0.0
    duration = 0.0  # up to the unloading here, without waits
    earliest = 0.0  # the soonest start of that unloading
    unloading = 0.0  # how long it takes
    latest = NEVER
    for place, _, ready, due, service in stops:
        if place == here:  # the orders share a stop
            continue
        leg = unloading + travel[here][place]
        if earliest + leg > due + SLACK:
            return None
        driving += cost[here][place]
        duration += leg
        earliest = max(earliest + leg, ready)
        latest = min(latest, due - duration)
        here = place
        unloading = service
    back = data.last_unloading * unloading + travel[here][DEPOT] + data.loading
    return Timing(driving + cost[here][DEPOT], latest, duration + back, earliest + back)


def day_cost(data: Data, day: Day) -> float:
    """A truck's fixed and driving costs, or infinity if it is late."""
    driving = time = 0.0
    for trip in day:
        times = timing(data.cost, data.travel, data, data.orders[list(trip)].tolist())
        if times is None or time > times.latest + SLACK:
            return math.inf
        driving += times.cost
        time = max(time + times.duration, times.earliest)
    return float(data.fixed_cost + driving) if day else 0.0
