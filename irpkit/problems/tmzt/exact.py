"""Optimal plans from the paper's leg model (1)-(8), with vehicles as a flow through the supply points.

All legs are enumerated, and HiGHS chooses among them. Every order of a leg's customers is tried, without
dominance: ending later can be cheaper, since it may save the way by a waiting station.
"""

from collections.abc import Iterator

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.model import SLACK
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.tmzt.arrays import Network, move
from irpkit.problems.tmzt.bounds import bound
from irpkit.problems.tmzt.model import Instance
from irpkit.problems.tmzt.search import SearchParameters, search
from irpkit.proofs.highs import Program

MOST_LEGS = 300_000

Path = tuple[int, ...]  # a leg's customers, counted from 0


def exact(instance: Instance, parameters: Record, run: Run) -> None:
    network, count = Network(instance), len(instance.customers)
    with run.stage(0.3, iterations=3000 * count):
        search(instance, SearchParameters(), run)
    with run.stage(0.5):
        columns = _columns(network, run)
    if columns is None:
        return bound(instance, parameters, run)
    program, starting = Program(), network.moves.starting
    program.empty_rows(count, low=1, high=1)
    program.empty_rows(len(starting), low=0)  # at each supply point, the legs less the arrivals
    costs, entries, legs = [], [], []
    for (_, target), (cost, path) in columns.items():
        supply = network.zone_of[path[0]]
        costs.append(cost + starting[supply] - starting[target])
        rows = [*path, count + supply, count + target]
        entries.append((rows, [*len(path) * [1], 1, -1 if target else 1]))
        legs.append((path, target))
    program.add_columns(costs, 0, 1, entries, integer=True)

    def found(values: Array) -> None:
        chosen = np.flatnonzero(values > 0.5).tolist()
        paths, targets = zip(*(legs[index] for index in chosen), strict=True)
        run.offer(sum(costs[index] for index in chosen), lambda: network.solution(paths, targets))

    run.prove(program.solve_integer(run, found) if legs else np.inf)


def _columns(network: Network, run: Run) -> dict[tuple[int, int], tuple[float, Path]] | None:
    """For each set of customers and target, the cheapest leg. None if there are too many."""
    best: dict[tuple[int, int], tuple[float, Path]] = {}
    moves, tried = network.moves, 0
    for supply in network.zones:
        targets = [0, *(t for t in network.zones if moves.opens[t] > moves.opens[supply])]
        for path, length, time in _legs(network, supply):
            visited, tried = sum(1 << customer for customer in path), tried + 1
            if tried > MOST_LEGS or (tried % 100 == 0 and run.over()):
                return None
            for target in targets:
                cost, missed = move(moves, path[-1], time, target)
                if missed <= SLACK and length + cost < best.get((visited, target), (np.inf,))[0]:
                    best[visited, target] = float(length + cost), path
    return best


def _legs(network: Network, supply: int) -> Iterator[tuple[Path, float, float]]:
    """Every feasible leg of a zone, with its length and the time at which it leaves its last customer."""
    customers, distance = network.zones[supply].tolist(), network.zone_matrix(supply).tolist()
    sites, capacity = network.sites[customers].tolist(), network.capacity + SLACK
    stack: list[tuple[Path, int, float, float, float]] = [((), 0, 0.0, network.leaves[supply], 0.0)]
    while stack:
        path, here, length, time, load = stack.pop()
        if path:
            yield path, length, time
        for there, (demand, service, ready, due) in enumerate(sites, 1):
            customer, arc = customers[there - 1], distance[here][there]
            if customer not in path and time + arc <= due + SLACK and load + demand <= capacity:
                leave = max(time + arc, ready) + service
                stack.append(((*path, customer), there, length + arc, leave, load + demand))
