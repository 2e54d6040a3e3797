"""Instances and solutions of petrol truck routing with returns to the depot."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from irpkit.core.errors import InputError
from irpkit.core.model import Instance as BaseInstance
from irpkit.core.model import Place, Windowed
from irpkit.core.model import Solution as BaseSolution
from irpkit.core.records import Record, setting
from irpkit.core.scaling import Units, typical, unit_for


@dataclass(frozen=True, kw_only=True)
class Customer(Windowed):
    """A petrol station.

    orders: the compartments that it needs of each product. An order is delivered whole, on one trip.
    service: the time to unload, however many products a stop brings.
    ready, due: the time window in which unloading must start.
    """

    orders: dict[str, int] = setting(low=1)


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """Petrol deliveries from a `depot` to `customers`, by as many trucks as are needed.

    compartments, max_trips: a truck's compartments, and the most trips that it makes.
    fixed_cost, distance_cost: the cost of using a truck, and of a unit of distance.
    time_per_distance: the time to drive a unit of distance.
    loading: the time at the depot between two trips. The first trip leaves loaded at time 0.
    count_last_unloading: False ignores the unloading time at a trip's last stop, as the paper's (12) does.
    """

    problem: ClassVar[str] = "petrol"

    compartments: int = setting(low=1)
    max_trips: int = setting(low=1)
    fixed_cost: float = setting(low=0)
    distance_cost: float = setting(1.0, low=0)
    time_per_distance: float = setting(1.0, low=0)
    loading: float = setting(0.0, low=0)
    count_last_unloading: bool = True
    depot: Place
    customers: tuple[Customer, ...]

    @cached_property
    def working_units(self) -> Units:
        distance, service = self._typical_distance(), typical(station.service for station in self.customers)
        time = unit_for(self.time_per_distance * distance + service or self.loading)
        cost = unit_for(self.distance_cost * distance or self.fixed_cost)
        return Units(1.0, self._distance_unit(), time, cost)

    def validate(self) -> None:
        super().validate()
        if not any(customer.orders for customer in self.customers):
            raise InputError("no customer has an order")


@dataclass(frozen=True, kw_only=True)
class Stop(Record):
    """A visit to a `customer`, counted from 1, that delivers its orders of these `products`."""

    customer: int
    products: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Route(Record):
    """A truck's day. Each of its `trips` is a list of stops, and begins and ends at the depot."""

    trips: tuple[tuple[Stop, ...], ...]


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    """A plan: `routes` has one route for each truck."""

    problem: ClassVar[str] = "petrol"

    routes: tuple[Route, ...]
