"""The network that one fleet drives on, and routes through it as arrays."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields

Path = tuple[int, ...]  # customers, counted from 1

SITE = [
    *fields("ready due"),  # the window in which service starts
    *fields("service growth"),  # service that starts at time t lasts service + growth * t
    *fields("demand uptake"),  # service that starts at t adds the load demand + uptake * (t - ready)
    ("back", "f8"),  # a lower bound on the time from here to the depot
]


class Network(NamedTuple):
    """Site 0 is the depot: routes leave at its `ready` and are back by its `due`, the *horizon*."""

    cost: Array  # of each arc
    travel: Array  # the time of each arc
    sites: Any  # a table of SITE
    capacity: float  # the most load on a route


class Routes(NamedTuple):
    fleets: Array  # the fleet that drives each route
    paths: Array  # a row of customers for each route, padded with at least one 0
    costs: Array  # of each route

    def take(self, which: Array) -> "Routes":
        return Routes(self.fleets[which], self.paths[which], self.costs[which])

    def path(self, index: int) -> Path:
        return tuple(site for site in self.paths[index].tolist() if site)


def joined(parts: Iterable[Routes]) -> Routes:
    fleets, paths, costs = zip(Routes(np.zeros(0, int), padded([]), np.zeros(0)), *parts, strict=True)
    width = max(each.shape[1] for each in paths)
    wide = [np.pad(each, ((0, 0), (0, width - each.shape[1]))) for each in paths]
    return Routes(np.concatenate(fleets), np.concatenate(wide), np.concatenate(costs))


def padded(paths: list[Path]) -> Array:
    width = 1 + max(map(len, paths), default=0)
    return np.array([path + (0,) * (width - len(path)) for path in paths], np.int16).reshape(-1, width)


def along(matrix: Array, paths: Array) -> Array:
    """Each route's sum of a matrix over its arcs. The matrix has 0 from the depot to itself."""
    total = matrix[0, paths[:, 0]]
    for position in range(1, paths.shape[1]):
        total += matrix[paths[:, position - 1], paths[:, position]]
    return total


def returns(network: Network, paths: Array) -> Array:
    """When each route is back at the depot."""
    times, here = np.full(len(paths), network.sites["ready"][0]), np.zeros(len(paths), int)
    for there in paths.T:
        sites = network.sites[there]
        times += network.travel[here, there]
        served = np.maximum(times, sites["ready"]) * (1 + sites["growth"]) + sites["service"]
        times, here = np.where(there > 0, served, times), there
    return times


def visits(paths: Array, customers: int) -> Array:
    """By route and customer, from 0, how often it is visited."""
    counts = np.zeros((len(paths), customers + 1))
    np.add.at(counts, (np.arange(len(paths))[:, None], paths), 1)
    return counts[:, 1:]


def costed(network: Network, fleet: int, paths: Array) -> Routes:
    return Routes(np.full(len(paths), fleet), paths, along(network.cost, paths))
