"""A large instance's first plan: a pattern of deliveries (see `rhythms`), routed by the search of `mdvrp`.

With the quantities fixed, each period is a vehicle routing problem, which that search solves far faster
than ours could. Periods with the same deliveries share their routes, so a steady demand leaves few.
"""

import math
from functools import partial

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.run import Budget, Run, Slice
from irpkit.heuristics.operators import Operators
from irpkit.heuristics.routes import visits
from irpkit.problems.irp.arrays import Data, Tour, solution_of
from irpkit.problems.irp.rhythms import delivery_pattern
from irpkit.problems.mdvrp.annealer import Annealer
from irpkit.problems.mdvrp.model import Customer, Depot, Instance
from irpkit.problems.mdvrp.search import SearchParameters

ROUTING = 0.35  # the share of the budget in which the periods are routed
MOST_EFFORT = 100  # iterations of that, for each unit of a round's `claim`
REPAIRS = 2000  # iterations in which a period's routes must become feasible


class Round:
    """The deliveries of one or several periods, and the search for their routes."""

    def __init__(self, data: Data, distances: Distances, fleet: int, drops: Array, seed: int) -> None:
        self.periods = list[int]()
        self.customers = np.flatnonzero(drops)
        # The places come from `distances`, so customers with equal drops can share a record.
        records = {drop: Customer(x=0, y=0, demand=drop) for drop in np.unique(drops).tolist()}
        instance = Instance(
            name="period",
            capacity=data.capacity,
            depots=(Depot(x=0, y=0, vehicles=fleet),),
            customers=tuple(records[drop] for drop in drops[self.customers].tolist()),
        )
        parameters = SearchParameters(feasible_share=1, start_temperature=1.5)
        operators = Operators(instance, parameters, Run(Budget(seed=seed)))
        self.annealer = Annealer.start(instance, distances.among(np.append(0, self.customers)), operators)
        self.iteration = self.annealer.anneal(Slice(0, 1, 0.0, 1.0, -math.inf))
        if self.annealer.best == math.inf:  # the savings plan has needed too many vehicles
            any_plan = np.finfo(float).max
            self.iteration = self.annealer.anneal(Slice(1, REPAIRS, 0.0, 0.0, any_plan))

    @property
    def claim(self) -> float:
        """Its weight in sharing out the budget. The gap falls roughly as the root of the effort."""
        return len(self.customers) * len(self.periods) ** (2 / 3)

    def improve(self, run: Run) -> None:
        """Cool once over the run's budget."""
        run.iteration = 1
        for part in run.slices():
            run.iteration = self.annealer.anneal(part._replace(target=-math.inf))

    def tours(self) -> list[Tour]:
        paths = [path for path in visits(self.annealer.work.best, len(self.customers)) if path]
        stops = [self.customers[np.array(path) - 1].tolist() for path in paths]
        return [(period, path) for period in self.periods for path in stops]


def first_plan(
    data: Data, distances: Distances, near: Array, fleet: int, run: Run
) -> tuple[list[Tour], Array] | None:
    """The tours and running totals of a plan, which the run is offered too. None if it is infeasible.

    `near` lists each place's neighbours, and `fleet` is the most routes in a period.
    """
    totals = delivery_pattern(data, distances, near)
    if not _is_feasible(data, totals):
        return None
    rounds: dict[bytes, Round] = {}
    for period, drops in enumerate(np.diff(totals).T, 1):
        if not drops.any():
            continue
        if (key := drops.tobytes()) not in rounds:
            rounds[key] = Round(data, distances, fleet, drops, run.seed)
        if rounds[key].annealer.best == math.inf:
            return None
        rounds[key].periods.append(period)
    holding = data.base + data.weight @ totals.sum(axis=1)

    def offer() -> list[Tour]:
        tours = [tour for each in rounds.values() for tour in each.tours()]
        driving = sum(each.annealer.best * len(each.periods) for each in rounds.values())
        run.offer(holding + driving, partial(solution_of, data, tours, totals))
        return tours

    offer()
    claims = sum(each.claim for each in rounds.values())
    waiting = claims / ROUTING
    for each in rounds.values():
        if run.over():
            break
        effort = min(MOST_EFFORT, ROUTING * (run.budget.iterations or math.inf) / claims)
        with run.stage(each.claim / waiting, math.ceil(effort * each.claim)):
            each.improve(run)
        waiting -= each.claim
    return offer(), totals


def _is_feasible(data: Data, totals: Array) -> bool:
    """Whether running totals meet all demand, within the depot's stock and the policy."""
    unfilled = (np.diff(totals) > 0) & (totals < data.most)[:, 1:]
    shipped = totals.sum(axis=0)
    return bool(
        (totals >= data.least).all()
        and (totals <= data.most).all()
        and (shipped <= data.supply).all()
        and np.diff(shipped).max() <= data.vehicles * data.capacity
        and not (data.fills and unfilled.any())
    )
