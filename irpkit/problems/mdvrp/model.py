"""Instances and solutions of the multi-depot vehicle routing problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from irpkit.core.model import Instance as BaseInstance
from irpkit.core.model import Place, Windowed
from irpkit.core.model import Solution as BaseSolution
from irpkit.core.records import Record, setting


@dataclass(frozen=True, kw_only=True)
class Depot(Place):
    vehicles: int = setting(low=0)


@dataclass(frozen=True, kw_only=True)
class Customer(Windowed):
    demand: float = setting(low=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """Vehicles leave at time 0 and return by `horizon`. Driving time equals distance."""

    problem: ClassVar[str] = "mdvrp"
    shortcuts: ClassVar[tuple[str, ...]] = ("vehicles",)

    capacity: float = setting(above=0)
    horizon: float | None = setting(None, above=0)
    depots: tuple[Depot, ...]
    customers: tuple[Customer, ...]

    def groups(self) -> dict[str, Sequence[Place]]:
        return {"depot": self.depots, "customer": self.customers}

    def replace(self, **changes: Any) -> Self:
        """A changed copy. Besides the fields, `vehicles` sets the fleet at every depot."""
        if "vehicles" in changes:
            vehicles = changes.pop("vehicles")
            changes["depots"] = [depot.replace(vehicles=vehicles) for depot in self.depots]
        return super().replace(**changes)


@dataclass(frozen=True, kw_only=True)
class Route(Record):
    """Depots and customers count from 1."""

    depot: int
    customers: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    problem: ClassVar[str] = "mdvrp"

    routes: tuple[Route, ...]
