"""Completion bounds: what the rest of a route costs at least, by labelling backwards with one resource."""

import numpy as np

from irpkit.core.distances import Array, shortest_from
from irpkit.core.jit import table
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.labelling import STEPS, Dominance, Labeller
from irpkit.proofs.network import SITE, Network

LOAD, TIME = 0, 1


def binding(network: Network) -> list[int]:
    """The resources that limit a route, tightest first, by an estimate of the stops that each allows.

    A load that some customer does not add to is left out, since labelling by it might not end.
    """
    sites, stops = network.sites[1:], {}
    if sites["demand"].all():
        stops[LOAD] = network.capacity / sites["demand"].mean()
    if network.travel.any():
        hop = np.sort(network.travel[1:, 1:])[:, :8].mean() + sites["service"].mean() + TOLERANCE
        stops[TIME] = min(network.sites["due"][0], 6 * (sites["due"] - sites["ready"]).mean()) / hop
    ranked = sorted(stops, key=stops.__getitem__)
    return [each for each in ranked if stops[each] <= (1.2, 2.5)[each] * stops[ranked[0]]]


def completions(
    labeller: Labeller, network: Network, duals: Array, dominance: Dominance, run: Run
) -> tuple[Array, float]:
    """The bounds for `Task.completion`, and the least net cost of any route.

    Under a heuristic dominance rule both are only estimates.
    """
    completion, least = labeller.unbounded.copy(), -np.inf
    for resource in binding(network):
        backwards = _reversed(network, resource)
        if labeller.run(backwards, duals, dominance, run):
            labels = labeller.labels[1:]
            total = (network.capacity, network.sites["due"][0])[resource] + TOLERANCE
            spare = total + TOLERANCE - labels[("load", "time")[resource]]
            steps = np.clip(spare * (STEPS / total), 0, STEPS).astype(np.int64)
            cheapest = np.full(completion[resource].size, np.inf)
            np.minimum.at(cheapest, (STEPS - steps) * len(duals) + labels["site"], labels["cost"])
            completion[resource] = np.minimum.accumulate(cheapest.reshape(STEPS + 1, -1))[::-1]
            least = max(least, labeller.closed(backwards)[1].min(initial=np.inf))
    return completion, least


def _reversed(network: Network, resource: int) -> Network:
    """The network with its arcs reversed and only one resource. Time counts back from the horizon."""
    given, sites = network.sites, table(len(network.sites), SITE)
    horizon = given["due"][0]
    earliest = np.maximum(given["ready"], given["ready"][0] + shortest_from(network.travel, 0))
    service = given["service"] + given["growth"] * earliest
    if resource == LOAD:
        sites["demand"] = given["demand"]
    else:
        sites["service"], sites["ready"] = service, horizon - given["due"] - service
        sites["due"] = horizon + TOLERANCE - earliest - service
        sites["ready"][0], sites["due"][0] = 0, horizon + TOLERANCE
    out_of_reach = earliest + service + given["back"] > horizon + 2 * TOLERANCE
    sites["due"][1:][out_of_reach[1:]] = -1
    travel = network.travel.T.copy() if resource == TIME else np.zeros_like(network.travel)
    return Network(network.cost.T.copy(), travel, sites, network.capacity)
