"""A proven bound from fractions of tours, in which customers need whole numbers of visits.

A demand that is no multiple of the capacity needs one visit more than its share of full vehicles, and that
visit costs a detour. Tours are generated as their prices ask. A tour's cost is linear in its quantities, so
only two kinds count: least drops at all stops, and the same with one *main* stop that fills the vehicle.
"""

import math
from collections import Counter

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import Data, Stops
from irpkit.problems.irpsd.inventory import with_stocks
from irpkit.proofs.highs import Program

MOST_STEPS, MOST_PERIODS = 30_000_000, 30  # the steps are those of one round of pricing


def tour_bound(data: Data, run: Run) -> None:
    periods, places = data.demand.shape
    longest = min(places - 1, math.floor((data.capacity + TOLERANCE) / data.min_drop))
    if run.over() or periods > MOST_PERIODS or not 0 < longest * periods * places**2 <= MOST_STEPS:
        return
    program, balance = with_stocks(data)
    visited, driven = program.empty_rows(balance.shape, low=0), program.empty_rows(periods, 0, 0)
    visits = program.add_columns(0 * balance, entries=[([row], -1.0) for row in visited.ravel()])
    fleets = program.add_columns(data.fixed, 0, data.vehicles, [([row], -1.0) for row in driven])
    dear = data.fixed.max() + data.back.max() + data.capacity * data.distance.max() + 1
    rows = np.concatenate([balance, visited]).ravel()
    program.add_columns(np.full(len(rows), dear), entries=[([row], 1.0) for row in rows])
    _round_up(program, data, balance, visits, fleets)
    program.set(simplex_strategy=0)  # primal after new columns
    tours = [(period, stops) for stops in _first_tours(data, longest) for period in range(periods)]
    while tours:
        costs, entries = [], []
        for period, stops in tours:
            terms = Counter({driven[period]: 1})
            for customer, quantity in stops:
                terms.update({balance[period, customer]: quantity, visited[period, customer]: 1})
            costs.append(_cost(data, stops))
            entries.append((list(terms), list(terms.values())))
        program.add_columns(costs, entries=entries)
        if not program.solve(run):
            return
        duals, bound, tours = program.duals, program.value, []
        for period in range(periods):
            found = _cheapest(data, duals[balance[period]], duals[visited[period]], longest)
            bound += data.vehicles * min(0, min(net for net, _ in found) - duals[driven[period]])
            tours += [(period, stops) for net, stops in found if net < duals[driven[period]] - 1e-7 * dear]
        run.prove(bound)


def _first_tours(data: Data, longest: int) -> list[Stops]:
    """A full load for each customer, and a least drop for it on the cheapest tours to another."""
    drop, rest, reach, back = data.min_drop, data.capacity - data.min_drop, data.distance[0], data.back
    tours = [[(c, data.capacity)] for c in range(1, len(reach))]
    detours = reach[:, None] + data.distance - reach
    for c in range(1, len(reach) if longest > 1 else 0):
        before = rest * detours[c] + (back - back[c]) * drop / data.capacity
        after = drop * detours[:, c] + back[c] - back
        tours += [[(c, drop), (main, rest)] for main in 1 + np.argsort(before[1:])[:4] if main != c]
        tours += [[(main, rest), (c, drop)] for main in 1 + np.argsort(after[1:])[:4] if main != c]
    return tours


def _round_up(program: Program, data: Data, stocks: Array, visits: Array, fleets: Array) -> None:
    """Over a few periods, demand less the opening stock needs whole vehicles. With one vehicle fewer than
    the demand asks, the stock must hold what the last would have brought; with two fewer, twice that."""
    periods, places = stocks.shape
    groups = [([c], visits[:, c]) for c in range(1, places)] + [(list(range(1, places)), fleets)]
    rows, lows = [], []
    for customers, counts in groups:
        for first in range(periods):
            for last in range(first, min(periods, first + 3) if first else periods):
                need = data.demand[first : last + 1, customers].sum(axis=0)
                need = np.maximum(0, need - data.opening[customers] * (first == 0)).sum()
                whole = math.ceil(need / data.capacity - 1e-4)
                rest = min(data.capacity, need - (whole - 1) * data.capacity)
                share = max(1 / rest, 1e-8)  # HiGHS would drop a smaller coefficient
                held = stocks[first - 1, customers].tolist() if first else []
                rows.append(
                    ([*held, *counts[first : last + 1]], [share] * len(held) + [1] * (last + 1 - first))
                )
                lows.append(whole)
    program.add_rows(rows, low=lows)


def _cost(data: Data, stops: Stops) -> float:
    places, quantities = np.array([(0, 0), *stops]).T
    path = places.astype(int)
    return quantities[1:] @ data.distance[path[:-1], path[1:]].cumsum() + data.back[path[-1]]


def _cheapest(data: Data, prices: Array, prizes: Array, longest: int) -> list[tuple[float, Stops]]:
    """Net of prices a unit and prizes a visit, the cheapest tour for each main stop, and for none.

    `before[k, i]` is the cost up to i after k least drops, and `after[k, i]` that from i on with k.
    """
    drop, size = data.min_drop, len(prices)
    earned = drop * prices + prizes
    earned[0], barred = -np.inf, np.diag(np.full(size, np.inf))
    before, after = np.empty((2, longest + 1, size))
    previous, following = np.zeros((2, longest + 1, size), int)
    before[0], after[0] = data.capacity * data.distance[0], data.back
    for k in range(1, longest + 1):
        costs = (before[k - 1] - earned)[:, None] + (data.capacity - k * drop) * data.distance + barred
        before[k], previous[k] = costs.min(axis=0), costs.argmin(axis=0)
        costs = after[k - 1] - earned + k * drop * data.distance + barred
        after[k], following[k] = costs.min(axis=1), costs.argmin(axis=1)

    def drops(links: Array, count: int, place: int) -> Stops:
        return [(place := links[k, place], drop) for k in range(count, 0, -1)]

    early, late = np.nonzero(np.add.outer(range(longest), range(longest)) < longest)
    mains = data.capacity - drop * (early + late)
    costs = before[early] + after[late] - mains[:, None] * prices - prizes
    count = 1 + int(after[1:, 0].argmin())
    found = [(after[count, 0], drops(following, count, 0))]
    for main, best in list(enumerate(costs.argmin(axis=0)))[1:]:
        there, back = drops(previous, early[best], main)[::-1], drops(following, late[best], main)
        found.append((costs[best, main], [*there, (main, mains[best]), *back]))
    return found
