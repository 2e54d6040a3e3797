"""Two policies to compare with: a plan that is never changed, and the (s, S) rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.records import inherited, setting
from irpkit.policies.planning import (
    Planner,
    PolicyParameters,
    fitted,
    must_fill,
    reserves_of,
    room_in_tanks,
    tanks_of,
)
from irpkit.policies.simulation import Drops, State, drops_in

FULLNESS = (1.0, 0.95, 0.85, 0.7, 0.5)  # shares of the fleet's capacity to which orders are cut in turn


class Fixed(Planner):
    """Plans the whole horizon in the first period, and then carries out as much of that plan as fits."""

    def __call__(self, state: State) -> list[Drops]:
        if state.period == 1:
            state.memory["plan"] = self.plan(state, self.forecast(state, state.instance.periods), 1.0)
        return fitted(state, drops_in(state.memory["plan"], state.period))


@dataclass(frozen=True, kw_only=True)
class ReorderParameters(PolicyParameters):
    safety: float = inherited(PolicyParameters, "safety", 1.0)
    level: float = setting(1.0, "Order-up-to level S, as a share of the tank", above=0, high=1)


class Reorder(Planner):
    """The (s, S) rule. The reorder point s is this period's forecast plus the safety stock."""

    def __call__(self, state: State) -> list[Drops]:
        instance = state.instance
        expected = self.forecast(state, 1)
        point = reserves_of(state) + (expected.mean + self.parameters.safety * expected.deviation)[:, 0]
        level = np.maximum(point, (1 if must_fill(state) else self.parameters.level) * tanks_of(state))
        orders = np.minimum(level - state.stocks, room_in_tanks(state)) * (state.stocks < point)
        if instance.whole_deliveries:  # irp, where an order also comes on a single vehicle
            orders = np.minimum(np.ceil(orders), np.floor(instance.capacity))
        if not orders.any():
            return []
        needs = np.clip(point - state.stocks, 0, orders)
        share = 1 / state.periods_left
        for fullness in FULLNESS:
            room = fullness * min(state.depot_stock, instance.vehicles * instance.capacity)
            cut = _cut(needs, room)
            cut += _cut(orders - needs, room - cut.sum())
            if must_fill(state):  # whole orders only, for those who lack the largest share of their s
                first = np.argsort(state.stocks / np.maximum(point, 1e-9), kind="stable")
                cut[first] = orders[first] * (orders[first].cumsum() <= room)
            cut = np.floor(cut + 1e-9) if instance.whole_deliveries else cut * (cut >= instance.min_drop)
            if (routes := self.solve(_to_route(state, cut), share)) is not None:
                return fitted(state, drops_in(routes, 1))
        self.run.details["unplanned_periods"] += 1
        return []


def _cut(amounts: Array, room: float) -> Array:
    """Scale all amounts down by the same factor, if their sum is over `room`."""
    return amounts * min(1.0, max(0.0, room) / (amounts.sum() or 1.0))


def _to_route(state: State, drops: Array) -> Any:
    """A routing problem: one period, in which each tank is empty and both needs and holds just its drop."""
    day, empty = state.ahead(drops[:, None]), {"inventory": 0, "shortage_cost": None}
    if day.whole_deliveries:
        empty["min_inventory"] = 0
    tanks = zip(day.customers, drops, strict=True)
    return day.replace(customers=[customer.replace(capacity=drop, **empty) for customer, drop in tanks])
