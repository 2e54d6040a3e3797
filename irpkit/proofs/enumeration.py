"""Listing every route that could be part of an optimal plan."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.model import NEVER, TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.labelling import Labeller, Network, Path

MOST_PATHS = 1_000_000
STEPS = 64  # resolution of the completion bounds

# Which of the paths (last site, net cost, start of service, load) can still end well.
Promising = Callable[[Array, Array, Array], Array]


class Label(NamedTuple):
    cost: float
    time: float
    path: Path
    busy: float = 0.0  # time spent driving and serving
    start: float = NEVER  # the latest departure


def all_routes(
    network: Network, prizes: Array, run: Run, promising: Promising | None = None, longest: float = NEVER
) -> list[tuple[float, float, Path]] | None:
    """(cost net of prizes, return time, path) of every route, or None if they are too many.

    Of the orders of one set of customers, only those that no other beats in both are kept. A route may
    last `longest`, if it leaves as late as it can; that goes only with service that does not grow.
    """
    sites = network.sites
    ready, due, service, growth, demand, back = (sites[name].copy() for name in sites.dtype.names)
    horizon, made = due[0] + TOLERANCE, 0
    layer: dict[tuple[int, int], list[Label]] = {(1, 0): [Label(0.0, ready[0], ())]}
    routes: dict[int, list[Label]] = {}
    while layer:
        following: dict[tuple[int, int], list[Label]] = {}
        for (visited, here), front in layer.items():
            loads = demand[list(front[0].path)].sum() + demand
            for cost, time, path, busy, start in front:
                end, driven = time + network.travel[here, 0], busy + network.travel[here]
                if path and end <= horizon and max(driven[0], end - start) <= longest + TOLERANCE:
                    _keep(routes.setdefault(visited, []), Label(cost + network.cost[here, 0], end, path))
                starts = np.maximum(time + network.travel[here], ready)
                times, costs = starts * (1 + growth) + service, cost + network.cost[here] - prizes
                allowed = (starts <= due + TOLERANCE) & (times + back <= horizon)
                allowed &= loads <= network.capacity + TOLERANCE
                allowed &= np.maximum(driven + service, times - start) + back <= longest + TOLERANCE
                if promising:
                    allowed &= promising(costs, starts, loads)
                for there in np.flatnonzero(allowed).tolist():
                    if not visited >> there & 1:
                        label = Label(costs[there], times[there], (*path, there))
                        if longest < NEVER:
                            latest = max(ready[0], min(start, due[there] - driven[there]))
                            label = label._replace(busy=driven[there] + service[there], start=latest)
                        made += _keep(following.setdefault((visited | 1 << there, there), []), label)
            if made > MOST_PATHS or run.over():
                return None
        layer = following
    return [route[:3] for front in routes.values() for route in front]


def _beats(a: Label, b: Label) -> bool:
    return a.cost <= b.cost and a.time <= b.time and a.busy <= b.busy and a.start >= b.start


def _keep(front: list[Label], new: Label) -> bool:
    if any(_beats(old, new) for old in front):
        return False
    front[:] = [*(old for old in front if not _beats(new, old)), new]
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
