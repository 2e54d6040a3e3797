"""Checks on plans and instances that several problems need."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.model import TOLERANCE, Instance, Place

NO_SUCH, CLOSED = "but there are only", "takes the closed road"


def missing_places(instance: Instance, kind: str, numbers: Iterable[int], route: int) -> list[str]:
    """A violation for each number that is no place of that kind."""
    count = len(instance.groups().get(kind, ()))
    return [
        f"route {route} names {kind} {number}, {NO_SUCH} {kind}s 1 to {count}"
        for number in numbers
        if not 1 <= number <= count
    ]


def closed_roads(instance: Instance, path: Iterable[int], route: int) -> list[str]:
    """A violation for each closed road along these indices of `places`."""
    closed = [arc for arc in pairwise(path) if instance.matrix and instance.distance(*arc) == math.inf]
    names = _labels(instance) if closed else []
    return [f"route {route} {CLOSED} from {names[origin]} to {names[end]}" for origin, end in closed]


def _labels(instance: Instance) -> list[str]:
    groups = instance.groups().items()
    return [place.label(kind, number) for kind, group in groups for number, place in enumerate(group, 1)]


def cut_off(instance: Instance) -> str | None:
    """The first customer that has no open road in, or none out."""
    if instance.matrix is None:
        return None
    size = len(instance.places)
    for way, rows in (("from", instance.matrix), ("to", tuple(zip(*instance.matrix, strict=True)))):
        for index in range(size - len(instance.groups()["customer"]), size):
            if rows[index].count(math.inf) == size - 1:
                return f"every road {way} {_labels(instance)[index]} is closed"
    return None


def not_served_once(instance: Instance, visited: Iterable[int]) -> list[str]:
    """A violation for each customer that is left out or visited again."""
    visits = Counter(visited)
    return [
        f"{instance.label('customer', number)} is "
        + (f"visited {visits[number]} times" if visits[number] else "not visited")
        for number in range(1, len(instance.groups()["customer"]) + 1)
        if visits[number] != 1
    ]


def too_heavy(instance: Instance, capacity: float) -> str | None:
    """The first customer whose demand no vehicle can carry."""
    customers: Any = instance.groups()["customer"]
    for number, customer in enumerate(customers, 1):
        if customer.demand > capacity + TOLERANCE:
            who = customer.label("customer", number)
            return f"{who} has a demand of {customer.demand:.10g}, over the capacity of {capacity:.10g}"
    return None


def out_of_reach(
    arrival: float, due: float | None, home: float = 0.0, horizon: float | None = None
) -> str | None:
    """Why the earliest arrival at a customer, or the earliest return from it, is too late."""
    if due is not None and arrival > due + TOLERANCE:
        return f"is out of reach: no vehicle arrives before {arrival:.10g}; its window closes at {due:.10g}"
    if horizon and home > horizon + TOLERANCE:
        return f"is out of reach: no vehicle is back before {home:.10g}; the horizon is {horizon:.10g}"
    return None


def single_depot(instance: Any) -> Place:
    """Where the one depot of an mdvrp instance stands, for the problems that borrow Solomon's."""
    if instance.problem != "mdvrp" or len(instance.depots) != 1:
        raise InputError(f"{instance.name} is no mdvrp instance with one depot")
    if instance.speed or instance.depots[0].ready or instance.depots[0].due:
        raise InputError(f"{instance.name} has a speed or a depot's opening hours, which cannot be kept")
    return Place(x=instance.depots[0].x, y=instance.depots[0].y)
