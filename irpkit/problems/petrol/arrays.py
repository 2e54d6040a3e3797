"""The instance as a list of orders. A trip is a tuple of orders, and a truck's day a tuple of trips."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from irpkit.core.distances import Array, distance_matrix
from irpkit.core.jit import table
from irpkit.core.model import NEVER, SLACK
from irpkit.problems.petrol.model import Instance, Route, Solution, Stop

ORDER = [("place", "i8"), ("size", "i8"), ("ready", "f8"), ("due", "f8"), ("service", "f8")]

Trip = tuple[int, ...]
Day = tuple[Trip, ...]


class Data(NamedTuple):
    distance: Array
    orders: Any
    compartments: int
    max_trips: int
    fixed_cost: float
    distance_cost: float
    pace: float
    loading: float
    last_unloading: float  # 1 if it counts, else 0


class Timing(NamedTuple):
    """A truck that leaves at t <= latest can leave again at max(t + duration, earliest)."""

    length: float
    latest: float
    duration: float
    earliest: float


def data_of(instance: Instance) -> Data:
    rows = [
        (place, size, c.ready, NEVER if c.due is None else c.due, c.service)
        for place, c in enumerate(instance.customers, 1)
        for size in c.orders.values()
    ]
    orders = table(len(rows), ORDER)
    orders[:] = rows
    return Data(
        distance=distance_matrix(instance),
        orders=orders,
        compartments=min(instance.compartments, int(orders["size"].sum())),
        max_trips=min(instance.max_trips, len(rows)),
        fixed_cost=instance.fixed_cost,
        distance_cost=instance.distance_cost,
        pace=instance.time_per_distance,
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


def timing(distance: Any, data: Data, stops: Sequence[tuple[Any, ...]]) -> Timing | None:
    """For a trip given as ORDER tuples. None if it is late however early it leaves."""
    here, length, duration, earliest, latest, unloading = 0, 0.0, 0.0, 0.0, NEVER, 0.0
    for place, _, ready, due, service in stops:
        if place != here:
            arc = distance[here][place]
            length, step = length + arc, unloading + data.pace * arc
            if earliest + step > due + SLACK:
                return None
            duration, earliest = duration + step, max(earliest + step, ready)
            here, latest, unloading = place, min(latest, due - duration), service
    back = data.last_unloading * unloading + data.pace * distance[here][0] + data.loading
    return Timing(length + distance[here][0], latest, duration + back, earliest + back)


def day_cost(data: Data, day: Day) -> float:
    """Infinite if the truck is late."""
    length = time = 0.0
    for trip in day:
        times = timing(data.distance, data, data.orders[list(trip)].tolist())
        if times is None or time > times.latest + SLACK:
            return math.inf
        length, time = length + times.length, max(time + times.duration, times.earliest)
    return float(data.fixed_cost + data.distance_cost * length) if day else 0.0
