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
LEEWAY = 0.9  # the share of the checker's tolerance that is used when limits are rounded to whole units


@dataclass(frozen=True, kw_only=True)
class ByPeriod(Record):
    """Validates a depot's `production` where that is a list."""

    production: tuple[float, ...] = setting(low=0)


@dataclass(frozen=True, kw_only=True)
class Depot(Place):
    """The supplier, from which all routes leave.

    inventory: its opening stock.
    production: what arrives in each period and can be shipped in it; one number, or one for each period.
    holding_cost: the cost of a unit in stock at a period's end.
    """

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
    """A customer with a tank.

    capacity, inventory, min_inventory: the tank's size, the opening stock, and the least closing stock.
    demand: one value for each period. An instance repeats a single value in all its periods.
    holding_cost: the cost of a unit in stock at a period's end.
    history: the demands before the first period, oldest first, from which policies forecast.
    shortage_cost: the cost of a unit of lost demand. Without it, all demand must be met.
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
    """An inventory routing problem: a `depot` supplies `customers` over a number of `periods`.

    vehicles, capacity: the most routes in a period, and the most that one of them carries.
    policy: under "order up to" every visit fills the tank; under "maximum level" it may deliver less.
    """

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
        """The depot's opening stock plus its production up to each period. Entry 0 is the start."""
        opening, made = self.depot.inventory, self.depot.production
        if isinstance(made, tuple):
            return tuple(accumulate(made, initial=opening))
        return tuple(opening + period * made for period in range(self.periods + 1))

    @cached_property
    def working_units(self) -> Units:
        """Quantities are not rescaled, since they must be whole. `arrays.py` scales them after rounding."""
        return Units(1.0, *3 * [self._distance_unit()])

    @cached_property
    def tolerance(self) -> Units:
        """The tolerance on quantities grows only as far as the rounding errors of their sums require."""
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
        """The instance behind a policy's `State.ahead`. Safety stocks raise `min_inventory`."""
        made, periods = self.depot.production, demand.shape[1]
        later = made[first : first + periods - 1] if isinstance(made, tuple) else (periods - 1) * (made,)
        customers = []
        for c, stock, needs, reserve in zip(self.customers, stocks, demand.tolist(), reserves, strict=True):
            most = c.capacity - (0 if c.shortage_cost else max(needs))  # more would leave no feasible plan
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
    """A plan. Each of its `routes` has a period, the customers in order, and the quantity for each."""

    problem: ClassVar[str] = "irp"

    routes: tuple[Route, ...]
