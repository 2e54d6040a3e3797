"""A proven bound: put a price on a vehicle at each supply point, and bound the zones one by one.

A leg pays the price at its own supply point and earns that at its target. No price may exceed the
cost of a new vehicle there; we take them from the chaining of a short search.
"""

import math
from functools import partial

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import table
from irpkit.core.model import TOLERANCE
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.tmzt.arrays import Network
from irpkit.problems.tmzt.model import Instance
from irpkit.problems.tmzt.search import SearchParameters, Zones
from irpkit.proofs.column_generation import Cover
from irpkit.proofs.labelling import SITE
from irpkit.proofs.labelling import Network as Graph

MOST_IN_ZONE = 400  # customers, for column generation


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    network = Network(instance)
    with run.stage(0.15, iterations=300 * len(instance.customers)):
        zones = Zones(network, SearchParameters(), run)
        while zones.round():
            zones.retarget(50)
    if zones.chains is None:
        run.prove(0)
        return
    worth = np.clip(zones.chains.worth, 0, network.moves.starting)
    graphs = {supply: _graph(network, supply, worth[supply]) for supply in network.zones}
    endings = {supply: _endings(network, supply, worth) for supply in network.zones}
    parts = {supply: _simple_bound(graphs[supply], endings[supply]) for supply in network.zones}
    run.prove(sum(parts.values()))
    for zone in sorted(zones.zones, key=lambda zone: len(zone.customers)):
        graph, count = graphs[zone.supply], len(zone.customers)
        if count > MOST_IN_ZONE or run.over():
            return
        dear = 2 * graph.cost.max() + endings[zone.supply][1][1:, 0].max() + 1
        cover = Cover([graph], [count], dear, _fewest(graph), partial(_ending, *endings[zone.supply]))
        cover.add(
            (0, tuple(np.searchsorted(zone.customers, path) + 1)) for path in zone.paths(zone.work.best)
        )
        alone = run.aside(max(1e-6, min(1e9, run.remaining)))
        cover.solve(alone)
        parts[zone.supply] = max(parts[zone.supply], alone.bound)
        run.prove(sum(parts.values()))


def _graph(network: Network, supply: int, price: float) -> Graph:
    travel, customers = network.zone_matrix(supply), network.sites[network.zones[supply]]
    travel[:, 0] = 0
    sites = table(len(travel), SITE)
    for name in customers.dtype.names:
        sites[name][1:] = customers[name]
    sites["ready"][0] = network.leaves[supply]
    sites["due"][0] = sites["ready"].max() + sites["service"].sum() + travel.max(axis=1).sum()
    cost = travel.copy()
    cost[0, 1:] += price
    return Graph(cost, travel, sites, min(network.capacity, float(sites["demand"].sum())))


def _endings(network: Network, supply: int, worth: Array) -> tuple[Array, Array]:
    """By site and target: the last time to leave for it, and a bound on the move's net cost.

    A waiting station is counted only where even the latest departure would come too early.
    """
    moves, rows = network.moves, np.concatenate([network.zones[supply][:1], network.zones[supply]])
    direct, via, sites = moves.direct[rows], moves.via[rows], network.sites[rows]
    latest = (sites["due"] + sites["service"])[:, None]
    waits = (latest + direct < moves.opens - moves.max_wait - 2 * TOLERANCE) & (network.targets > 0)
    last = moves.opens - np.where(waits, via, np.minimum(direct, via)) + 2 * TOLERANCE
    last[:, (moves.opens <= moves.opens[supply])] = -math.inf
    last[:, 0] = math.inf
    return last, np.where(
        waits, moves.factor * via, np.minimum(direct, np.where(network.targets > 0, via, math.inf))
    ) - worth


def _ending(last: Array, costs: Array, sites: Array, times: Array) -> Array:
    best = np.empty(len(sites))
    for start in range(0, len(sites), 5000):
        part = slice(start, start + 5000)
        best[part] = np.where(times[part, None] <= last[sites[part]], costs[sites[part]], math.inf).min(
            axis=1
        )
    return best


def _fewest(graph: Graph) -> int:
    return max(1, math.ceil(graph.sites["demand"].sum() / (graph.capacity + TOLERANCE)))


def _simple_bound(graph: Graph, endings: tuple[Array, Array]) -> float:
    """Every customer has an arc in, and each of the fewest legs a first and a last customer."""
    arcs = graph.cost[1:, 1:] + np.diag(np.full(len(graph.cost) - 1, math.inf))
    inward = np.minimum(arcs.min(axis=0), graph.cost[0, 1:])
    earliest = (graph.sites["ready"] + graph.sites["service"])[1:]
    ends = _ending(*endings, np.arange(1, len(graph.cost)), earliest)
    legs = np.cumsum(np.sort(graph.cost[0, 1:] - inward) + np.sort(ends))
    return float(inward.sum() + legs[_fewest(graph) - 1 :].min())
