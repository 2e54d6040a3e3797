"""The instance as arrays, without a full distance matrix.

Customers count from 0. A leg's *target* is where its vehicle goes next: a supply point's number, or 0 for
the garage. The way there from the leg's last customer is its *move*.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import BLOCK, Array, Distances, longest_road
from irpkit.core.errors import InputError
from irpkit.core.jit import fields, inline, kernel, table
from irpkit.core.model import NEVER, SLACK, TOLERANCE
from irpkit.problems.tmzt.model import Instance, Leg, Route, Solution

MOST_PAIRS = 60_000_000  # of customers and supply points, or of customers within zones

Path = Sequence[int]


class Moves(NamedTuple):
    """What it takes to go from a leg's last customer to a target."""

    direct: Array  # the distance, by customer and target
    via: Array  # the distance by the best waiting station, or NEVER if there is none
    opens: Array  # by target, the latest arrival; for the garage that is the horizon
    starting: Array  # by target, the cost of a new vehicle and of its way there
    max_wait: float  # the longest wait at a supply point
    factor: float  # the cost per unit of distance of a move by a waiting station


class Network:
    def __init__(self, instance: Instance) -> None:
        self.instance, customers, supplies = instance, instance.customers, instance.supply_points
        vehicle = instance.fixed_cost + 2 * instance.waiting_surcharge * longest_road(instance)
        others = len(customers) * vehicle + max(supply.opens for supply in supplies)
        self.distances, self.capacity = Distances(instance, others=others), instance.capacity
        self.targets = targets = np.arange(len(supplies) + 1)
        self.stations = instance.station_place(1) + np.arange(len(instance.waiting_stations))
        self.places = instance.customer_place(1) + np.arange(len(customers))
        self.zone_of = np.array([customer.supply_point for customer in customers])
        self.zones = {int(s): np.flatnonzero(self.zone_of == s) for s in np.unique(self.zone_of)}
        if max(len(customers) * len(targets), sum(len(z) ** 2 for z in self.zones.values())) > MOST_PAIRS:
            raise InputError(
                f"there are over {MOST_PAIRS:,} pairs of customers with supply points or neighbours"
            )
        self.sites = table(len(customers), fields("demand service ready due"))
        self.sites[:] = [
            (c.demand, c.service, c.ready, NEVER if c.due is None else c.due) for c in customers
        ]
        self.leaves = np.array([0.0, *(supply.opens + supply.loading for supply in supplies)])
        self.onward = self.distances.block(self.stations, targets)
        direct = np.empty((len(customers), len(targets)))
        via = np.full((len(customers), len(targets)), NEVER)
        for start in range(0, len(customers), BLOCK):
            rows = slice(start, start + BLOCK)
            direct[rows] = self.distances.block(self.places[rows], targets)
            by_stations(self.distances.block(self.places[rows], self.stations), self.onward, via[rows])
        opens = np.array([instance.horizon or NEVER, *(supply.opens for supply in supplies)])
        starting = instance.fixed_cost + self.distances.block(targets[:1], targets)[0]
        starting[0] = 0
        self.moves = Moves(direct, via, opens, starting, instance.max_wait, 1 + instance.waiting_surcharge)

    def zone_matrix(self, supply: int) -> Array:
        """Distances in a zone, with its supply point first."""
        places = np.concatenate([[supply], self.places[self.zones[supply]]])
        return self.distances.block(places, places)

    def drive(self, path: Path) -> tuple[float, float]:
        """A leg's length, and when it leaves its last customer."""
        supply = self.zone_of[path[0]]
        places = np.array([supply, *self.places[list(path)]])
        arcs, time = self.distances.along(places).tolist(), self.leaves[supply]
        for arc, (_, service, ready, _) in zip(arcs, self.sites[list(path)].tolist(), strict=True):
            time = max(time + arc, ready) + service
        return sum(arcs), time

    def is_feasible(self, path: Path) -> bool:
        """Whether a leg's load fits, and its last customer is reached in time."""
        _, service, _, due = self.sites[path[-1]].tolist()
        load = self.sites["demand"][list(path)].sum()
        return bool(load <= self.capacity + SLACK and self.drive(path)[1] - service <= due + SLACK)

    def solution(self, paths: Sequence[Path], targets: Iterable[int]) -> Solution:
        """Chain legs into vehicles. A vehicle that arrives at a supply point can take any leg there."""
        arrived: dict[int, list[list[Leg]]] = {target: [] for target in self.targets.tolist()}
        opens = self.moves.opens[self.zone_of]
        for path, target in sorted(zip(paths, targets, strict=True), key=lambda leg: opens[leg[0][0]]):
            supply, station = int(self.zone_of[path[0]]), None
            early = self.moves.opens[target] - self.drive(path)[1] - self.moves.direct[path[-1], target]
            if target and early > self.moves.max_wait + TOLERANCE:
                there = self.distances.block(self.places[[path[-1]]], self.stations)[0]
                station = 1 + int(np.argmin(there + self.onward[:, target]))
            route = arrived[supply].pop() if arrived[supply] else []
            leg = Leg(supply_point=supply, customers=tuple(c + 1 for c in path), waiting_station=station)
            arrived[int(target)].append([*route, leg])
        return Solution(routes=tuple(Route(legs=tuple(route)) for route in arrived[0]))


@kernel
def by_stations(there: Array, onward: Array, via: Array) -> None:
    """Lower `via` to the shortest way from each customer to each target through a waiting station."""
    for customer in range(len(there)):
        for station in range(len(onward)):
            first = there[customer, station]
            for target in range(onward.shape[1]):
                via[customer, target] = min(via[customer, target], first + onward[station, target])


@inline
def move(moves: Any, customer: int, time: float, target: int) -> tuple[float, float]:
    """The cost of leaving a customer at `time` for a target, and by how much its window is missed."""
    direct = moves.direct[customer, target]
    spare = moves.opens[target] - time
    early = spare - direct - moves.max_wait
    if early <= TOLERANCE or target == 0:  # the checker's tolerance, since it bars a needless station too
        return direct, max(0.0, direct - spare)
    via = moves.via[customer, target]
    return (moves.factor * via, max(0.0, via - spare)) if via - spare < early else (direct, early)


@kernel
def cost_moves(moves: Moves, zones: Array, lasts: Array, times: Array, rate: float, costs: Array) -> None:
    """Fill in the cost of each leg's move to each target, with the penalty `rate` on missed time."""
    for leg in range(len(lasts)):
        for target in range(len(moves.opens)):
            cost, missed = move(moves, lasts[leg], times[leg], target)
            later = target == 0 or moves.opens[target] > moves.opens[zones[leg]]
            cost += rate * missed if missed > SLACK else 0.0
            costs[leg, target] = cost if later else math.inf
