"""Instances and solutions of multi-zone multi-trip routing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from irpkit.core.errors import InputError
from irpkit.core.model import Instance as BaseInstance
from irpkit.core.model import Place, Windowed
from irpkit.core.model import Solution as BaseSolution
from irpkit.core.records import Record, setting


@dataclass(frozen=True, kw_only=True)
class SupplyPoint(Place):
    """A place where vehicles load for the customers of its zone, once, at a set time.

    name, x, y: an optional name, and the position.
    opens: when loading starts. A vehicle arrives by then, and at most the instance's `max_wait` before.
    loading: how long loading takes.
    """

    opens: float = setting(low=0)
    loading: float = setting(0.0, low=0)


@dataclass(frozen=True, kw_only=True)
class Customer(Windowed):
    """A customer, who is served in one visit from one supply point.

    name, x, y: an optional name, and the position.
    supply_point: the number of that supply point, counted from 1.
    demand: the quantity to deliver.
    ready, due, service: service starts between `ready` and `due` (None for no limit), and lasts `service`.
    """

    supply_point: int = setting(low=1)
    demand: float = setting(low=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """Vehicles that make several trips a day, each from a supply point to customers of its zone.

    name, metric, matrix: the instance's name, how distances are measured, and their table if one is given.
        Driving time equals distance.
    capacity, fixed_cost: the most that a vehicle carries on a trip, and the cost of using a vehicle.
    max_wait: the longest wait at a supply point. A vehicle that would be earlier goes by a waiting station.
    waiting_surcharge: a move by a waiting station costs its distance times 1 + this.
    horizon: the latest return to the garage, or None.
    depot, supply_points, waiting_stations, customers: the garage and other places, in the matrix's order.
    """

    problem: ClassVar[str] = "tmzt"

    capacity: float = setting(above=0)
    fixed_cost: float = setting(low=0)
    max_wait: float = setting(low=0)
    waiting_surcharge: float = setting(0.0, low=0)
    horizon: float | None = setting(None, above=0)
    depot: Place
    supply_points: tuple[SupplyPoint, ...]
    waiting_stations: tuple[Place, ...] = ()
    customers: tuple[Customer, ...]

    def groups(self) -> dict[str, Sequence[Place]]:
        stations = {"waiting station": self.waiting_stations} if self.waiting_stations else {}
        return {
            "depot": (self.depot,),
            "supply point": self.supply_points,
            **stations,
            "customer": self.customers,
        }

    def station_place(self, number: int) -> int:
        return len(self.supply_points) + number

    def customer_place(self, number: int) -> int:
        return len(self.supply_points) + len(self.waiting_stations) + number

    def validate(self) -> None:
        super().validate()
        for number, customer in enumerate(self.customers, 1):
            if customer.supply_point > len(self.supply_points):
                raise InputError(
                    f"{customer.label('customer', number)} has the unknown supply point "
                    f"{customer.supply_point}; there are {len(self.supply_points)}"
                )


@dataclass(frozen=True, kw_only=True)
class Leg(Record):
    """One trip: the vehicle loads at `supply_point` and serves `customers` in order. Numbers count from 1.

    `waiting_station` is the one that it visits on the way to its next leg, or None.
    """

    supply_point: int
    customers: tuple[int, ...]
    waiting_station: int | None = None


@dataclass(frozen=True, kw_only=True)
class Route(Record):
    """One vehicle's day. `legs` holds its trips in order, between leaving the garage and returning."""

    legs: tuple[Leg, ...]


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    """A plan. `routes` holds a `Route` for each vehicle, and `objective` any cost that a file stated."""

    problem: ClassVar[str] = "tmzt"

    routes: tuple[Route, ...]
