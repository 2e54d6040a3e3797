"""Instances and solutions of the multi-depot vehicle routing problem."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from irpkit.core.clock import clock
from irpkit.core.errors import InputError
from irpkit.core.model import Instance as BaseInstance
from irpkit.core.model import Place, Windowed
from irpkit.core.model import Solution as BaseSolution
from irpkit.core.records import Record, setting
from irpkit.core.scaling import Units


@dataclass(frozen=True, kw_only=True)
class Depot(Place):
    """A depot at `x` and `y`, with an optional `name`.

    vehicles: how many routes may leave it.
    ready, due: the earliest departure, and the latest return or None.
    """

    _sparse = ("ready", "due")

    vehicles: int = setting(low=0)
    ready: float = setting(0.0, low=0)
    due: float | None = setting(None, above=0)

    def validate(self) -> None:
        if self.due is not None and self.due < self.ready:
            raise InputError(f"the depot closes at {self.due:g}, before it opens at {self.ready:g}")


@dataclass(frozen=True, kw_only=True)
class Customer(Windowed):
    """A customer at `x` and `y`, with an optional `name`.

    demand: the load that it takes.
    service: the time spent at the stop.
    ready, due: the window in which service must start. A `due` of None sets no limit.
    """

    demand: float = setting(low=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """A multi-depot vehicle routing problem, whose objective is the total distance.

    name: what tables and figures call it.
    metric, matrix: how distances are measured. A matrix lists the depots first, and then the customers.
    capacity: the load that one vehicle can carry.
    horizon: the latest return to any depot, or None.
    max_duration: the longest time from a departure, which may be put off, to the return, or None.
    speed: the distance driven in an hour, which makes all times hours. With None, time equals distance.
    depots, customers: the places, as `Depot` and `Customer` records or as mappings of their fields.
    """

    problem: ClassVar[str] = "mdvrp"
    shortcuts: ClassVar[tuple[str, ...]] = ("vehicles",)
    _sparse = ("speed", "max_duration")

    capacity: float = setting(above=0)
    horizon: float | None = setting(None, above=0)
    max_duration: float | None = setting(None, above=0)
    speed: float | None = setting(None, low=1e-6, high=1e7)
    depots: tuple[Depot, ...]
    customers: tuple[Customer, ...]

    def groups(self) -> dict[str, Sequence[Place]]:
        return {"depot": self.depots, "customer": self.customers}

    @cached_property
    def tolerance(self) -> Units:
        """A vehicle may be late by the time that the tolerance on distances takes to drive."""
        usual = super().tolerance
        return usual._replace(time=usual.distance / (self.speed or 1.0))

    def closing(self, depot: Depot) -> float:
        """The latest return to a depot."""
        return min(self.horizon or math.inf, depot.due or math.inf)

    def departure(self, route: "Route") -> float:
        """When the depot opens; under `max_duration`, the first time that makes the route shortest."""
        here = route.depot - 1
        depot = self.depots[here]
        if not self.max_duration:
            return depot.ready
        speed = self.speed or 1.0
        busy = 0.0  # the time spent driving and serving so far
        unhindered = depot.ready  # the first departure that never has to wait
        latest = math.inf  # the last one that is never late
        for visit in route.customers:
            customer = self.customers[visit - 1]
            there = len(self.depots) + visit - 1
            busy += self.distance(here, there) / speed
            unhindered = max(unhindered, customer.ready - busy)
            if customer.due is not None:
                latest = min(latest, customer.due - busy)
            busy += customer.service
            here = there
        return max(depot.ready, min(unhindered, latest))

    def shown(self, time: float) -> str:
        return clock(time) if self.speed else f"{time:.10g}"

    def replace(self, **changes: Any) -> Self:
        """A changed copy. Besides the fields, `vehicles` sets the fleet at every depot."""
        if "vehicles" in changes:
            vehicles = changes.pop("vehicles")
            changes["depots"] = [depot.replace(vehicles=vehicles) for depot in self.depots]
        return super().replace(**changes)


@dataclass(frozen=True, kw_only=True)
class Route(Record):
    """One vehicle's trip: its `depot`, and its `customers` in the order visited. Both count from 1."""

    depot: int
    customers: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    """A plan: its `routes`, each a `Route`, and the `objective` that its file states, if any."""

    problem: ClassVar[str] = "mdvrp"
    _source: ClassVar[str] = ""  # the kind of its file: res, sol or sintef; changed copies lack it
    _loads: ClassVar[Sequence[float]] = ()  # as a .res file states them

    routes: tuple[Route, ...]

    def _read_as(self, source: str, loads: Sequence[float] = ()) -> Self:
        vars(self).update(_source=source, _loads=loads)
        return self

    def fitted_to(self, instance: Any) -> Self:
        """A .sol file for several depots has a route for each vehicle, and counts all places from 0."""
        if self._loads:
            return self.replace(routes=_without_depots(self.routes, self._loads, instance))
        depots = len(instance.depots)
        visits = {visit for route in self.routes for visit in route.customers}
        count, homes = len(instance.customers), {route.depot for route in self.routes}
        if (
            homes != {1}
            or 2 * len(visits) <= count
            or not depots <= min(visits) <= count < max(visits) < count + depots
        ):
            return self
        if len(self.routes) != (fleet := sum(depot.vehicles for depot in instance.depots)):
            raise InputError(
                f"the plan counts depots and customers together, so it needs a route, even if empty, for "
                f"each of the {fleet} vehicles; it has {len(self.routes)}"
            )
        owners = (number for number, depot in enumerate(instance.depots, 1) for _ in range(depot.vehicles))
        return self.replace(
            routes=[
                Route(depot=home, customers=tuple(visit - depots + 1 for visit in route.customers))
                for home, route in zip(owners, self.routes, strict=True)
            ]
        )


def _without_depots(routes: Sequence[Route], loads: Sequence[float], instance: Instance) -> list[Route]:
    """A .res file may name depots around the visits, and may number them after the customers.

    The right reading gives the stated loads, or failing that, comes nearest to one visit a customer.
    """
    count, depots = len(instance.customers), range(1, len(instance.depots) + 1)
    homes = {count + depot: depot for depot in depots} | {depot: depot for depot in depots}
    demands = {number: customer.demand for number, customer in enumerate(instance.customers, 1)}
    readings = []
    for head, tail in ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, 1)):
        visits = [r.customers[head : len(r.customers) - tail] for r in routes]
        ends = [r.customers[:head] + r.customers[len(r.customers) - tail :] for r in routes]
        if all(end in homes or not end for each in ends for end in each):
            carried = (sum(demands.get(visit, math.inf) for visit in each) for each in visits)
            wrong = sum(not math.isclose(a, b, abs_tol=0.01) for a, b in zip(carried, loads, strict=True))
            served = [visit for each in visits for visit in each]
            readings.append((wrong, len(served) - 2 * len(demands.keys() & served), visits, ends))
    wrong, _, visits, ends = min(readings, key=lambda reading: reading[:2])
    if wrong and any(ends):
        warnings.warn("the numbers at the ends of the routes are taken to be depots", stacklevel=4)
    fitted = [
        Route(depot=homes.get(r.depot, r.depot), customers=v) for r, v in zip(routes, visits, strict=True)
    ]
    for number, (route, each) in enumerate(zip(fitted, ends, strict=True), 1):
        if others := {homes[end] for end in each if end} - {route.depot}:
            raise InputError(
                f"route {number} runs between depots {route.depot} and {min(others)}, "
                "but a vehicle must return to its own depot"
            )
    return fitted
