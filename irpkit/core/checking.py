"""Checks on plans and instances that several problems need."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.model import TOLERANCE, Instance, Place

NO_SUCH = "but there are only"


def missing_places(instance: Instance, kind: str, numbers: Iterable[int], route: int) -> list[str]:
    """A violation for each number that is no place of that kind."""
    count = len(instance.groups().get(kind, ()))
    return [
        f"route {route} names {kind} {number}, {NO_SUCH} {kind}s 1 to {count}"
        for number in numbers
        if not 1 <= number <= count
    ]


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
    return Place(x=instance.depots[0].x, y=instance.depots[0].y)
