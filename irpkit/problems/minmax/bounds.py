"""A lower bound on the makespan: the least z at which K routes of at most z hours cover all stations.

Routes may be used in fractions. Bisection finds z, and column generation tests each value. The proof holds
for any duals of the stations: one of a plan's K routes collects at least a K-th of their sum, so the
makespan is at least the time of the quickest route that does.
"""

import math

import numpy as np

from irpkit.core.distances import Distances
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.minmax.arrays import depot_times, longest_round_trip, network_of
from irpkit.problems.minmax.model import Instance
from irpkit.problems.minmax.search import SearchParameters, search
from irpkit.proofs.master import Duals, Master
from irpkit.proofs.network import Network, Path, costed, padded, returns
from irpkit.proofs.pricing import CAREFUL, EXACT, ROUGH, Pricer

MOST_CUSTOMERS = 400
PRECISION = 2e-4


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    network, count = network_of(instance), len(instance.customers)
    run.prove(longest_round_trip(network.sites, *depot_times(Distances(network.travel))))
    run.prove(average_work(network, instance.vehicles))
    if count <= MOST_CUSTOMERS:
        with run.stage(1.0, iterations=500 * count):  # fixed, so that more time never gives less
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
    """Close in on z between the bound and the incumbent, trying values near the incumbent first."""
    network.cost[0, 1:], count = 1, len(network.sites) - 1
    master, pricer = Master(count, [count], big_m=1.01 * vehicles + 1), Pricer([network])
    master.stabilise(np.zeros(count), np.full(count, master.big_m), math.inf)  # allows repeat visits
    master.add(costed(network, 0, padded(routes)))
    upper = run.objective
    while upper - run.bound > PRECISION * upper and not run.over():
        network.sites["due"][0] = limit = max((upper + run.bound) / 2, 0.98 * upper)
        allowed = returns(network, master.routes.paths) <= limit + 1e-6
        master.program.set_bounds(master.columns, 0, np.where(allowed, math.inf, 0))
        if not too_short(master, pricer, vehicles, run):
            upper = limit


def too_short(master: Master, pricer: Pricer, vehicles: int, run: Run) -> bool:
    """Try to prove that no plan is back by the network's horizon. The master counts the routes needed."""
    rounds = 0
    while master.program.solve(run) and master.program.value > vehicles + 1e-6:
        duals, rounds = master.duals(), rounds + 1
        if rounds % 10 == 0:
            rule_out_shorter(pricer, duals, vehicles, run)
        for effort in (ROUGH, CAREFUL, EXACT):
            routes, [least] = pricer.price(duals, effort, run)
            if len(routes.costs) >= 5:
                break
        most = 1 - duals.of_fleets[0] - least.by_route  # of the duals, that one route collects
        if effort == EXACT and vehicles * most < duals.of_sites.sum() - 1e-7:
            run.prove(pricer.networks[0].sites["due"][0])
            return True
        if effort == EXACT and not len(routes.costs):
            break
        master.drop_routes(200 + 5 * master.customers)
        master.add(routes)
    return False


def rule_out_shorter(pricer: Pricer, duals: Duals, vehicles: int, run: Run) -> None:
    """Long routes take long to generate. Meanwhile, the duals so far may rule out a shorter horizon."""
    due = pricer.networks[0].sites["due"]
    share = (duals.of_sites.sum() - 1e-6) / vehicles  # some route of any plan collects more
    limit, needed = due[0], duals._replace(of_fleets=np.array([1 - share]))
    while 0 < run.bound < 0.93 * limit:
        due[0] = min((run.bound + limit) / 2, 1.1 * run.bound)
        _, [least] = pricer.price(needed, EXACT, run)
        if least.by_route < 0:
            break
        run.prove(due[0])
    due[0] = limit
