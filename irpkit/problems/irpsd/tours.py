"""A proven bound by column generation over tours, with cuts that require whole numbers of visits.

A demand that is no multiple of the capacity leaves a remainder, whose delivery needs one more visit.
Mixed-integer rounding cuts require that visit, and count a drop that is smaller than the remainder as a
fraction of it. The pricing problem is solved by dynamic programming over the load. Its quantities lie on a
grid, which loses no best tour because the capacity, `min_drop` and the remainders are rounded down to it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import Data
from irpkit.problems.irpsd.inventory import with_stocks
from irpkit.proofs.highs import Program

MOST_WORK, MOST_PERIODS = 200_000_000, 30  # the work is that of one round of pricing
LONGEST_RUN = 3  # of periods in a cut, unless it begins with the first

Stops = list[tuple[int, int]]  # customers, and their drops in steps of the grid
Terms = dict[Any, dict[int, Array]]  # by period and place: each row's coefficient for each size of drop


def tour_bound(data: Data, run: Run) -> None:
    periods, places = data.demand.shape
    steps = int(data.capacity) if data.capacity in range(400) and data.min_drop % 1 == 0 else 300
    unit, work = data.capacity / steps, periods * places * steps * (places + steps)
    least = math.floor(data.min_drop / unit)
    if run.over() or not least or periods > MOST_PERIODS or work > MOST_WORK:
        return
    program, driven, terms = _master(data, steps)
    big_m = data.fixed.max() + data.back.max() + data.capacity * data.distance.max() + 1
    program.add_columns(np.full(program.rows, big_m), entries=[([row], 1.0) for row in range(program.rows)])
    program.set(simplex_strategy=0)  # primal after new columns
    tours = list(_first_tours(data, steps, least))
    while tours:
        costs, entries = [], []
        for period, stops in tours:
            column = defaultdict(float, {driven[period]: 1})
            for customer, size in stops:
                for row, values in terms[period, customer].items():
                    column[row] += values[size]
            path, sizes = np.array([(0, 0), *stops]).T
            costs.append(
                unit * sizes[1:] @ data.distance[path[:-1], path[1:]].cumsum() + data.back[path[-1]]
            )
            entries.append((list(column), list(column.values())))
        program.add_columns(costs, entries=entries)
        if not program.solve(run):
            return
        duals, bound, tours = program.duals, program.value, []
        for period in range(periods):
            earned = [
                sum(duals[row] * v for row, v in terms[period, place].items()) for place in range(places)
            ]
            found = _price_tours(data, np.array(earned), least)
            bound += data.vehicles * min(0, min(net for net, _ in found) - duals[driven[period]])
            tours += [(period, stops) for net, stops in found if net < duals[driven[period]] - 1e-6 * big_m]
        run.prove(bound)


def _master(data: Data, steps: int) -> tuple[Program, Array, Terms]:
    """The master problem without tours, its rows that count each period's tours, and the drops' terms."""
    program, balance = with_stocks(data)
    (periods, places), sizes, unit = balance.shape, np.arange(steps + 1), data.capacity / steps
    driven = program.empty_rows(periods, 0, 0)
    fleets = program.add_columns(data.fixed, 0, data.vehicles, [([row], -1.0) for row in driven])
    terms: Terms = {key: {int(row): unit * sizes} for key, row in np.ndenumerate(balance)}
    for first, last in combinations_with_replacement(range(periods), 2):
        if first > 0 and last - first >= LONGEST_RUN:
            continue
        for place in range(places):
            group = [place] if place else list(range(1, places))  # the depot stands for all customers
            whole, rest = _vehicles(data, group, first, last)
            held: Any = balance[first - 1, group] if first else []  # a stock's column has its row's index
            share = max(1 / rest, 1e-8)  # HiGHS would drop a smaller coefficient
            program.add_row((held, share), ([] if place else fleets[first : last + 1], 1), low=whole)
            if place == 0:
                continue
            for period in range(first, last + 1):
                terms[period, place][program.rows - 1] = np.minimum(1, sizes / max(1, rest // unit))
    return program, driven, terms


def _vehicles(data: Data, customers: list[int], first: int, last: int) -> tuple[int, float]:
    """How many vehicles these customers need in these periods, and the remainder that the last one brings.

    With one vehicle fewer the stock must have held that remainder, and with two fewer twice as much.
    """
    needs = data.demand[first : last + 1, customers].sum(axis=0) - data.opening[customers] * (first == 0)
    need = np.maximum(0, needs).sum()
    whole = math.ceil(need / data.capacity - 1e-4)
    return whole, min(data.capacity, need - (whole - 1) * data.capacity)


def _first_tours(data: Data, steps: int, least: int) -> Iterator[tuple[int, Stops]]:
    """The first columns: a full load for each customer, and cheap two-stop tours with its remainder."""
    reach, back, unit = data.distance[0], data.back, data.capacity / steps
    detours = reach[:, None] + data.distance - reach
    for period, c in product(range(len(data.fixed)), range(1, len(reach))):
        yield period, [(c, steps)]
        rest = max(least, int(_vehicles(data, [c], period, period)[1] / unit))
        before = unit * (steps - rest) * detours[c] + (back - back[c]) * rest / steps
        after = unit * rest * detours[:, c] + (back[c] - back) * (1 - rest / steps)
        if rest > steps - least:  # the other customer's drop would be too small
            continue
        for way, costs in ((1, before), (-1, after)):
            for other in [each for each in np.argsort(costs) if each not in (0, c)][:4]:
                yield period, [(c, rest), (other, steps - rest)][::way]


def _price_tours(data: Data, earned: Array, least: int) -> list[tuple[float, Stops]]:
    """Pricing: for each first stop, the tour with the least cost net of the duals, and that net cost.

    `earned[place, size]` is the dual value of a drop. `onward[load, i]` is the least net cost from leaving
    i with that load, and `arrived[load, i]` from reaching i with it.
    """
    places, steps = len(earned), earned.shape[1] - 1
    arcs, every = data.distance * (data.capacity / steps), np.arange(places)
    barred, earned = np.diag(np.full(places, np.inf)), earned.T.copy()
    onward, arrived = np.full((2, steps + 1, places), np.inf)
    kept, following = np.zeros((2, steps + 1, places), int)
    onward[0, 1:] = data.back[1:]
    for load in range(least, steps + 1):
        costs = onward[: load - least + 1] - earned[load : least - 1 : -1]
        kept[load] = costs.argmin(axis=0)
        arrived[load, 1:] = costs[kept[load], every][1:]
        costs = load * arcs + arrived[load] + barred
        following[load] = costs.argmin(axis=1)
        onward[load] = costs[every, following[load]]
    costs, found = np.arange(steps + 1)[:, None] * arcs[0] + arrived, []
    for place, load in list(enumerate(costs.argmin(axis=0).tolist()))[1:]:
        found.append((costs[load, place], stops := list[tuple[int, int]]()))
        while load:
            stops.append((place, load - (left := kept[load, place])))
            place, load = following[left, place], left
    return found
