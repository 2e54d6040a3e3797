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
ROOM = 400_000  # trips, and days

TRIP = fields("outward latest duration earliest cost takes free_at")
TRIP += fields("mask parent order load", "i4")
DAY = fields("cost time") + fields("mask parent trip trips rival load", "i4")
CHOICE = [("cost", "f8"), ("net", "f8"), ("mask", "i4"), ("day", "i4"), ("load", "i8")]


class Space(NamedTuple):
    trips: Any
    days: Any
    heads: Array  # by set of orders, its newest day; 0 is the empty day
    choices: Any  # the cheapest day of each set, grouped by its lowest order
    starts: Array
    shares: Array  # by order; no trip costs less than its orders' shares
    path: Array  # by depth: the choice being tried, and the best plan's day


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
        count = optimise(
            self.data, self.data.orders[chosen], self.space, min(trucks, len(chosen)), limit, steps
        )
        trips, days = self.space.trips, self.space.days

        def chain(records: Any, index: int, field: str) -> list[int]:
            return (
                [*chain(records, records["parent"][index], field), records[field][index]] if index else []
            )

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
        share_out(orders, s, trips)
        list_choices(s, len(orders), days)
        count = best_partition(data, orders, s, trucks, limit, steps)
    for index in range(days):
        s.heads[s.days[index].mask] = 0
    return count


@step
def list_trips(data: Data, orders: Any, s: Space) -> int:
    """Extend every trip by every order. Its timing is up to the start of its last unloading."""
    count, index = 1, 0
    s.trips[0].latest = NEVER
    while index < count:
        old = s.trips[index]
        here, unloading = (orders[old.order].place, orders[old.order].service) if index else (0, 0.0)
        for number in range(len(orders)):
            order = orders[number]
            gap = 0.0 if order.place == here else unloading + data.travel[here, order.place]
            barred = old.load + order.size > data.compartments or old.earliest + gap > order.due + SLACK
            for other in range(0 if barred else len(orders)):  # a station's orders come together, in order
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
    """Extend every day by every trip, unless a day with the same orders is no dearer and no later."""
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
            if not (last and slot and s.days[slot].time == NEVER):  # a full day just replaces a dearer one
                s.days[count].rival, s.heads[mask], slot, count = slot, count, count, count + 1
            new = s.days[slot]
            new.mask, new.cost, new.time, new.load = mask, cost, time, old.load + trip.load
            new.parent, new.trip, new.trips = index, number, old.trips + 1
        index += 1
    return count, steps


@step
def share_out(orders: Any, s: Space, trips: int) -> None:
    """Dual ascent: first each order's least share by size, then as much more as all trips allow."""
    for sweep in range(2):
        for order in range(len(orders)):
            least = math.inf
            for number in range(1, trips):
                trip = s.trips[number]
                if trip.mask >> order & 1:
                    rest = trip.cost - _net(s, len(orders), trip.mask ^ 1 << order) if sweep else 0.0
                    least = min(least, rest if sweep else trip.cost * orders[order].size / trip.load)
            s.shares[order] = min(least, NEVER)


@step
def _net(s: Space, count: int, mask: int) -> float:
    total = 0.0
    for order in range(count):
        total += s.shares[order] if mask >> order & 1 else 0.0
    return total


@step
def _cheapest(s: Space, mask: int) -> int:
    best = day = s.heads[mask]
    while day:
        best, day = day if s.days[day].cost < s.days[best].cost else best, s.days[day].rival
    return best


@step
def _lowest(mask: int) -> int:
    order = 0
    while not mask >> order & 1:
        order += 1
    return order


@step
def list_choices(s: Space, count: int, days: int) -> None:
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
                    choice.net = day.cost - _net(s, count, day.mask)
                s.starts[group] += 1
        for order in range(0 if filling else count + 1):
            s.starts[order + 1] += s.starts[order]


@step
def best_partition(data: Data, orders: Any, s: Space, trucks: int, limit: float, steps: int) -> int:
    """Depth first: the next day is one that serves the lowest order left."""
    left, load, full = (1 << len(orders)) - 1, 0, data.compartments * data.max_trips
    for order in range(len(orders)):
        load += orders[order].size
    cost, floor, depth, found = 0.0, _net(s, len(orders), left), 0, 0
    s.path[0, 0] = s.starts[0] - 1
    while depth >= 0:
        end, index = s.starts[_lowest(left) + 1], s.path[0, depth] + 1
        steps -= end - index
        while index < end:
            choice = s.choices[index]
            if choice.mask & left == choice.mask:
                more = -((choice.load - load) // full)
                if depth + more < trucks and floor + choice.net + more * data.fixed_cost < limit:
                    s.path[0, depth], rest = index, left ^ choice.mask
                    last = _cheapest(s, rest) if rest else 0
                    total = cost + choice.cost + (s.days[last].cost if last else math.inf if rest else 0.0)
                    if total < limit:
                        limit, found = total - 1e-9, depth + 1 + (rest != 0)
                        for level in range(depth + 1):
                            s.path[1, level] = s.choices[s.path[0, level]].day
                        s.path[1, depth + 1] = last
                    if (
                        rest
                        and depth + 2 < trucks
                        and floor + choice.net + max(2, more) * data.fixed_cost < limit
                    ):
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
            cost, floor = cost + way * choice.cost, floor + way * choice.net
        if way > 0:
            depth += 1
            s.path[0, depth] = s.starts[_lowest(left)] - 1
    return found
