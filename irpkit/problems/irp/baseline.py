"""The usual practice: fill a customer when it would otherwise run out, and route each period on its own."""

import math
from dataclasses import dataclass

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.records import Record, setting
from irpkit.core.run import Run, Slice
from irpkit.problems.irp.anneal import anneal
from irpkit.problems.irp.arrays import Data, Tour, data_of, solution_of
from irpkit.problems.irp.check import check
from irpkit.problems.irp.model import Instance
from irpkit.problems.irp.plan import read
from irpkit.problems.irp.search import SearchParameters, start_from, work_space
from irpkit.problems.irp.steering import usual_steering

# Where fills must be cut, these shares of the fleet's capacity are tried in turn.
FULLNESS = (1.0, 0.98, 0.95, 0.9, 0.8, 0.6, 0.0)
CHUNK = 200  # iterations between looks at the clock


@dataclass(frozen=True, kw_only=True)
class BaselineParameters(Record):
    effort: int = setting(200, "Iterations of the routing search per visit", low=1, high=1_000_000)
    trim: bool = setting(False, "Deliver no more than is used by the end (under 'maximum level' only)")


def baseline(instance: Instance, parameters: BaselineParameters, run: Run) -> None:
    data, tours = data_of(instance), list[Tour]()
    totals = np.zeros(data.least.shape)
    for period in range(1, instance.periods + 1):
        had = totals[:, period] = totals[:, period - 1]
        due = np.flatnonzero(data.least[:, period] > had)
        if not len(due):
            continue
        need, fill = (limit[due, period] - had[due] for limit in (data.least, data.most))
        # The depot keeps back what all customers will need, until the end.
        kept = np.maximum(data.least[:, period:], had[:, None]).sum(axis=0)
        spare = (data.supply[period:] - kept).min()
        if data.fills:
            need = np.maximum(need, fill)  # with fractions, even a fill may not last
            spare = 0 if totals[:, period].sum() + fill.sum() <= data.supply[period] else -1
        elif parameters.trim:
            fill = np.minimum(fill, data.least[due, -1] - had[due])
        with run.stage(1 / (instance.periods - period + 1)):
            day = _serve(data, due, need, np.minimum(fill, data.capacity), spare, parameters.effort, run)
        if day is None:
            run.details["failed_in_period"] = period
            run.excuse = f"in period {period} the fleet or the depot cannot serve all who would run out"
            return
        tours += [(period, due[stops].tolist()) for stops in day[0]]
        totals[due, period] += day[1]
    solution = solution_of(data, tours, totals)
    run.offer(check(instance, solution).objective, lambda: solution)


def _serve(
    data: Data, due: Array, need: Array, fill: Array, spare: float, effort: int, run: Run
) -> tuple[list[Array], Array] | None:
    """A period's routes and drops, or None if not even its needs can be delivered.

    If the fleet or the depot cannot manage all fills, what exceeds each customer's need is cut by the same
    share. Any capacity that the routes then have left is used up.
    """
    if spare < 0 or (need > fill).any():
        return None
    tried = -1.0
    for fullness in FULLNESS:
        extra = min(spare, fullness * data.vehicles * data.capacity - need.sum())
        share = min(1.0, max(0.0, extra) / max(1 / data.unit, (fill - need).sum()))
        drops = need + np.floor(share * (fill - need) * data.unit) / data.unit
        if share != tried and (routes := _route(data, due, drops, effort, run)):
            for stops in routes:
                for stop in stops:
                    room = min(data.capacity - drops[stops].sum(), spare - (drops - need).sum())
                    drops[stop] = min(fill[stop], drops[stop] + room)
            return routes, drops
        tried = share
    return None


def _route(data: Data, due: Array, drops: Array, effort: int, run: Run) -> list[Array] | None:
    """Route one period's fixed drops with our search. The routes hold indices of `due`."""
    among, totals = np.ix_([0, *due], [0, *due]), np.pad(drops[:, None], (1, 0))
    day = data._replace(
        distance=data.distance[among],
        inward=data.inward[among],
        least=totals,
        most=totals,
        weight=np.zeros(len(totals)),
        shortage=np.full(len(totals), math.inf),
        deficit=np.zeros(len(totals)),
        unrounded=np.zeros((0, 0)),
        supply=np.full(2, math.inf),
        fills=True,
    )
    work, count = work_space(day, SearchParameters(), run.seed), effort * len(due)
    steering = usual_steering()
    start_from(day, work, steering, [])
    for start in range(0, count, CHUNK):
        anneal(day, work, steering, Slice(start, min(count, start + CHUNK), 1 / count, 0.0, -math.inf))
        if run.over():
            break
    found = work.state[0]["best"] < math.inf
    return [np.array(stops) - 1 for _, stops in read(work.best)[0]] if found else None
