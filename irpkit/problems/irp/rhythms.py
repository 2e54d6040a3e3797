"""Delivery patterns for a large instance: who is visited when, and with how much, before any routing.

Driving is short if neighbours are visited together. So each area of the map gets a *rhythm*: every k-th
period is its turn, and a visit out of turn counts as dearer. Each customer weighs those prices against its
holding costs, by a shortest path through the periods. The areas take different turns as far as the fleet or
the depot's stock demands.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.run import Run
from irpkit.problems.irp.arrays import Data, largest_drops, round_trips

AREAS = 24
LONGEST_INTERVAL = 12  # periods between two turns
FULLNESS = 0.97  # the share of the fleet's capacity that a period's deliveries should stay within
PASSES = 3  # in which each area chooses its rhythm anew
APART = 0.02  # the share that an area's driving rises by for each adjacent area of another rhythm
DRIVING = 0.7  # what serving all of an area adds to the routes, in arcs to near neighbours a customer
WORTH_SERVING = 2.0  # a customer is if a lost unit costs this many times the driving for a delivered one
MOST_DOUBTFUL = 0.05  # the share of the customers that may fall short of that
SURCHARGES = (1.5, 5.0)  # factors on the price of a visit out of turn, of which each area takes one


class Rhythm(NamedTuple):
    interval: int  # periods from one turn to the next
    phase: int  # the remainder of a turn's period, divided by the interval
    surcharge: float  # the factor on the price of a visit out of turn


class Schedules:
    """Each customer's cheapest visits and quantities, at given prices for a visit in each period."""

    def __init__(self, data: Data, carriage: Array, longest: int, fills: bool) -> None:
        """`carriage` is the cost of bringing a unit to each place. Visits are at most `longest` apart.

        Without `fills`, a customer whose stock is dearer than the depot's gets only what it needs.
        """
        self.data = data
        self.carriage = carriage
        periods = data.least.shape[1] - 1
        left = periods + 1 - np.arange(periods + 1)
        surplus_pays = data.weight[:, None] * left + carriage[:, None] < 0
        self.full = np.where(
            surplus_pays | data.fills, data.most, np.minimum(data.most, data.least[:, -1:])
        )
        self.sparing = (data.weight > 0) & (not fills)
        # The cost of the stock from a visit to the next, by the later one's period, the gap and the place.
        # The period after the last ends every path, and period 0 stands for the opening stock.
        self.spans = np.full((periods + 2, longest, len(carriage)), np.inf)
        for period, gap in product(range(1, periods + 2), range(1, longest + 1)):
            if (start := period - gap) >= 0:
                need = data.least[:, period - 1]
                total = np.where(self.sparing, need, self.full[:, start]) * (start > 0)
                cost = total * (data.weight * gap + carriage * (period > periods))
                lasts = need <= np.minimum(
                    data.most[:, start], data.least[:, max(0, start - 1)] + data.capacity
                )
                self.spans[period, gap - 1] = np.where(lasts, cost, np.inf)

    def totals(self, detours: Array, rhythm: Rhythm) -> Array:
        """The running totals under a rhythm, if a visit in turn costs each place its detour."""
        data = self.data
        end, longest, count = self.spans.shape
        places = np.arange(count)
        cheapest = np.zeros((end, count))
        gaps = np.zeros((end, count), np.int64)
        for period in range(1, end):
            reached = cheapest[max(0, period - longest) : period][::-1]
            options = reached + self.spans[period, : len(reached)]
            gaps[period] = 1 + options.argmin(axis=0)
            price = 1.0 if period % rhythm.interval == rhythm.phase else rhythm.surcharge
            cheapest[period] = options[gaps[period] - 1, places] + price * detours
        totals = np.zeros_like(data.least)
        following = np.full(count, end - 1)
        for period in range(end - 2, 0, -1):
            visited = following - gaps[following, places] == period
            needed = data.least[places, following - 1]
            totals[:, period] = visited * np.where(self.sparing, needed, self.full[:, period])
            following[visited] = period
        for period in range(1, end - 1):
            before = totals[:, period - 1]
            totals[:, period] = totals[:, period].clip(before, before + data.capacity)
        return totals


def delivery_pattern(data: Data, distances: Distances, near: Array, run: Run) -> Array | None:
    """Running totals by place and period that meet all demand. `near` lists each place's neighbours.

    None if no rhythms fit, if many customers may not be worth serving, or if the run is interrupted.
    """
    if not data.capacity:
        return None
    places = np.arange(len(data.least))
    arcs = DRIVING * distances.pairs(places[:, None], near[:, :2]).mean(axis=1)
    arcs = np.minimum(arcs, 10 * np.quantile(arcs, 0.9))  # against closed roads
    carriage = round_trips(data, distances) / data.capacity
    drops = largest_drops(data).max(axis=1)
    if np.mean(data.shortage < WORTH_SERVING * (carriage + arcs / np.maximum(1e-9, drops))) > MOST_DOUBTFUL:
        return None
    areas = _areas(data, distances)
    intervals = _intervals(data, drops)
    turns = [(interval, phase) for interval in intervals for phase in range(interval)]
    rhythms = [Rhythm(*turn, surcharge) for turn, surcharge in product(turns, SURCHARGES)]
    for fills in sorted({data.fills, True}):  # filling every tank costs more, but loads the fleet evenly
        schedules = Schedules(data, carriage, 2 * max(intervals), fills)
        totals = _cheapest_pattern(schedules, rhythms, areas, arcs, run)
        if totals is not None and _is_feasible(data, totals):
            return totals
    return None


def _cheapest_pattern(
    schedules: Schedules, rhythms: list[Rhythm], areas: Array, arcs: Array, run: Run
) -> Array | None:
    """The totals under each area's best rhythm. `arcs` is what each place adds to serving its area."""
    data = schedules.data
    members = (areas == np.arange(AREAS)[:, None]).astype(float)
    members[:, 0] = 0
    sizes = np.maximum(1, members.sum(axis=1, keepdims=True))
    # Serving a share of an area's customers takes the square root of that share of the driving. So where
    # all are served, one more adds half of what the average one does.
    detours = (members @ arcs / sizes[:, 0])[areas] / 2 + 1e-9
    driving = np.zeros((AREAS, len(rhythms)))
    costs = np.zeros_like(driving)
    loads = np.zeros((AREAS, len(rhythms), data.least.shape[1] - 1))
    for index, rhythm in enumerate(rhythms):
        if run.stop.is_set():
            return None
        totals = schedules.totals(detours, rhythm)
        drops = np.diff(totals)
        driving[:, index] = members @ arcs * np.sqrt(members @ (drops > 0) / sizes).sum(axis=1)
        costs[:, index] = members @ (data.weight * totals.sum(axis=1) + schedules.carriage * totals[:, -1])
        loads[:, index] = members @ drops
    chosen = _choose(data, rhythms, costs + driving, APART * driving.min(axis=1), loads)
    pattern = np.zeros_like(data.least)
    for index in np.unique(chosen):
        following = chosen[areas] == index
        pattern[following] = schedules.totals(detours, rhythms[index])[following]
    return pattern


def _is_feasible(data: Data, totals: Array) -> bool:
    """Whether running totals meet all demand, within the fleet, the depot's stock and the policy."""
    unfilled = (np.diff(totals) > 0) & (totals < data.most)[:, 1:]
    shipped = totals.sum(axis=0)
    return bool(
        (totals >= data.least).all()
        and (totals <= data.most).all()
        and (shipped <= data.supply).all()
        and np.diff(shipped).max() <= FULLNESS * data.vehicles * data.capacity
        and not (data.fills and unfilled.any())
    )


def _areas(data: Data, distances: Distances) -> Array:
    """Each place's area. They have equal demands, and those with consecutive numbers are adjacent."""
    if distances.matrix is None:  # sectors around the depot
        keys = np.arctan2(distances.y - distances.y[0], distances.x - distances.x[0])
    else:  # slices, by how much nearer a place is to one far end of the map than to the other
        one = distances.matrix[distances.matrix[0].argmax()]
        keys = one - distances.matrix[one.argmax()]
    order = np.argsort(keys, kind="stable")
    needs = data.least[order, -1] + 1e-9
    areas = np.zeros(len(order), np.int64)
    areas[order] = AREAS * (needs.cumsum() - needs / 2) / needs.sum()
    return np.minimum(areas, AREAS - 1)


def _intervals(data: Data, drops: Array) -> list[int]:
    """Those worth trying: one period, and what the largest `drops` last for at short and longer tanks."""
    periods = data.least.shape[1] - 1
    usage = np.maximum(1e-9, (data.most[:, -1] - data.most[:, 1]) / max(1, periods - 1))
    lasting = np.quantile(drops[1:] / usage[1:], [0.05, 0.3, 0.7]).round()
    return sorted({1, *lasting.clip(1, min(periods, LONGEST_INTERVAL)).astype(int).tolist()})


def _choose(data: Data, rhythms: list[Rhythm], costs: Array, apart: Array, loads: Array) -> Array:
    """Give each area in turn its cheapest rhythm, of those that ask least beyond the fleet and the depot.

    `costs` and `loads` are by area and rhythm, and `apart` is the surcharge on differing from an adjacent
    area. Returns each area's index in `rhythms`.
    """
    turns = np.array([rhythm[:2] for rhythm in rhythms])
    differ = (turns[:, None] != turns).any(axis=2)
    fleet = FULLNESS * data.vehicles * data.capacity
    chosen = np.full(AREAS, -1)
    taken = np.zeros_like(loads[:, 0])
    for area in PASSES * list(range(AREAS)):
        taken[area] = 0
        shipped = taken.sum(axis=0) + loads[area]
        excess = np.maximum(0, shipped - fleet) + np.maximum(0, shipped.cumsum(axis=1) - data.supply[1:])
        adjacent = chosen[[each for each in (area - 1, area + 1) if 0 <= each < AREAS]]
        cost = costs[area] + apart[area] * differ[adjacent[adjacent >= 0]].sum(axis=0)
        chosen[area] = np.lexsort((cost, (excess**2).sum(axis=1)))[0]
        taken[area] = loads[area, chosen[area]]
    return chosen
