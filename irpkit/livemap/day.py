"""When trucks are where, and what tanks hold meanwhile.

With periods, the time counts those: trucks drive in the first part of each,
and customers use their demand in the rest, so that tanks pass through the stocks that the checker sees.
"""

import math
from collections import defaultdict
from itertools import accumulate, compress, pairwise
from typing import Any

import numpy as np

from irpkit.core.model import Instance
from irpkit.livemap.tours import Tour, first_places

DRIVING = 0.7  # the share of a period that its longest tour takes
MOST_LEVELS = 200_000  # customers × periods, up to which tanks are shown

Times = list[list[float]]  # arrival, start and departure at each stop


def timetables(instance: Instance, tours: list[Tour]) -> list[Times]:
    lengths = [[instance.distance(a["place"], b["place"]) for a, b in pairwise(tour)] for tour in tours]
    timetable = _by_clock if tours and "arrival" in tours[0][1] else _by_distance
    tables = [timetable(tour, arcs) for tour, arcs in zip(tours, lengths, strict=True)]
    if not getattr(instance, "periods", 0) or not tours:
        return tables
    earliest = min(table[0][0] for table in tables)
    span = max(table[-1][-1] for table in tables) - earliest or 1.0
    shares = (0.02 + 0.98 * (np.array(table) - earliest) / span for table in tables)
    return [(tour[0]["period"] - 1 + DRIVING * s).tolist() for tour, s in zip(tours, shares, strict=True)]


def _by_distance(_: Tour, arcs: list[float]) -> Times:
    """For a tour without times. A closed road takes none."""
    driven = accumulate((arc if arc < math.inf else 0 for arc in arcs), initial=0.0)
    return [[way, way, way] for way in driven]


def _by_clock(tour: Tour, arcs: list[float]) -> Times:
    """A tour's own times. From a closed road on they are infinite, so the clock stops there."""
    if "departure" not in tour[0]:  # it leaves just in time, at the pace of its way home
        pace = (tour[-1]["arrival"] - tour[-2]["departure"]) / (arcs[-1] or math.inf)
        leaving = max(0.0, tour[1]["arrival"] - pace * arcs[0])
        tour = [dict.fromkeys(("arrival", "start", "departure"), leaving), *tour[1:]]
    times = np.array([(row["arrival"], row["start"], row["departure"]) for row in tour])
    return np.maximum.accumulate(np.where(np.isfinite(times), times, 0).ravel()).reshape(-1, 3).tolist()


def tanks(instance: Any, tours: list[Tour], tables: list[Times], end: float, lost: Any) -> list[Any] | None:
    """For each customer, the breakpoints of its stock over time: [times, levels], or None without a tank.

    `lost` has the lost sales by customer and period, or is None.
    """
    customers, periods = instance.groups()["customer"], getattr(instance, "periods", 0)
    stocked = [getattr(customer, "inventory", None) is not None for customer in customers]
    if not any(stocked) or len(customers) * periods > MOST_LEVELS:
        return None
    drops = defaultdict(list)
    for tour, table in zip(tours, tables, strict=True):
        for row, (_, start, departure) in zip(tour, table, strict=True):
            if row["kind"] == "customer" and math.isfinite(row["delivered"]):
                began = start - 0.01 if periods else start
                drops[row["place"]].append((began, max(departure, began + 1e-9 * end), row["delivered"]))
    marks = np.add.outer(np.arange(periods + 1), [0, DRIVING]).ravel()[:-1] if periods else [0, end]
    stocks: list[Any] = [None] * len(customers)
    first = first_places(instance)["customer"]
    for index, customer in compress(enumerate(customers), stocked):
        if periods:
            sold = np.subtract(customer.demand, lost[index] if lost else 0)
            used = np.repeat([0, *accumulate(sold)], 2)[:-1]
        else:
            used = np.array([0, customer.consumption * end])
        times = np.array(sorted({*marks, *(time for drop in drops[first + index] for time in drop[:2])}))
        levels = customer.inventory - np.interp(times, marks, used)
        for began, ended, quantity in drops[first + index]:
            levels += np.interp(times, (began, ended), (0, quantity))
        stocks[index] = [times.tolist(), levels.round(6).tolist()]
    return stocks
