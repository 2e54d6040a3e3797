"""Users' removal operators for irp: what they see, and what they may return."""

import reprlib
from collections.abc import Iterable
from types import CodeType
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from irpkit.core.distances import Array
from irpkit.core.jit import signed, table
from irpkit.core.user_compiling import SAFE
from irpkit.core.user_fingerprint import Walk
from irpkit.core.user_functions import BadAnswer
from irpkit.heuristics.arcs import POINT, Roads, arc
from irpkit.heuristics.plugins import Plan, Removal, Removals, read_only, register_view
from irpkit.problems.irp.ruin import REMOVALS
from irpkit.problems.irp.steering import blank

WIDER = ("demand", "route", "successor", "predecessor")  # by period here, and not for a routing problem


class PeriodPlan(NamedTuple):
    """The current plan, as a removal operator sees it. Customers, periods and routes count from 0."""

    periods: int  # their number
    # By customer and period:
    demand: Array
    visited: Array  # whether the customer is visited
    quantity: Array  # what it is delivered
    stock: Array  # at the period's end
    route: Array  # that visits it, or -1
    successor: Array  # the next node on that route, or -1; with n customers, n + r is the depot of route r
    predecessor: Array  # likewise the node before
    # By customer:
    x: Array  # empty if the instance has no coordinates
    y: Array  # likewise
    tank: Array  # its capacity
    inventory: Array  # its opening stock
    min_inventory: Array
    holding_cost: Array
    shortage_cost: Array  # infinite if all its demand must be met
    neighbours: Array  # the 100 nearest others, nearest first
    in_region: Array  # whether the search may move it now
    # By route:
    period: Array
    first: Array  # the successor of its depot
    load: Array  # which may be over the capacity
    capacity: float  # of a vehicle
    depot_stock: Array  # by period, at its end; it may be negative
    depot_holding_cost: float
    memory: Array  # the operators' own numbers, which are 0 at first
    roads: Roads  # for `distance`
    points: Any  # for `distance`: of the customers, and then of each route's depot

    def distance(self, a: int, b: int) -> float:
        return arc(self.roads, self.points[a], self.points[b])

    def stops(self, route: int) -> Array:
        found = []
        node = self.first[route]
        while route >= 0 and node < len(self.route):
            found.append(node)
            node = self.successor[node, self.period[route]]
        return np.array(found, np.int64)


register_view(PeriodPlan)


def _whole_customer(item: Any, periods: int) -> tuple[int, int]:
    return signed(item), periods


def _one_visit(item: Any, periods: int) -> tuple[int, int]:
    if len(item) != 2 or not 0 <= item[1] < periods:
        raise IndexError
    return signed(item[0]), signed(item[1])


def _as_visit(item: Any, periods: int) -> tuple[int, int]:
    """The customer and the period of an item of an answer. The period `periods` stands for all."""
    return (_one_visit if isinstance(item, Iterable) else _whole_customer)(item, periods)


@overload(_as_visit, jit_options=SAFE, strict=False)
def _(item: Any, periods: Any) -> Any:
    return _whole_customer if isinstance(item, types.Integer) else _one_visit


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


class PeriodRemoval(Removal):
    """Its answer reaches the kernel as picks, each of which is customer * (periods + 1) + period.

    A tuple is no answer, because (3, 1) could be two customers or one visit.
    """

    built_in = REMOVALS
    returns = "an array or a list of customers, or of pairs (customer, period), all whole numbers from 0"
    view = PeriodPlan
    owners = "irp"
    contrast = "That of the routing problems is another"

    @staticmethod
    def adapted(function: Any) -> Any:
        def pick(data: Any, centre: int) -> int:
            plan, picks, picked = data
            count = 0
            for item in function(plan, centre):
                customer, period = _as_visit(item, plan.periods)
                if not 0 <= customer < len(plan.route):
                    raise IndexError
                code = customer * (plan.periods + 1) + period
                if plan.in_region[customer] and not picked[code]:
                    picked[code] = 1
                    picks[count] = code
                    count += 1
            return count

        return pick

    def vetted(self, *arguments: Any) -> Any:
        count, periods = arguments[0].route.shape
        answer = self.function(*arguments)
        if isinstance(answer, tuple) or not isinstance(answer, Iterable):
            raise BadAnswer(reprlib.repr(answer))
        chosen = [tuple(item) if isinstance(item, Iterable) else item for item in answer]
        for item in chosen:
            pair = item if isinstance(item, tuple) else (item, 0)
            if len(pair) != 2 or not all(map(_is_whole, pair)):
                raise BadAnswer(reprlib.repr(answer))
            if not 0 <= pair[0] < count:
                raise BadAnswer(f"{pair[0]}; the last is {count - 1}, and nodes above that are depots")
            if not 0 <= pair[1] < periods:
                raise BadAnswer(f"the period {pair[1]}; the last is {periods - 1}")
        return chosen

    @staticmethod
    def example() -> Any:
        numbers = np.zeros(2)
        wholes = np.zeros(2, np.int64)
        matrix = np.zeros((0, 0))
        arrays = blank(2, 2, 2)._asdict()
        arrays |= dict.fromkeys(("x", "y", "tank", "holding_cost", "shortage_cost"), numbers)
        arrays |= {"neighbours": arrays["route"], "in_region": np.ones(2, np.bool_), "period": wholes}
        plan = PeriodPlan(
            **{name: read_only(array) for name, array in arrays.items()},
            periods=2,
            capacity=0.0,
            depot_holding_cost=0.0,
            memory=numbers,
            roads=Roads(matrix, matrix),
            points=table(2, POINT).view(np.recarray),
        )
        return plan, wholes, wholes

    @staticmethod
    def may_return(kind: Any) -> bool:
        if not isinstance(kind, types.IterableType) or isinstance(kind, types.BaseTuple):
            return False
        item = kind.iterator_type.yield_type
        if isinstance(item, types.BaseTuple):
            return len(item) == 2 and all(isinstance(each, types.Integer) for each in item)
        return isinstance(item, types.Integer) or Removal.may_return(item)

    def about_view(self, complaint: str) -> str:
        """A function that reads only what a routing problem's plan has too may be written for that."""
        if said := super().about_view(complaint):
            return said
        codes = (part for part in Walk(self.function).parts if isinstance(part, CodeType))
        read = {name for code in codes for name in code.co_names} & {*PeriodPlan._fields}
        if read.isdisjoint(WIDER) or not read <= {*Plan._fields}:
            return ""
        names = " and ".join(f"plan.{name}" for name in WIDER if name in read)
        return f"\nUnlike the routing problems, irp has a column for each period in {names}."


class PeriodRemovals(Removals):
    """The parameter `removals` of irp."""

    operator = PeriodRemoval
