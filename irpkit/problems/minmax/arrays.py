"""The instance as arrays. Unloading that starts at t takes (C - I) / R + t u / R."""

from collections.abc import Iterable

import numpy as np

from irpkit.core.distances import distance_matrix, shortest_from
from irpkit.core.jit import table
from irpkit.core.model import NEVER
from irpkit.problems.minmax.model import Instance, Route, Solution
from irpkit.proofs.labelling import SITE, Network


def network_of(instance: Instance) -> Network:
    """Arcs take time and cost nothing; there is no horizon yet."""
    travel, stations = distance_matrix(instance), instance.customers
    travel /= instance.speed
    sites = table(len(travel), SITE)
    sites["ready"][1:] = [station.ready for station in stations]
    sites["due"] = [NEVER, *(min(NEVER, max(s.due, s.ready)) for s in stations)]
    sites["service"][1:] = [(s.capacity - s.inventory) / instance.delivery_rate for s in stations]
    sites["growth"][1:] = [station.consumption / instance.delivery_rate for station in stations]
    sites["back"] = shortest_from(travel.T, 0)
    return Network(np.zeros(travel.shape), travel, sites, 0.0)


def longest_round_trip(network: Network) -> float:
    """A lower bound: no station is served, and its truck home, sooner than if it came alone."""
    sites = network.sites
    start = np.maximum(shortest_from(network.travel, 0), sites["ready"])
    return float((start * (1 + sites["growth"]) + sites["service"] + sites["back"]).max())


def solution_of(paths: Iterable[Iterable[int]]) -> Solution:
    routes = (tuple(path) for path in paths)
    return Solution(routes=tuple(Route(customers=route) for route in routes if route))
