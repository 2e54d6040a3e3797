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
    """`demand` and `holding_cost` have one value a period.

    `history` has the demands before the first period. With a `shortage_cost`, demand may be lost at that
    cost a unit.
    """

    _sparse: ClassVar[tuple[str, ...]] = ("history", "shortage_cost")

    demand: tuple[float, ...] = setting(low=0)
    holding_cost: tuple[float, ...] = setting(low=0)
    history: tuple[float, ...] = setting((), low=0)
    shortage_cost: float | None = setting(None, above=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """`fixed_cost` is a tour's, by period. The empty return costs `return_factor` × distance."""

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
        """The periods from `first` on that `demand` covers, as a policy's `State` describes them.

        A reserve is taken off the tank and the stock, and what the stock lacks of it is demanded at once.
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
    problem: ClassVar[str] = "irpsd"

    routes: tuple[Route, ...]
