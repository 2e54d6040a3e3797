"""A proven bound from a relaxation without routes, in which every unit has a cost of its own.

A unit for customer i costs the shortest distance to i, and its holding. A tour that serves i and ends at l
also costs the return from l, and the detour through i of the `min_drop` units that it must take on to l.
Each unit is charged those two costs divided by the capacity, as if the vehicle were full. A customer can
end only as many tours as it gets lots of `min_drop`. The number of tours, which pay the fixed cost, is an
integer.

`tours` then raises the bound by column generation.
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

WIDEST = 1e6  # beyond this ratio of the largest quantity to the least demand, HiGHS takes that demand for 0


class Relaxation(NamedTuple):
    program: Program
    deliveries: Array  # the columns of quantities, by the tour's last stop, period and place
    fleets: Array  # the columns that count each period's tours


def relaxation(data: Data, ends: int) -> Relaxation:
    """The `ends` customers with the cheapest returns are separate last stops; the rest count as one."""
    program, balance = with_stocks(data)
    periods, places = balance.shape
    reach = shortest_from(data.distance, 0)
    order = 1 + np.argsort(data.back[1:], kind="stable")
    counted, others = order[:ends], np.full(places, np.inf)
    # Under the triangle inequality no path from i to l beats the arc. Otherwise use reach[l] - reach[i].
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
    costs = reach + np.array([*endings, others])[:, None, :] / data.capacity + np.zeros(balance.shape)
    usable = np.isfinite(costs)
    deliveries = program.add_columns(np.where(usable, costs, 0), 0, np.where(usable, np.inf, 0), entries)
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
