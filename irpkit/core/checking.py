"""Checks on plans and instances that several problems need."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.model import Instance, Place
from irpkit.core.result import Violation


def on_route(
    route: int, text: str, kind: str, amount: float = 1.0, place: tuple[str, int] | None = None
) -> Violation:
    """A violation whose sentence begins with the route's number."""
    return Violation(f"route {route} {text}", kind, amount, route, place)


def by_cause(violations: list[Violation]) -> tuple[Violation, ...]:
    """The violations, less those that only repeat a cause.

    A stock that is wrong once stays wrong, so a rule that is broken in several periods is named once,
    with its largest amount. After a closed road every arrival is infinitely late, which is not named.
    """
    closed = {each.route for each in violations if each.kind == "closed road"}
    groups: dict[Any, list[Violation]] = {}
    for index, each in enumerate(violations):
        if math.isfinite(each.amount) or each.route not in closed:
            recurs = each.period and not each.route
            groups.setdefault((each.kind, each.place) if recurs else index, []).append(each)
    return tuple(_merged(*group) for group in groups.values())


def _merged(first: Violation, *later: Violation) -> Violation:
    if not later:
        return first
    amount = max(each.amount for each in (first, *later))
    when = f"period {later[0].period}" if len(later) == 1 else f"{len(later)} later periods"
    text = f"{first}; likewise in {when}, by up to {amount:.10g}"
    return Violation(text, first.kind, amount, None, first.place, first.period)


def missing_places(instance: Instance, kind: str, numbers: Iterable[int], route: int) -> list[Violation]:
    """A violation for each number that is no place of that kind."""
    count = len(instance.groups().get(kind, ()))
    known = f"but there are only {kind}s 1 to {count}"
    return [
        on_route(route, f"names {kind} {number}, {known}", "unknown", place=(kind, number))
        for number in numbers
        if not 1 <= number <= count
    ]


def closed_roads(instance: Instance, path: Iterable[int], route: int) -> list[Violation]:
    """A violation for each closed road along these indices of `places`. Its place is the road's end."""
    closed = [arc for arc in pairwise(path) if instance.matrix and instance.distance(*arc) == math.inf]
    places, label = _numbered(instance) if closed else [], instance.label
    return [
        on_route(route, f"takes the closed road from {label(*a)} to {label(*b)}", "closed road", place=b)
        for a, b in ((places[origin], places[end]) for origin, end in closed)
    ]


def weighted(factor: float, distance: float) -> float:
    """The product, except that a closed road stays infinite where the factor is 0."""
    return math.inf if distance == math.inf else factor * distance


def overloaded(instance: Any, load: float, route: int) -> list[Violation]:
    """A violation if a route's load is over the vehicles' capacity."""
    if load <= instance.capacity + instance.tolerance.quantity:
        return []
    text = f"carries {load:.13g}, over the capacity of {instance.capacity:.13g}"
    return [on_route(route, text, "overload", load - instance.capacity)]


def _numbered(instance: Instance) -> list[tuple[str, int]]:
    """The kind and number of each of `places`."""
    return [(kind, index + 1) for kind, group in instance.groups().items() for index in range(len(group))]


def cut_off(instance: Instance) -> str | None:
    """The first customer that has no open road in, or none out."""
    if instance.matrix is None:
        return None
    size = len(instance.places)
    for way, rows in (("from", instance.matrix), ("to", tuple(zip(*instance.matrix, strict=True)))):
        for index in range(size - len(instance.groups()["customer"]), size):
            if rows[index].count(math.inf) == size - 1:
                return f"every road {way} {instance.label(*_numbered(instance)[index])} is closed"
    return None


def not_served_once(instance: Instance, visited: Iterable[int]) -> list[Violation]:
    """A violation for each customer that is left out or visited again."""
    visits = Counter(visited)
    return [
        not_once(instance.label("customer", number), "visited", visits[number], number)
        for number in range(1, len(instance.groups()["customer"]) + 1)
        if visits[number] != 1
    ]


def not_once(what: str, done: str, count: int, customer: int) -> Violation:
    """The violation of something that must be done exactly once for a customer."""
    text, kind = (f"{done} {count} times", "repeated") if count else (f"not {done}", "unserved")
    return Violation(f"{what} is {text}", kind, abs(count - 1), place=("customer", customer))


def too_heavy(instance: Instance, capacity: float) -> str | None:
    """The first customer whose demand no vehicle can carry."""
    customers: Any = instance.groups()["customer"]
    for number, customer in enumerate(customers, 1):
        if customer.demand > capacity + instance.tolerance.quantity:
            who = customer.label("customer", number)
            return f"{who} has a demand of {customer.demand:.10g}, over the capacity of {capacity:.10g}"
    return None


def out_of_reach(
    instance: Instance, arrival: float, due: float | None, home: float = 0.0, horizon: float | None = None
) -> str | None:
    """Why the earliest arrival at a customer, or the earliest return from it, is too late."""
    if due is not None and arrival > due + instance.tolerance.time:
        return f"is out of reach: no vehicle arrives before {arrival:.10g}; its window closes at {due:.10g}"
    if horizon and home > horizon + instance.tolerance.time:
        return f"is out of reach: no vehicle is back before {home:.10g}; the horizon is {horizon:.10g}"
    return None


def single_depot(instance: Any) -> Place:
    """Where the one depot of an mdvrp instance stands, for the problems that borrow Solomon's."""
    if instance.problem != "mdvrp" or len(instance.depots) != 1:
        raise InputError(f"{instance.name} is no mdvrp instance with one depot")
    if instance.speed or instance.depots[0].ready or instance.depots[0].due:
        raise InputError(f"{instance.name} has a speed or a depot's opening hours, which cannot be kept")
    return Place(x=instance.depots[0].x, y=instance.depots[0].y)
