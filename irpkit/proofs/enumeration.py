"""Listing every route that could be part of an optimal plan."""

from collections.abc import Callable

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.labelling import Labeller, Network, Path

MOST_PATHS = 1_000_000
STEPS = 64  # resolution of the completion bounds

# Which of the paths (last site, net cost, start of service, load) can still end well.
Promising = Callable[[Array, Array, Array], Array]
Front = list[tuple[float, float, Path]]


def all_routes(
    network: Network, prizes: Array, run: Run, promising: Promising | None = None
) -> list[tuple[float, float, Path]] | None:
    """(cost net of prizes, return time, path) of every route, or None if they are too many.

    Of the orders of one set of customers, only those that no other beats in both are kept.
    """
    sites = network.sites
    ready, due, service, growth, demand, back = (sites[name].copy() for name in sites.dtype.names)
    horizon, made = due[0] + TOLERANCE, 0
    layer: dict[tuple[int, int], Front] = {(1, 0): [(0.0, ready[0], ())]}
    routes: dict[int, Front] = {}
    while layer:
        following: dict[tuple[int, int], Front] = {}
        for (visited, here), front in layer.items():
            loads = demand[list(front[0][2])].sum() + demand
            for cost, time, path in front:
                if path and (end := time + network.travel[here, 0]) <= horizon:
                    _keep(routes.setdefault(visited, []), cost + network.cost[here, 0], end, path)
                starts = np.maximum(time + network.travel[here], ready)
                times, costs = starts * (1 + growth) + service, cost + network.cost[here] - prizes
                allowed = (starts <= due + TOLERANCE) & (times + back <= horizon)
                allowed &= loads <= network.capacity + TOLERANCE
                if promising:
                    allowed &= promising(costs, starts, loads)
                for there in np.flatnonzero(allowed).tolist():
                    if not visited >> there & 1:
                        into = following.setdefault((visited | 1 << there, there), [])
                        made += _keep(into, costs[there], times[there], (*path, there))
            if made > MOST_PATHS or run.over():
                return None
        layer = following
    return [route for front in routes.values() for route in front]


def _keep(front: Front, cost: float, time: float, path: Path) -> bool:
    if any(other <= cost and when <= time for other, when, _ in front):
        return False
    front[:] = [*(old for old in front if old[0] < cost or old[1] < time), (cost, time, path)]
    return True


def within(limit: float, network: Network, prizes: Array, labeller: Labeller, run: Run) -> Promising | None:
    """A test that drops paths which cannot end at a net cost of `limit` or less.

    It labels the network backwards in time, so service must not grow and routes must leave at 0.
    """
    sites, horizon = network.sites.copy(), float(network.sites["due"][0])
    sites["ready"][1:] = np.maximum(0, horizon - network.sites["due"] - sites["service"])[1:]
    sites["due"][1:] = (horizon - network.sites["ready"] - sites["service"])[1:] + TOLERANCE
    sites["due"][0], sites["back"] = horizon + 2 * TOLERANCE, 0
    sites["ready"][1:] -= TOLERANCE
    mirror = Network(network.cost.T.copy(), network.travel.T.copy(), sites, network.capacity)
    if not labeller.run(mirror, prizes, True, run):
        return None
    labels = labeller.work.pool[1 : labeller.work.sizes[0]]
    rows, demand = np.arange(len(sites)), sites["demand"].copy()

    def steps(amounts: Array, total: float) -> Array:
        return np.clip(amounts * (STEPS / (total + 1e-9)), 0, STEPS).astype(np.int64)

    cheapest = np.full((2, len(sites), STEPS + 1), np.inf)
    for bounds, field, total in zip(cheapest, ("load", "time"), (network.capacity, horizon), strict=True):
        np.minimum.at(bounds, (labels["site"], steps(labels[field], total)), labels["cost"])
    by_load, by_time = np.minimum.accumulate(cheapest, axis=2) + prizes[:, None]

    def promising(costs: Array, starts: Array, loads: Array) -> Array:
        room = steps(network.capacity - loads + demand + 3 * TOLERANCE, network.capacity)
        left = steps(horizon - starts + 3 * TOLERANCE, horizon)
        return costs + np.maximum(by_load[rows, room], by_time[rows, left]) <= limit

    return promising
