"""A proven bound that prices every unit on its own.

A unit for customer i pays the shortest way there and its holding. A tour that serves i and ends at
l also pays the return from l, and the detour by way of i of the least drop that it takes to l. A
full vehicle shares that among its units, and l can be the end of only as many tours as it gets
least drops. Tours are counted in whole numbers for their fixed cost.
"""

from typing import NamedTuple

import numpy as np

from irpkit.core.deliveries import refuse_lost_sales
from irpkit.core.distances import Array, shortest_from
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import Data, data_of
from irpkit.problems.irpsd.inventory import with_stocks
from irpkit.problems.irpsd.model import Instance
from irpkit.problems.irpsd.tours import tour_bound
from irpkit.proofs.highs import FAR_APART, Program

WIDEST = 1e6  # the largest load or demand over the least demand, up to which HiGHS tells that from none


class Relaxation(NamedTuple):
    program: Program
    deliveries: Array  # columns by end of tour, period and place
    fleets: Array  # columns by period


def relaxation(data: Data, ends: int) -> Relaxation:
    """The `ends` customers with the cheapest returns are modelled as ends one by one."""
    program, balance = with_stocks(data)
    periods, places = balance.shape
    reach = shortest_from(data.distance, 0)
    order = 1 + np.argsort(data.back[1:], kind="stable")
    counted, others = order[:ends], np.full(places, np.inf)
    # A path from i to l is no shorter than the arc if detours never pay, and never than this.
    metric = np.allclose(reach, data.distance[0]) and _no_shortcuts(data.distance, order[:50])
    endings = []
    for rank, last in enumerate(order):
        onward = data.distance[:, last] if metric and rank < 50 else np.maximum(0, reach[last] - reach)
        ending = data.back[last] + data.min_drop * (reach + onward - reach[last])
        if rank < ends:
            endings.append(ending)
        else:
            others = np.minimum(others, ending)
    loads = program.empty_rows(periods, high=0)
    drops = program.empty_rows((len(counted), periods), high=0)
    entries = []
    for end in range(len(counted) + 1):
        for period, place in np.ndindex(balance.shape):
            terms = {balance[period, place]: 1.0, loads[period]: 1.0}
            if end < len(counted):
                terms[drops[end, period]] = data.min_drop / data.capacity
            for row in drops[counted == place, period]:
                terms[row] = terms.get(row, 0.0) - 1
            entries.append((list(terms), list(terms.values())))
    prices = reach + np.array([*endings, others])[:, None, :] / data.capacity + np.zeros(balance.shape)
    usable = np.isfinite(prices)
    deliveries = program.add_columns(np.where(usable, prices, 0), 0, np.where(usable, np.inf, 0), entries)
    fleets = program.add_columns(data.fixed, 0, data.vehicles, [([row], -data.capacity) for row in loads])
    return Relaxation(program, deliveries, fleets)


def _no_shortcuts(distance: Array, ends: Array) -> bool:
    return all(
        (distance + distance[:, end]).min(axis=1).sum() >= distance[:, end].sum() - 1e-9 for end in ends
    )


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    refuse_lost_sales(instance, "bound")
    data = data_of(instance, for_bound=True)
    needs = data.demand[data.demand > 0]
    if needs.size and max(data.capacity, needs.max()) > WIDEST * needs.min():
        run.doubt = FAR_APART.format("quantities")
        return
    for ends in (0, min(10, 60_000 // data.demand.size)):
        program, _, fleets = relaxation(data, ends)
        if not program.solve(run):
            run.prove(np.inf if program.infeasible else 0)
            return
        run.prove(program.value)
    program.make_integer(fleets)
    run.prove(program.solve_integer(run, lambda _: None))
    if run.bound < np.inf:
        tour_bound(data, run)
