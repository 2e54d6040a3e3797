"""Proven lower bounds, each stronger and slower than the last.

They come from each customer's shortest arc, from the edge formulation (see `edges`), and from column
generation over ng-routes (see `proofs.column_generation`).
"""

import numpy as np

from irpkit.core.distances import Array, distance_matrix, shortest_from
from irpkit.core.jit import table
from irpkit.core.model import NEVER, TOLERANCE
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.mdvrp.arrays import times, usable_fleets
from irpkit.problems.mdvrp.edges import capacity_bound
from irpkit.problems.mdvrp.model import Instance
from irpkit.proofs.column_generation import Cover
from irpkit.proofs.network import SITE, Network

MOST_FOR_CUTS, MOST_FOR_COLUMNS = 2000, 400  # customers


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    if cover := relax(instance, run):
        cover.solve(run)


def relax(instance: Instance, run: Run) -> Cover | None:
    """Prove the bounds on arcs and edges, and return the covering model if it is small enough."""
    distance, depots = distance_matrix(instance), len(instance.depots)
    count = len(instance.customers)
    homes = [index for index, depot in enumerate(instance.depots) if depot.vehicles]
    demand = np.array([customer.demand for customer in instance.customers])
    capacity = instance.capacity + TOLERANCE
    np.fill_diagonal(distance, np.inf)
    returns = np.sort(distance[depots:, homes].min(axis=1))[: int(np.ceil(demand.sum() / capacity))]
    run.prove(distance[:, depots:].min(axis=0).sum() + returns.sum())
    np.fill_diagonal(distance, 0)
    if count <= MOST_FOR_CUTS:
        either_way = np.minimum(distance, distance.T)
        merged = either_way[depots - 1 :, depots - 1 :].copy()
        merged[0, 1:] = either_way[homes, depots:].min(axis=0)
        with run.stage(0.1 if count <= MOST_FOR_COLUMNS else 1.0):
            capacity_bound(merged, demand, capacity, run)
    if count > MOST_FOR_COLUMNS:
        return None
    networks = [_network(instance, distance, depot) for depot in range(depots)]
    return Cover(networks, usable_fleets(instance), 10 * distance.max() + 1)


def _network(instance: Instance, distance: Array, depot: int) -> Network:
    customers = instance.customers
    places = [depot, *range(len(instance.depots), len(distance))]
    cost, sites = distance[np.ix_(places, places)], table(len(places), SITE)
    sites["demand"][1:] = [customer.demand for customer in customers]
    capacity = min(instance.capacity, float(sites["demand"].sum()))
    timed = times(instance)[places]
    if (timed["due"] == NEVER).all() and not instance.max_duration:
        # Time plays no part. It counts the stops without demand instead, or a path could circle for ever.
        sites["service"][1:] = sites["demand"][1:] == 0
        sites["due"] = sites["service"].sum()
        return Network(cost, np.zeros_like(cost), sites, capacity)
    opening = timed["ready"][0]  # from which the network's time counts
    sites["service"], sites["ready"] = timed["service"], np.maximum(0, timed["ready"] - opening)
    longest = sites["ready"].max() + sites["service"].sum() + cost.max(axis=1).sum()
    horizon = np.clip(timed["due"][0] - opening, 0, longest)
    sites["due"] = np.where(timed["due"] == NEVER, horizon, timed["due"] - opening)
    sites["due"][0] = horizon
    sites["back"] = shortest_from(cost.T, 0)
    return Network(cost, cost, sites, capacity)
