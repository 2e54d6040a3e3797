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
    """Vehicles arrive at most `max_wait` before it `opens`, and leave after `loading`."""

    opens: float = setting(low=0)
    loading: float = setting(0.0, low=0)


@dataclass(frozen=True, kw_only=True)
class Customer(Windowed):
    supply_point: int = setting(low=1)
    demand: float = setting(low=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """A move by a waiting station costs its distance times 1 + `waiting_surcharge`."""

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
    supply_point: int
    customers: tuple[int, ...]
    waiting_station: int | None = None  # on the way to the next leg


@dataclass(frozen=True, kw_only=True)
class Route(Record):
    legs: tuple[Leg, ...]


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    problem: ClassVar[str] = "tmzt"

    routes: tuple[Route, ...]
