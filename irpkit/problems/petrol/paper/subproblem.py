"""The model's optimum for a few trucks' orders, by dynamic programming over sets of orders.

List the trips, chain them into the cheapest day for every set of orders, then search for the best
partition into days. Each stage counts its steps, and gives up at a limit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields, kernel, step, table
from irpkit.core.model import NEVER, SLACK
from irpkit.problems.petrol.arrays import Data, Day

MOST_ORDERS = 24
ROOM = 400_000  # the most trips, and the most days

# In all three records, `mask` is the set of orders as bits, and `load` their compartments.
TRIP = [
    *fields("outward cost"),  # of the driving up to the last stop, and with the return
    ("latest", "f8"),  # the last departure that meets all windows
    *fields("duration earliest"),  # the least time to the last unloading, and its soonest start
    *fields("takes free_at"),  # the same two for the truck's next departure
    *fields("mask load parent order", "i4"),  # it extends the trip `parent` by `order`
]
DAY = [
    *fields("cost time"),  # with the fixed cost; when the truck can leave again, or NEVER
    *fields("mask load parent trip", "i4"),  # it extends the day `parent` by `trip`
    *fields("trips rival", "i4"),  # its number of trips, and the next older day with the same orders
]
CHOICE = [
    *fields("cost reduced"),  # the day's cost, and that less its orders' duals
    *fields("mask day", "i4"),  # `day` is its index among the days
    ("load", "i8"),
]


class Space(NamedTuple):
    trips: Any  # a TRIP for each; 0 is the empty trip
    days: Any  # a DAY for each; 0 is the empty day
    heads: Array  # by set of orders, its newest day
    choices: Any  # a CHOICE for the cheapest day of each set, grouped by the set's lowest order
    starts: Array  # by order, where its group begins in `choices`
    duals: Array  # by order; no trip costs less than the sum of its orders' duals
    path: Array  # two rows by depth: the choice being tried, and the best plan's day


class Solver:
    def __init__(self, data: Data) -> None:
        self.data, size = data, min(len(data.orders), MOST_ORDERS)
        tables = (table(ROOM, TRIP), table(ROOM, DAY), np.zeros(2**size, np.int32), table(ROOM, CHOICE))
        self.space = Space(
            *tables, np.zeros(size + 2, np.int64), np.zeros(size), np.zeros((2, size + 1), np.int64)
        )

    def solve(self, chosen: list[int], trucks: int, limit: float, steps: int) -> list[Day] | None:
        """The best plan below `limit`, or [] if there is none. None if it takes too many steps."""
        if len(chosen) > MOST_ORDERS:
            return None
        orders, trips, days = self.data.orders[chosen], self.space.trips, self.space.days
        count = optimise(self.data, orders, self.space, min(trucks, len(chosen)), limit, steps)

        def chain(records: Any, index: int, field: str) -> list[int]:
            if not index:
                return []
            return [*chain(records, records["parent"][index], field), records[field][index]]

        found = self.space.path[1, : max(0, count)]
        plan = [
            tuple(tuple(chosen[o] for o in chain(trips, t, "order")) for t in chain(days, d, "trip"))
            for d in found
        ]
        return None if count < 0 else plan


@kernel
def optimise(data: Data, orders: Any, s: Space, trucks: int, limit: float, steps: int) -> int:
    """Returns the best plan's number of days, 0 if none is below the limit, or -1 on giving up."""
    trips = list_trips(data, orders, s)
    days, steps = list_days(data, s, trips, steps) if trips > 0 else (0, -1)
    count = -1
    if steps >= 0:
        dual_ascent(orders, s, trips)
        list_choices(s, len(orders), days)
        count = best_partition(data, orders, s, trucks, limit, steps)
    for index in range(days):
        s.heads[s.days[index].mask] = 0
    return count


@step
def list_trips(data: Data, orders: Any, s: Space) -> int:
    """List all feasible trips, by extending each by every order. Returns their count, or -1 if too many."""
    count, index = 1, 0
    s.trips[0].latest = NEVER
    while index < count:
        old = s.trips[index]
        here, unloading = (orders[old.order].place, orders[old.order].service) if index else (0, 0.0)
        for number in range(len(orders)):
            order = orders[number]
            gap = 0.0 if order.place == here else unloading + data.travel[here, order.place]
            if old.load + order.size > data.compartments or old.earliest + gap > order.due + SLACK:
                continue
            barred = False
            for other in range(len(orders)):  # a station's orders come together, in order
                if old.mask >> other & 1 and orders[other].place == order.place:
                    barred |= order.place != here or other >= number
            if barred:
                continue
            if count == len(s.trips):
                return -1
            new, count = s.trips[count], count + 1
            new.mask = old.mask | 1 << number
            new.parent = index
            new.order = number
            new.load = old.load + order.size
            new.outward, new.duration = old.outward + data.cost[here, order.place], old.duration + gap
            new.earliest = max(old.earliest + gap, order.ready)
            new.latest = min(old.latest, order.due - new.duration)
            back = data.last_unloading * order.service + data.travel[order.place, 0] + data.loading
            new.cost = new.outward + data.cost[order.place, 0]
            new.takes = new.duration + back
            new.free_at = new.earliest + back
        index += 1
    return count


@step
def list_days(data: Data, s: Space, trips: int, steps: int) -> tuple[int, int]:
    """Extend every day by every trip, unless a day with the same orders costs no more and ends no later.

    Returns the count of days and the steps left, which are negative on giving up.
    """
    count, index = 1, 0
    s.days[0].cost = data.fixed_cost
    while index < count and s.days[index].trips < data.max_trips:
        old, steps = s.days[index], steps - trips
        last = old.trips + 1 == data.max_trips
        for number in range(1, trips):
            trip = s.trips[number]
            if trip.mask & old.mask or old.time > trip.latest + SLACK:
                continue
            mask, cost = old.mask | trip.mask, old.cost + trip.cost
            time = NEVER if last else max(old.time + trip.takes, trip.free_at)
            rival, steps = s.heads[mask], steps - 3
            while rival and not (s.days[rival].cost <= cost + 1e-9 and s.days[rival].time <= time):
                rival = s.days[rival].rival
            if rival:
                continue
            if count == len(s.days) or steps < 0:
                return count, -1
            slot = s.heads[mask]
            if not (last and slot and s.days[slot].time == NEVER):  # a full day replaces a costlier one
                s.days[count].rival, s.heads[mask], slot, count = slot, count, count, count + 1
            new = s.days[slot]
            new.mask, new.cost, new.time, new.load = mask, cost, time, old.load + trip.load
            new.parent, new.trip, new.trips = index, number, old.trips + 1
        index += 1
    return count, steps


@step
def dual_ascent(orders: Any, s: Space, trips: int) -> None:
    """Start each order's dual at its least share of a trip's cost, and raise it while all trips allow."""
    for sweep in range(2):
        for order in range(len(orders)):
            least = math.inf
            for number in range(1, trips):
                trip = s.trips[number]
                if trip.mask >> order & 1:
                    rest = trip.cost - _dual_sum(s, len(orders), trip.mask ^ 1 << order) if sweep else 0.0
                    least = min(least, rest if sweep else trip.cost * orders[order].size / trip.load)
            s.duals[order] = min(least, NEVER)


@step
def _dual_sum(s: Space, count: int, mask: int) -> float:
    """The sum of the duals of a set of orders."""
    total = 0.0
    for order in range(count):
        total += s.duals[order] if mask >> order & 1 else 0.0
    return total


@step
def _cheapest(s: Space, mask: int) -> int:
    """The cheapest day that serves exactly this set of orders, or 0 if there is none."""
    best = day = s.heads[mask]
    while day:
        best, day = day if s.days[day].cost < s.days[best].cost else best, s.days[day].rival
    return best


@step
def _lowest(mask: int) -> int:
    """The lowest order in a set that is not empty."""
    order = 0
    while not mask >> order & 1:
        order += 1
    return order


@step
def list_choices(s: Space, count: int, days: int) -> None:
    """List the cheapest day of each set of orders, grouped by the set's lowest order."""
    for order in range(count + 2):
        s.starts[order] = 0
    for filling in range(2):  # a counting sort
        for index in range(1, days):
            day = s.days[index]
            if _cheapest(s, day.mask) == index:
                group = _lowest(day.mask) + 2 - filling
                if filling:
                    choice = s.choices[s.starts[group]]
                    choice.cost = day.cost
                    choice.mask = day.mask
                    choice.day = index
                    choice.load = day.load
                    choice.reduced = day.cost - _dual_sum(s, count, day.mask)
                s.starts[group] += 1
        if not filling:
            for order in range(count + 1):
                s.starts[order + 1] += s.starts[order]


@step
def best_partition(data: Data, orders: Any, s: Space, trucks: int, limit: float, steps: int) -> int:
    """Depth-first branch and bound, in which the next day serves the lowest order left. See `optimise`."""
    left, load, full = (1 << len(orders)) - 1, 0, data.compartments * data.max_trips
    for order in range(len(orders)):
        load += orders[order].size
    cost, floor, depth, found = 0.0, _dual_sum(s, len(orders), left), 0, 0
    s.path[0, 0] = s.starts[0] - 1
    while depth >= 0:
        end, index = s.starts[_lowest(left) + 1], s.path[0, depth] + 1
        steps -= end - index
        while index < end:
            choice = s.choices[index]
            if choice.mask & left == choice.mask:
                more = -((choice.load - load) // full)
                if depth + more < trucks and floor + choice.reduced + more * data.fixed_cost < limit:
                    s.path[0, depth], rest = index, left ^ choice.mask
                    last = _cheapest(s, rest) if rest else 0
                    total = cost + choice.cost + (s.days[last].cost if last else math.inf if rest else 0.0)
                    if total < limit:
                        limit, found = total - 1e-9, depth + 1 + (rest != 0)
                        for level in range(depth + 1):
                            s.path[1, level] = s.choices[s.path[0, level]].day
                        s.path[1, depth + 1] = last
                    bound = floor + choice.reduced + max(2, more) * data.fixed_cost
                    if rest and depth + 2 < trucks and bound < limit:
                        break
            index += 1
        steps += end - index
        if steps < 0:
            return -1
        way = 1 if index < end else -1
        depth += min(0, way)
        if depth >= 0:
            choice = s.choices[s.path[0, depth]]
            left, load = left ^ choice.mask, load - way * choice.load
            cost, floor = cost + way * choice.cost, floor + way * choice.reduced
        if way > 0:
            depth += 1
            s.path[0, depth] = s.starts[_lowest(left)] - 1
    return found
