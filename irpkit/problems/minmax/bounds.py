"""A proven bound: the least z at which K routes no longer than z cover all stations fractionally.

Give the stations any prizes. One of a plan's K routes collects at least a K-th of their sum, so
the plan is no shorter than the quickest route that does. Column generation finds good prizes.
"""

import math

import numpy as np

from irpkit.core.distances import Distances
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.minmax.arrays import depot_times, longest_round_trip, network_of
from irpkit.problems.minmax.model import Instance
from irpkit.problems.minmax.search import SearchParameters, search
from irpkit.proofs.column_generation import Cover
from irpkit.proofs.labelling import Network, Path, duration

MOST_CUSTOMERS = 400
PRECISION = 2e-4


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    network, count = network_of(instance), len(instance.customers)
    run.prove(longest_round_trip(network.sites, *depot_times(Distances(network.travel))))
    run.prove(average_work(network, instance.vehicles))
    if count <= MOST_CUSTOMERS:
        with run.stage(0.15, iterations=30 * count**2):
            search(instance, SearchParameters(), run)
        if start := run.solution:
            bisect(network, instance.vehicles, [route.customers for route in start.routes], run)


def average_work(network: Network, vehicles: int) -> float:
    """Each station needs its shortest arc in and its least unloading; the trucks share that."""
    arcs, sites = network.travel.copy(), network.sites[1:]
    np.fill_diagonal(arcs, np.inf)
    unloading = sites["service"] + sites["growth"] * sites["ready"]
    return float(arcs[:, 1:].min(axis=0).sum() + unloading.sum()) / vehicles


def bisect(network: Network, vehicles: int, routes: list[Path], run: Run) -> None:
    """Close in on z between the bound and the best plan, trying values near the plan first."""
    network.cost[0, 1:] = 1
    cover = Cover([network], [len(network.sites)], dear=1.01 * vehicles + 1)
    cover.add((0, path) for path in routes)
    upper, durations = run.objective, list[float]()
    while upper - run.bound > PRECISION * upper and not run.over():
        limit = max((upper + run.bound) / 2, 0.98 * upper)
        network.sites["due"][0] = limit
        durations += [duration(network, path) for _, path in list(cover.known)[len(durations) :]]
        allowed = np.where(np.array(durations) <= limit + 1e-6, math.inf, 0)
        cover.program.set_bounds(list(cover.known.values()), 0, allowed)
        if not too_short(cover, vehicles, limit, run):
            upper = limit


def too_short(cover: Cover, vehicles: int, limit: float, run: Run) -> bool:
    """Try to prove that no plan keeps the limit. Each exact pricing proves some bound."""
    rounds, exact = 0, False
    while cover.program.solve(run) and cover.program.value > vehicles + 1e-6:
        prizes, rounds = cover.prizes(), rounds + 1
        added, prices = cover.price(prizes, exact, run)
        if prices:
            _, costs, times = cover.labeller.closed(cover.networks[0])
            run.prove(min(limit, times[1 - costs >= prizes.sum() / vehicles - 1e-9].min(initial=limit)))
        if run.bound >= limit or (exact and not added):
            break
        exact = added < 5 or rounds % 10 == 0
    return run.bound >= limit
