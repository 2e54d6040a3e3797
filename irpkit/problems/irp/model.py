"""Instances and solutions of the classic inventory routing problem."""

import numbers
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar, Literal, Self

from irpkit.core.deliveries import Route, check_histories, with_shortage_cost
from irpkit.core.errors import InputError
from irpkit.core.model import MOST_PERIODS, TOLERANCE, Place, Stocked
from irpkit.core.model import Instance as BaseInstance
from irpkit.core.model import Solution as BaseSolution
from irpkit.core.records import Record, setting
from irpkit.core.scaling import Units

Policy = Literal["maximum level", "order up to"]
MOST_DEMANDS = 5_000_000  # customers × periods
LEEWAY = 0.9  # of the checker's tolerance, in rounding limits to whole units


@dataclass(frozen=True, kw_only=True)
class ByPeriod(Record):
    production: tuple[float, ...] = setting(low=0)


@dataclass(frozen=True, kw_only=True)
class Depot(Place):
    """`production` arrives in every period, and may be delivered in it. It may differ by period."""

    inventory: float = setting(low=0)
    production: float | tuple[float, ...] = setting(low=0)
    holding_cost: float = setting(low=0)

    @classmethod
    def check_field(cls, name: str, value: Any) -> Any:
        if name != "production" or isinstance(value, str) or not hasattr(value, "__len__"):
            return super().check_field(name, value)
        return ByPeriod.check_field(name, value)


@dataclass(frozen=True, kw_only=True)
class Customer(Stocked):
    """`demand` has one value a period. An instance spreads a single value over all its periods.

    `history` has the demands before the first period. With a `shortage_cost`, demand may be lost at that
    cost a unit.
    """

    _sparse: ClassVar[tuple[str, ...]] = ("history", "shortage_cost")

    min_inventory: float = setting(0.0, low=0)
    demand: tuple[float, ...] = setting(low=0)
    holding_cost: float = setting(low=0)
    history: tuple[float, ...] = setting((), low=0)
    shortage_cost: float | None = setting(None, above=0)

    @classmethod
    def check_field(cls, name: str, value: Any) -> Any:
        single = name == "demand" and isinstance(value, numbers.Real)
        return super().check_field(name, [value] if single else value)

    def validate(self) -> None:
        super().validate()
        if self.min_inventory > self.capacity:
            raise InputError(f"min_inventory {self.min_inventory:g} is over the capacity {self.capacity:g}")


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance(BaseInstance):
    """Under "order up to" every visit fills the tank; under "maximum level" it may deliver less."""

    problem: ClassVar[str] = "irp"
    whole_deliveries: ClassVar[bool] = True
    shortcuts: ClassVar[tuple[str, ...]] = ("shortage_cost",)

    periods: int = setting(low=1, high=MOST_PERIODS)
    vehicles: int = setting(low=0)
    capacity: float = setting(above=0)
    policy: Policy = "maximum level"
    depot: Depot
    customers: tuple[Customer, ...]

    @cached_property
    def supplies(self) -> tuple[float, ...]:
        """All that the depot has had by the end of each period, from period 0, the start."""
        opening, made = self.depot.inventory, self.depot.production
        if isinstance(made, tuple):
            return tuple(accumulate(made, initial=opening))
        return tuple(opening + period * made for period in range(self.periods + 1))

    @cached_property
    def working_units(self) -> Units:
        """Quantities keep the unit in which they are whole. `arrays.py` scales them after rounding."""
        return Units(1.0, *3 * [self._distance_unit()])

    @cached_property
    def tolerance(self) -> Units:
        """On quantities it grows only as far as the rounding errors of their sums require."""
        rounding = 1e-15 * self.periods * max(max(c.inventory, *c.demand) for c in self.customers)
        return super().tolerance._replace(quantity=min(0.01, max(TOLERANCE, rounding)))

    def validate(self) -> None:
        if len(self.customers) * self.periods > MOST_DEMANDS:
            raise InputError(f"customers × periods is over the limit of {MOST_DEMANDS:,}")
        customers = list(self.customers)
        for index, customer in enumerate(customers):
            if len(customer.demand) == 1:
                customers[index] = customer.replace(demand=customer.demand * self.periods)
            elif len(customer.demand) != self.periods:
                raise InputError(
                    f"{customer.label('customer', index + 1)}: demand has {len(customer.demand)} values, "
                    f"but there are {self.periods} periods"
                )
        object.__setattr__(self, "customers", tuple(customers))
        if isinstance(made := self.depot.production, tuple) and len(made) != self.periods:
            raise InputError(
                f"depot: production has {len(made)} values, but there are {self.periods} periods"
            )
        super().validate()
        check_histories(self.customers)

    def _window(self, first: int, stocks: Any, depot_stock: float, demand: Any, reserves: Any) -> Self:
        """The periods from `first` on that `demand` covers, as a policy's `State` describes them."""
        made, periods = self.depot.production, demand.shape[1]
        later = made[first : first + periods - 1] if isinstance(made, tuple) else (periods - 1) * (made,)
        customers = []
        for c, stock, needs, reserve in zip(self.customers, stocks, demand.tolist(), reserves, strict=True):
            most = c.capacity - (
                0 if c.shortage_cost else max(needs)
            )  # or the reserve would rule out all plans
            least = max(c.min_inventory, min(most, c.min_inventory + reserve))
            customers.append(c.replace(inventory=stock, demand=needs, min_inventory=least))
        depot = self.depot.replace(inventory=depot_stock, production=(0, *later))
        return super().replace(periods=periods, depot=depot, customers=customers)

    def replace(self, **changes: Any) -> Self:
        """A changed copy. Demands that are the same in all periods follow a new number of `periods`.

        A `shortage_cost` goes to every customer.
        """
        if "periods" in changes:
            steady = (c.replace(demand=c.demand[0]) if len({*c.demand}) == 1 else c for c in self.customers)
            changes = {"customers": tuple(steady)} | changes
        return super().replace(**with_shortage_cost(self.customers, changes))


@dataclass(frozen=True, kw_only=True)
class Solution(BaseSolution):
    problem: ClassVar[str] = "irp"

    routes: tuple[Route, ...]
