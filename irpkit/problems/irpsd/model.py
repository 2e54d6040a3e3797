"""Instances and solutions of inventory routing with split deliveries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from irpkit.core.deliveries import Route, check_histories, with_shortage_cost
from irpkit.core.errors import InputError
from irpkit.core.model import MOST_PERIODS, Place, Stocked
from irpkit.core.model import Instance as BaseInstance
from irpkit.core.model import Solution as BaseSolution
from irpkit.core.records import setting
from irpkit.core.scaling import LARGEST_DROP, Units, typical, unit_for


@dataclass(frozen=True, kw_only=True)
class Customer(Stocked):
    """A customer with a tank.

    capacity, inventory: the tank's size, and the opening stock.
    demand, holding_cost: for each period, its demand and the cost of a unit in stock at its end.
    history: the demands before the first period, oldest first, from which policies forecast.
    shortage_cost: the cost of a unit of lost demand. Without it, all demand must be met.
    """

    _sparse: ClassVar[tuple[str, ...]] = ("history", "shortage_cost")

    demand: tuple[float, ...] = setting(low=0)
    holding_cost: tuple[float, ...] = setting(low=0)
    history: tuple[float, ...] = setting((), low=0)
    shortage_cost: float | None = setting(None, above=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """Inventory routing with split deliveries: a `depot` with unlimited stock supplies `customers`.

    vehicles, capacity: the most tours in a period, and the most that one of them carries.
    fixed_cost: the cost of a tour in each period. Its length sets the number of periods.
    return_factor: the cost of a unit of distance on the empty return. Loaded arcs cost distance × load.
    min_drop: the least quantity that a stop may deliver.
    """

    problem: ClassVar[str] = "irpsd"
    whole_deliveries: ClassVar[bool] = False
    shortcuts: ClassVar[tuple[str, ...]] = ("shortage_cost",)

    vehicles: int = setting(low=0)
    capacity: float = setting(above=0)
    fixed_cost: tuple[float, ...] = setting(low=0)
    return_factor: float = setting(low=0)
    min_drop: float = setting(1.0, low=1e-3)
    depot: Place
    customers: tuple[Customer, ...]

    @property
    def periods(self) -> int:
        return len(self.fixed_cost)

    @cached_property
    def working_units(self) -> Units:
        """A cost is a quantity times a distance."""
        drop = min(
            self.capacity, typical(need for c in self.customers for need in c.demand) or self.min_drop
        )
        quantity, distance = unit_for(drop, LARGEST_DROP), self._distance_unit(LARGEST_DROP)
        return Units(quantity, distance, cost=quantity * distance)

    def validate(self) -> None:
        super().validate()
        check_histories(self.customers)
        if not 1 <= self.periods <= MOST_PERIODS:
            raise InputError(f"fixed_cost: expected a value for each period, from 1 to {MOST_PERIODS:,}")
        if self.min_drop > self.capacity:
            raise InputError(f"min_drop {self.min_drop:g} is over the capacity {self.capacity:g}")
        for number, customer in enumerate(self.customers, 1):
            for name in ("demand", "holding_cost"):
                if len(values := getattr(customer, name)) != self.periods:
                    raise InputError(
                        f"{customer.label('customer', number)}: {name} has {len(values)} periods, "
                        f"but fixed_cost has {self.periods}"
                    )

    def _window(self, first: int, stocks: Any, _: float, demand: Any, reserves: Any) -> Self:
        """The instance behind a policy's `State.ahead`.

        A safety stock (`reserves`) is subtracted from the tank and from the stock. If the stock is below
        it, the difference is added to the first period's demand.
        """
        span, customers = slice(first - 1, first - 1 + demand.shape[1]), []
        for c, stock, needs, reserve in zip(self.customers, stocks, demand.tolist(), reserves, strict=True):
            reserve = max(0.0, min(reserve, c.capacity - max(needs), (c.capacity - needs[0] + stock) / 2))
            needs[0] += max(0.0, reserve - stock)
            tank = {"capacity": c.capacity - reserve, "inventory": max(0.0, stock - reserve)}
            customers.append(c.replace(demand=needs, holding_cost=c.holding_cost[span], **tank))
        return super().replace(fixed_cost=self.fixed_cost[span], customers=customers)

    def replace(self, **changes: Any) -> Self:
        """A changed copy. One number as `fixed_cost` stands for every period.

        A `shortage_cost` goes to every customer.
        """
        if not hasattr(changes.get("fixed_cost", ()), "__len__"):
            changes["fixed_cost"] = self.periods * [changes["fixed_cost"]]
        return super().replace(**with_shortage_cost(self.customers, changes))


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    """A plan. Each of its `routes` has a period, the customers in order, and the quantity for each."""

    problem: ClassVar[str] = "irpsd"

    routes: tuple[Route, ...]
