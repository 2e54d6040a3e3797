"""A first plan: quantities from the bound's linear program, packed into tours by a sweep."""

import math

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import DUST, Data, Stops, Tour, stock_after
from irpkit.problems.irpsd.bounds import relaxation
from irpkit.problems.irpsd.inventory import best_quantities
from irpkit.problems.irpsd.model import Solution


def first_plan(data: Data, run: Run) -> list[Tour] | None:
    """If the least drop makes the packing need too many vehicles, try again with emptier ones."""
    for room in (1.0, 0.98, 0.9, 0.75, 0.5):
        quantities = _quantities(data._replace(capacity=room * data.capacity), run)
        if quantities is None:
            return None
        tours = [_pack(data, amounts) for amounts in quantities]
        if max(map(len, tours)) <= data.vehicles:
            return [(period, stops) for period, day in enumerate(tours) for stops in day]
    return None


def repaired(data: Data, start: Solution, feasible: bool, run: Run) -> list[Tour] | None:
    """A user's plan as feasible tours, or None if it is beyond repair.

    Spare vehicles go to those who lack most, whoever still lacks gets a stop on the nearest tours, and
    all quantities are then chosen anew.
    """
    tours: list[Tour] = []
    for period in range(len(data.fixed)):
        routes = [route for route in start.routes if route.period == period + 1 and route.customers]
        for route in sorted(routes, key=lambda each: -sum(each.quantities))[: data.vehicles]:
            share = 1.0 if feasible else data.capacity / max(data.capacity, sum(route.quantities))
            drops = {c: share * q for c, q in zip(route.customers, route.quantities, strict=True)}
            tours.append((period, list(drops.items())))
    if feasible:
        return tours
    for period in range(len(data.fixed)):
        lacking, today = -stock_after(data, tours)[period], [stops for t, stops in tours if t == period]
        while len(today) < data.vehicles and lacking[customer := int(lacking.argmax())] > DUST:
            today.append([(customer, drop := min(data.capacity, lacking[customer]))])
            tours.append((period, today[-1]))
            lacking[customer] -= drop
        for customer in np.flatnonzero(lacking > DUST).tolist():
            others = [stops for stops in today if customer not in dict(stops)]
            for stops in sorted(others, key=lambda each: data.distance[customer, each[0][0]])[:3]:
                stops.insert(0, (customer, 0.0))
    return best_quantities(data, tours, run)


def _quantities(data: Data, run: Run) -> Array | None:
    """Round each period's fleet in turn, to the better side, then lift deliveries that are too small."""
    program, (deliveries,), fleets = relaxation(data, 0)

    def cost_with(fleet: int, size: float) -> float:
        program.set_bounds(fleet, size, size)
        return program.value if program.solve(run) else math.inf

    if not program.solve(run):
        return None
    for fleet in fleets:
        size = program.values[fleet]
        sizes = dict.fromkeys([math.ceil(size - 1e-9), math.floor(size + 1e-9)])
        if cost_with(fleet, min(sizes, key=lambda each: cost_with(fleet, each))) == math.inf:  # noqa: B023
            return None
    while (
        small := ((amounts := program.values[deliveries].round(9)) > DUST)
        & (amounts < data.min_drop - DUST)
    ).any():
        program.set_bounds(fleets, 0, data.vehicles)
        column = deliveries[small][0]
        for low, high in ((data.min_drop, math.inf), (0, 0)):
            program.set_bounds(column, low, high)
            if program.solve(run):
                break
        else:
            return None
    return amounts


def _pack(data: Data, amounts: Array) -> list[Stops]:
    """Full loads first, then what is left along a nearest-neighbour path from the farthest customer.

    Each tour keeps room for a least drop at a customer with a cheap return, while those last.
    """
    left, least = amounts.copy(), data.min_drop
    wanted, ends = math.ceil(left.sum() / data.capacity - 1e-9), list[int]()
    for customer in np.argsort(data.back, kind="stable").tolist():
        if 10 * least <= data.capacity and data.back[customer] < 0.5 * data.back.mean():
            count = min(wanted - len(ends), max(0, int(left[customer] / least) - 1))
            ends += count * [customer]
            left[customer] -= count * least
    tours: list[dict[int, float]] = []

    def new_tour() -> float:
        tours.append({ends.pop(): least} if ends else {})
        return data.capacity - sum(tours[-1].values())

    for customer in np.argsort(-data.distance[0], kind="stable").tolist():
        while left[customer] >= data.capacity + least:
            room = new_tour()
            tours[-1][customer] = tours[-1].get(customer, 0.0) + room
            left[customer] -= room
    room, customer = 0.0, int(np.argmax(np.where(left > DUST, data.distance[0], -1)))
    while left[customer] > DUST:
        part = left[customer] if left[customer] <= room + DUST else min(room, left[customer] - least)
        if part < least - DUST:
            if room >= data.capacity - least - DUST:  # not even a new tour can take it in lawful parts
                return [[]] * (data.vehicles + 1)
            room = new_tour()
            continue
        tours[-1][customer] = tours[-1].get(customer, 0.0) + part
        left[customer], room = left[customer] - part, room - part
        customer = int(np.argmin(np.where(left > DUST, data.distance[customer], np.inf)))
    while ends:
        new_tour()
    return [
        sorted(tour.items(), key=lambda stop: (stop[1] <= least, data.distance[0, stop[0]]))
        for tour in tours
    ]
