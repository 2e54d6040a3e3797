"""The instance and a plan as arrays. Customers count from 1, after the depot, and periods from 0."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array, distance_matrix, longest_road
from irpkit.core.jit import inline
from irpkit.problems.irpsd.model import Instance, Route, Solution

DEPOT = 0  # its place
TINY = 1e-7  # quantities below this are rounding errors
SMALLEST_DROP = 100 * TINY  # a smaller `min_drop` could not be told from them
DIGITS = 9  # of a working unit, to which quantities are rounded
OUT_OF_REACH = 10  # the vehicles' capacity is capped at this multiple of the largest useful load

Stops = list[tuple[int, float]]  # customers and quantities
Tour = tuple[int, Stops]  # a period, from 0, and its stops


class Data(NamedTuple):
    distance: Array  # the matrix, with a big-M for closed roads
    back: Array  # by place, the cost of the empty return from it
    fixed: Array  # by period, a tour's fixed cost
    demand: Array  # by period and place
    holding: Array  # by period and place, the cost of a unit in stock
    tank: Array  # by place, its capacity
    opening: Array  # by place, its opening stock
    capacity: float  # of a vehicle
    min_drop: float  # the least quantity at a stop
    vehicles: int  # in each period
    shortage: float  # the cost of the demand that any plan loses, because it is more than a tank holds


def data_of(instance: Instance, for_bound: bool = False) -> Data:
    """A `min_drop` as small as rounding errors is raised. A bound needs the true one."""
    least = max(instance.min_drop, SMALLEST_DROP)
    customers = instance.customers
    at_depot = [0.0] * instance.periods
    useful = sum(max(instance.min_drop, sum(c.demand)) for c in customers)  # no tour need carry more
    capacity = min(instance.capacity, OUT_OF_REACH * useful)
    distance = distance_matrix(instance, _cost_ceiling(instance, capacity) / least)
    back = instance.return_factor * distance[:, 0]
    if instance.matrix:  # a closed road is no way home, even where returns are free
        closed = np.isinf([row[0] for row in instance.matrix])
        back[closed] = least * distance[closed, 0]
    asked = np.array([at_depot, *(c.demand for c in customers)]).T.copy()
    demand = np.minimum(asked, [0.0, *(c.capacity if c.shortage_cost else np.inf for c in customers)])
    return Data(
        distance=distance,
        back=back,
        fixed=np.array(instance.fixed_cost),
        demand=demand,
        holding=np.array([at_depot, *(c.holding_cost for c in customers)]).T.copy(),
        tank=np.array([0.0, *(c.capacity for c in customers)]),
        opening=np.array([0.0, *(c.inventory for c in customers)]),
        capacity=capacity,
        min_drop=instance.min_drop if for_bound else least,
        vehicles=instance.vehicles,
        shortage=float((asked - demand).sum(axis=0)[1:] @ [c.shortage_cost or 0.0 for c in customers]),
    )


def _cost_ceiling(instance: Instance, capacity: float) -> float:
    """More than any good plan on open roads costs. The big-M of closed roads derives from it."""
    customers, longest = instance.customers, longest_road(instance)
    goods = sum(sum(c.demand) for c in customers) + len(customers) * instance.periods * instance.min_drop
    tours = len(customers) * instance.periods + 2 * goods / capacity
    holding = sum(min(c.capacity, c.inventory + goods) * sum(c.holding_cost) for c in customers)
    shipping = goods * len(customers) * longest
    return shipping + holding + tours * (max(instance.fixed_cost) + instance.return_factor * longest)


class Tours(NamedTuple):
    stops: Array  # by row, which is a vehicle in a period: its customers in order
    drops: Array  # by row, their quantities
    sizes: Array  # by row, its number of stops


def empty_tours(rows: int, width: int) -> Tours:
    return Tours(np.zeros((rows, width), np.int64), np.zeros((rows, width)), np.zeros(rows, np.int64))


def write(tours: Tours, row: int, stops: Stops) -> None:
    """Replace the tour in `row`."""
    size = len(stops)
    tours.sizes[row] = size
    if stops:
        customers, quantities = zip(*stops, strict=True)
        tours.stops[row, :size] = customers
        tours.drops[row, :size] = quantities


def read(tours: Tours, periods: Array) -> list[Tour]:
    """The tours that are not empty. `periods` has the period of each row."""
    used = np.flatnonzero(tours.sizes)
    columns = (part[used].tolist() for part in (periods, tours.stops, tours.drops, tours.sizes))
    return [
        (period, list(zip(customers[:size], quantities[:size], strict=True)))
        for period, customers, quantities, size in zip(*columns, strict=True)
    ]


def solution_of(tours: Iterable[Tour]) -> Solution:
    routes = (
        Route(
            period=t + 1,
            customers=tuple(c for c, _ in stops),
            quantities=tuple(round(q, DIGITS) for _, q in stops),
        )
        for t, stops in sorted(tours)
    )
    return Solution(routes=tuple(routes))


def stock_after(data: Data, tours: Iterable[Tour]) -> Array:
    """The stock at each period's end."""
    delivered = np.zeros(data.demand.shape)
    for period, stops in tours:
        for customer, quantity in stops:
            delivered[period, customer] += quantity
    return data.opening + (delivered - data.demand).cumsum(axis=0)


def cost_of(data: Data, tours: list[Tour]) -> float:
    total = data.shortage + float((data.holding * stock_after(data, tours)).sum())
    for period, stops in tours:
        here = DEPOT
        driven = 0.0
        for customer, quantity in stops:
            driven += data.distance[here, customer]
            total += quantity * driven
            here = customer
        total += data.fixed[period] + data.back[here]
    return total


@inline
def tour_cost(data: Data, tours: Tours, row: int, period: int) -> float:
    """A tour's shipping, return and fixed costs, or 0 if it is empty."""
    if tours.sizes[row] == 0:
        return 0.0
    here = DEPOT
    driven = 0.0
    cost = 0.0
    for position in range(tours.sizes[row]):
        driven += data.distance[here, tours.stops[row, position]]
        cost += tours.drops[row, position] * driven
        here = tours.stops[row, position]
    return cost + data.back[here] + data.fixed[period]


@inline
def tour_load(tours: Tours, row: int) -> float:
    """The sum of a tour's drops."""
    load = 0.0
    for position in range(tours.sizes[row]):
        load += tours.drops[row, position]
    return load


@inline
def copy_tour(source: Tours, row: int, into: Tours, target: int) -> None:
    """Copy the tour in `row` of `source` to the row `target` of `into`."""
    into.sizes[target] = source.sizes[row]
    for position in range(source.sizes[row]):
        into.stops[target, position] = source.stops[row, position]
        into.drops[target, position] = source.drops[row, position]


@inline
def position_of(tours: Tours, row: int, customer: int) -> int:
    """A customer's position on a tour, or -1."""
    for position in range(tours.sizes[row]):
        if tours.stops[row, position] == customer:
            return position
    return -1


@inline
def add_drop(tours: Tours, row: int, position: int, customer: int, quantity: float) -> None:
    """Insert a stop at `position`, or add to its quantity if the customer is already there."""
    if position == tours.sizes[row] or tours.stops[row, position] != customer:
        for moved in range(tours.sizes[row], position, -1):
            tours.stops[row, moved] = tours.stops[row, moved - 1]
            tours.drops[row, moved] = tours.drops[row, moved - 1]
        tours.stops[row, position], tours.drops[row, position] = customer, 0.0
        tours.sizes[row] += 1
    tours.drops[row, position] += quantity


@inline
def remove_stop(tours: Tours, row: int, position: int) -> None:
    """Delete the stop at `position`."""
    tours.sizes[row] -= 1
    for moved in range(position, tours.sizes[row]):
        tours.stops[row, moved] = tours.stops[row, moved + 1]
        tours.drops[row, moved] = tours.drops[row, moved + 1]


@inline
def best_drop(data: Data, tours: Tours, row: int, customer: int, quantity: float) -> tuple[float, int]:
    """The least cost of adding a customer's quantity to a tour, less the fixed cost, and its position."""
    distance = data.distance
    size = tours.sizes[row]
    known = position_of(tours, row, customer)
    aboard = tour_load(tours, row)
    least = np.inf
    best_position = 0
    here = DEPOT
    driven = 0.0
    for position in range(size + 1):
        cost = quantity * (driven + distance[here, customer])
        if position < size:  # the goods for the later stops make the detour too
            there = tours.stops[row, position]
            cost += aboard * (distance[here, customer] + distance[customer, there] - distance[here, there])
            aboard -= tours.drops[row, position]
            driven += distance[here, there]
            here = there
        else:
            cost += data.back[customer] - data.back[here]
        if position == known:  # a tour visits a customer only once
            return cost, position
        if cost < least:
            least = cost
            best_position = position
    return least, best_position
