"""Optimal plans, by enumeration and set partitioning.

List every route that is shorter than the incumbent's makespan, and let HiGHS serve all stations with at
most K of them. Repeat with each better plan; once there is none, the incumbent is optimal.
"""

import numpy as np

from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.minmax.arrays import network_of, solution_of
from irpkit.problems.minmax.bounds import bound
from irpkit.problems.minmax.model import Instance
from irpkit.problems.minmax.search import SearchParameters, search
from irpkit.proofs.enumeration import all_routes
from irpkit.proofs.network import costed, returns
from irpkit.proofs.partitioning import Column, partition

MOST_PATHS = 1_000_000


def exact(instance: Instance, parameters: Record, run: Run) -> None:
    count, network = len(instance.customers), network_of(instance)
    with run.stage(0.3, iterations=100 * count**2):
        search(instance, SearchParameters(), run)
    if count > 10 and run.bound < run.objective - 1e-7:
        with run.stage(0.5 if count <= 25 else 1):
            bound(instance, parameters, run)
    if run.bound >= run.objective - 1e-7:
        return
    network.sites["due"][0] = min(network.sites["due"][0], run.objective)
    if (paths := all_routes(network, run, most=MOST_PATHS)) is None:
        return
    routes = costed(network, 0, paths)
    times = {routes.path(index): time for index, time in enumerate(returns(network, paths).tolist())}

    def found(chosen: list[Column]) -> None:
        paths = [column.path for column in chosen]
        run.offer(max(times[path] for path in paths), lambda: solution_of(paths))

    while not run.over():
        upper = run.objective
        shorter = [Column(0, path, 0.0) for path, time in times.items() if time < upper - 1e-7]
        columns = _useful(shorter, count, instance.vehicles)
        if partition(columns, count, [instance.vehicles], run, found) == np.inf:
            run.prove(upper)
        if run.objective == upper:
            return


def _useful(columns: list[Column], count: int, vehicles: int) -> list[Column]:
    """Drop routes so short that the other trucks could not serve the rest."""
    most = max((len(column.path) for column in columns), default=0)
    return [column for column in columns if len(column.path) >= count - (vehicles - 1) * most]
