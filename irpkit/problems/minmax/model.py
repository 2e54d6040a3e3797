"""Instances and solutions of min-max inventory routing. Times are in hours."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from irpkit.core.model import Instance as BaseInstance
from irpkit.core.model import Place, Stocked
from irpkit.core.model import Solution as BaseSolution
from irpkit.core.records import Record, setting
from irpkit.core.scaling import LARGEST_LOAD, Units, typical, unit_for


@dataclass(frozen=True, kw_only=True)
class Customer(Stocked):
    """A station. Its one delivery fills the tank, and must be at least `min_delivery`."""

    consumption: float = setting(low=0)
    min_delivery: float = setting(0.0, low=0)

    @property
    def ready(self) -> float:
        """When the tank has room for the least delivery."""
        lacking = self.min_delivery - (self.capacity - self.inventory)
        if lacking <= 0:
            return 0.0
        return lacking / self.consumption if self.consumption else math.inf

    @property
    def due(self) -> float:
        """When the tank runs dry."""
        return self.inventory / self.consumption if self.consumption else math.inf


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    problem: ClassVar[str] = "minmax"

    vehicles: int = setting(low=0)
    speed: float = setting(low=1e-6)
    delivery_rate: float = setting(low=1e-6)
    depot: Place
    customers: tuple[Customer, ...]

    @cached_property
    def working_units(self) -> Units:
        """The objective is a time."""
        tank = typical(station.capacity for station in self.customers)
        fill = typical(station.capacity - station.inventory for station in self.customers)
        time = unit_for(self._typical_distance() / self.speed + fill / self.delivery_rate)
        return Units(unit_for(tank, LARGEST_LOAD), self._distance_unit(), time, time)


@dataclass(frozen=True, kw_only=True)
class Route(Record):
    customers: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    problem: ClassVar[str] = "minmax"

    routes: tuple[Route, ...]
