"""Instances and solutions of min-max inventory routing. Times are in hours."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from irpkit.core.errors import InputError
from irpkit.core.model import Instance as BaseInstance
from irpkit.core.model import Place, check_window
from irpkit.core.model import Solution as BaseSolution
from irpkit.core.records import Record, setting
from irpkit.core.scaling import LARGEST_LOAD, Units, typical, unit_for


@dataclass(frozen=True, kw_only=True)
class Customer(Place):
    """A stop, which may have a tank that its one visit fills. Times are in hours.

    name, x, y: an optional name, and the position.
    capacity, inventory, consumption: the tank's size, its stock at time 0, and its sales per hour. Give
        all three, or none for a stop without a tank.
    min_delivery: the least delivery. The truck waits until the tank has room for it.
    service: the time at the stop besides any unloading.
    opens, closes: the visit starts between these times.
    """

    _sparse = ("service", "opens", "closes")
    _headings = (("opens", "ready"), ("closes", "due"))

    capacity: float | None = setting(None, low=0)
    inventory: float | None = setting(None, low=0)
    consumption: float | None = setting(None, low=0)
    min_delivery: float = setting(0.0, low=0)
    service: float = setting(0.0, low=0)
    opens: float = setting(0.0, low=0)
    closes: float | None = setting(None, above=0)

    def validate(self) -> None:
        lacking = [name for name in ("capacity", "inventory", "consumption") if getattr(self, name) is None]
        if 0 < len(lacking) < 3 or (lacking and self.min_delivery):
            rule = "a tank needs a capacity, an inventory and a consumption"
            rule += " (for a fixed quantity, give that as the capacity, and 0 as the other two)"
            raise InputError(f"the value {lacking[0]!r} is missing; {rule}")
        if self.room < 0:
            raise InputError(f"inventory {self.inventory:g} is over the capacity {self.capacity:g}")
        check_window(self.opens, self.closes)

    @property
    def room(self) -> float:
        """What the tank can take at time 0."""
        return (self.capacity or 0.0) - (self.inventory or 0.0)

    def fill(self, start: float) -> float:
        """The delivery, if it starts at this time."""
        return self.room + self.consumption * start if self.consumption else self.room

    @property
    def ready(self) -> float:
        """When the stop is open and its tank has room for the least delivery."""
        lacking = self.min_delivery - self.room
        if lacking <= 0:
            return self.opens
        return max(self.opens, lacking / self.consumption) if self.consumption else math.inf

    @property
    def due(self) -> float:
        """When the stop closes or its tank runs dry, whichever comes first."""
        dry = (self.inventory or 0.0) / self.consumption if self.consumption else math.inf
        return min(dry, self.closes or math.inf)

    @property
    def deadline(self) -> str:
        """`due` in words."""
        return f"{'closes' if self.due == self.closes else 'runs dry'} at {self.due:.10g}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """Trucks that leave one depot at time 0 and visit each stop once. The objective is the makespan.

    name, metric, matrix: the instance's name, how distances are measured, and their table if one is given.
    vehicles: the number of trucks, of which some may stay at the depot.
    speed: distance per hour.
    delivery_rate: volume unloaded per hour, which only tanks need.
    capacity: the most that a truck may deliver, or None for no limit.
    depot, customers: the depot's place, and the stops.
    """

    problem: ClassVar[str] = "minmax"
    _sparse = ("capacity",)

    vehicles: int = setting(low=0)
    speed: float = setting(low=1e-6)
    delivery_rate: float | None = setting(None, low=1e-6)
    capacity: float | None = setting(None, above=0)
    depot: Place
    customers: tuple[Customer, ...]

    def validate(self) -> None:
        super().validate()
        if self.delivery_rate is None and any(station.capacity is not None for station in self.customers):
            raise InputError("the setting 'delivery_rate' is missing, which tanks need")

    def unloading(self, quantity: float) -> float:
        """The hours that it takes to unload a quantity."""
        return quantity / (self.delivery_rate or math.inf)

    @cached_property
    def working_units(self) -> Units:
        """The units in which the solvers work. The objective is a time, so costs have that unit."""
        tank = typical(station.capacity or 0 for station in self.customers)
        stay = self.unloading(typical(station.room for station in self.customers))
        stay += typical(station.service for station in self.customers)
        time = unit_for(self._typical_distance() / self.speed + stay)
        return Units(unit_for(tank, LARGEST_LOAD), self._distance_unit(), time, time)


@dataclass(frozen=True, kw_only=True)
class Route(Record):
    """One truck's day. `customers` holds the numbers of its stops in order, counted from 1."""

    customers: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    """A plan. `routes` holds a `Route` for each truck, and `objective` any makespan that a file stated."""

    problem: ClassVar[str] = "minmax"

    routes: tuple[Route, ...]
