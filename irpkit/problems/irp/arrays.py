"""The instance as the solvers see it. Customers and periods count from 1, and place 0 is the depot.

A customer's deliveries are described by their *running total*, the sum of all up to a period. Its stock is
feasible if each period's total lies between `least` and `most`, and holding costs are linear in the totals.
Rounding those limits inwards is enough to make optimal quantities whole. Large quantities are then measured
in a larger `unit`, a power of two, so that they stay exact and HiGHS gets numbers of ordinary size.

A lost sale counts in the total like a delivery in its period that needs no vehicle and has its own cost.
A customer that may lose sales can open with a *deficit*, the whole units that its stock lacks to its
minimum. It is *dormant*, and loses all demand, until deliveries have made that up. Its total then lies
between `least` less the deficit and `least`.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, Distances, distance_matrix, longest_road, transposed
from irpkit.core.jit import inline, step, table
from irpkit.core.scaling import LARGEST_DROP, typical, unit_for
from irpkit.heuristics.arcs import POINT, Roads, arc, points_of, roads_of
from irpkit.problems.irp.model import LEEWAY, Instance, Route, Solution

OUT_OF_REACH = 100  # tanks and vehicles are capped at this multiple of all that can be delivered

Tour = tuple[int, Sequence[int]]  # a period and its customers


class Data(NamedTuple):
    distance: Array  # the matrix, or empty if `leg` computes distances from `roads` and `points`
    inward: Array  # its transpose
    roads: Roads  # the metric
    points: Any  # by place, its coordinates
    least: Array  # by place and period, the lowest feasible running total; row 0 and column 0 are zero
    most: Array  # likewise the highest
    weight: Array  # by place, its holding cost less the depot's
    shortage: Array  # by place, the cost of a lost unit; infinite if all demand must be met
    deficit: Array  # by place, what it must get before it sells anything; 0 if all demand must be met
    unrounded: Array  # `least` before it was rounded and raised to 0; empty if all losses are whole
    depot_holding: float  # the depot's holding cost
    supply: Array  # by period, the most that the depot can have shipped up to then
    base: float  # the part of the objective that no plan changes
    capacity: float  # of a vehicle
    vehicles: int  # in each period
    fills: bool  # whether the policy is "order up to", so that every visit brings the total to `most`
    unit: float  # how many of the instance's units make one unit here


@inline
def leg(data: Data, origin: int, end: int) -> float:
    """The distance between two places."""
    if len(data.distance):
        return data.distance[origin, end]
    return _computed(data.roads, data.points[origin], data.points[end])


@step
def _computed(roads: Roads, origin: Any, end: Any) -> float:
    """A distance from coordinates. It is a step of its own so that `leg` stays small."""
    return arc(roads, origin, end)


def data_of(instance: Instance, with_matrix: bool = True, safety_stocks: bool = False) -> Data:
    """With `safety_stocks`, each whole unit by which a stock would miss its minimum is a lost sale."""
    customers, depot, leeway = instance.customers, instance.depot, LEEWAY * instance.tolerance.quantity
    tank, opening, reserve, holding = np.array(
        [(c.capacity, c.inventory, c.min_inventory, c.holding_cost) for c in customers]
    ).T[:, :, None]
    shortage = np.array([math.inf, *(c.shortage_cost or math.inf for c in customers)])
    asked, losing = np.array([customer.demand for customer in customers]), shortage[1:, None] < math.inf
    demand = np.where(losing, np.minimum(asked, tank - reserve), asked)  # any plan loses the rest
    per_loss = np.where(losing, shortage[1:, None], 0)
    lacking = demand.cumsum(axis=1) - opening  # at each period's end, without deliveries
    supply = np.array(instance.supplies)
    least = np.pad(np.maximum(0, np.ceil(lacking + reserve - leeway)), (1, 0))
    most = np.pad(np.floor(lacking - demand + tank + leeway), (1, 0))
    capacity = math.floor(instance.capacity + leeway) if instance.vehicles else 0
    beyond = OUT_OF_REACH * math.ceil(1 + min(supply[-1], capacity * instance.periods))
    # Losses raise a total without any delivery, so the cap lies above them.
    most = np.minimum(most, np.where(shortage[:, None] < math.inf, least + beyond, least.clip(beyond)))
    as_checked = losing & (not safety_stocks)
    deficit = np.pad((np.floor(reserve - opening + leeway).clip(0) * as_checked)[:, 0], (1, 0))
    unrounded = np.zeros((0, 0))
    if (as_checked & ((lacking + reserve) % 1 + (reserve - opening) % 1 > 0)).any():
        unrounded = np.pad(np.hstack([-opening, lacking]) + reserve, ((1, 0), (0, 0)))
    capacity = min(capacity, OUT_OF_REACH * most[:, -1].sum())
    weight = np.pad(holding[:, 0] - depot.holding_cost, (1, 0))
    unit = unit_for(min(capacity, typical((most[:, 1:] - least[:, :-1]).max(axis=1))), LARGEST_DROP)
    driving = 2 * len(customers) * instance.periods * longest_road(instance)
    losses = (per_loss[:, 0] + instance.periods * depot.holding_cost * losing[:, 0]) @ least[1:, -1]
    distance, roads, points = np.zeros((0, 0)), roads_of(Distances(np.zeros((0, 0)))), table(0, POINT)
    if with_matrix:
        distance = distance_matrix(instance, driving + losses + abs(weight) @ (most - least).sum(axis=1))
    else:
        roads, points = roads_of(distances := Distances(instance)), points_of(distances)
    constant = holding * lacking - per_loss * (asked - demand)
    return Data(
        distance=distance,
        inward=transposed(instance, distance),
        roads=roads,
        points=points,
        least=least / unit,
        most=most / unit,
        weight=weight * unit,
        shortage=shortage * unit,
        deficit=deficit / unit,
        unrounded=unrounded / unit,
        depot_holding=depot.holding_cost * unit,
        supply=np.floor(supply + leeway) / unit,
        base=float(depot.holding_cost * supply[1:].sum() - constant.sum()),
        capacity=float(capacity / unit),
        vehicles=min(instance.vehicles, len(customers)),
        fills=instance.policy == "order up to",
        unit=unit,
    )


def largest_drops(data: Data) -> Array:
    """By place and period from 0, the most that a visit can bring: a vehicle's load, or the tank's room."""
    return np.minimum(data.capacity, data.most[:, 1:] - data.least[:, :-1])


def round_trips(data: Data, distances: Distances) -> Array:
    """By place, the distance from the depot to it and back."""
    places = np.arange(len(data.least))
    depot = np.zeros_like(places)
    return distances.pairs(depot, places) + distances.pairs(places, depot)


def solution_of(data: Data, tours: Iterable[Tour], totals: Array) -> Solution:
    drops = data.unit * np.diff(totals)
    routes = (
        Route(period=period, customers=tuple(stops), quantities=drops[list(stops), period - 1].tolist())
        for period, stops in sorted(tours)
    )
    return Solution(routes=tuple(routes))
