"""A large instance's first plan: a pattern of deliveries (see `rhythms`), routed by the search of `mdvrp`.

With the quantities fixed, each period is a vehicle routing problem, which that search solves far faster
than ours could. Periods with the same deliveries share their routes, so a steady demand leaves few.
"""

import math
import sys
from functools import partial
from itertools import product
from time import perf_counter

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
LONG_HORIZON = 30  # periods, beyond which the plan takes far longer to build than one by insertions
BUILDING = 3e-5  # roughly the seconds that it takes for a customer and period


class Round:
    """The deliveries of one or several periods, and their routes."""

    def __init__(self, data: Data, distances: Distances, fleet: int, drops: Array, seed: int) -> None:
        self.distances = distances
        self.seed = seed
        self.periods = list[int]()
        self.customers = np.flatnonzero(drops)
        # The places come from `distances`, so customers with equal drops can share a record.
        records = {drop: Customer(x=0, y=0, demand=drop) for drop in np.unique(drops).tolist()}
        self.instance = Instance(
            name="period",
            capacity=data.capacity,
            depots=(Depot(x=0, y=0, vehicles=fleet),),
            customers=tuple(records[drop] for drop in drops[self.customers].tolist()),
        )
        began = perf_counter()
        self._keep(self._savings_plan())
        self.set_up = perf_counter() - began

    def _savings_plan(self) -> Annealer:
        """It is built anew for each use, since those of all periods might not fit in the memory."""
        parameters = SearchParameters(feasible_share=1, start_temperature=1.5)
        operators = Operators(self.instance, parameters, Run(Budget(seed=self.seed)))
        distances = self.distances.among(np.append(0, self.customers))
        annealer = Annealer.start(self.instance, distances, operators)
        annealer.anneal(Slice(0, 1, 0.0, 1.0, -math.inf))
        if annealer.best == math.inf:  # it has needed too many vehicles
            any_cost = sys.float_info.max
            annealer.anneal(Slice(1, REPAIRS, 0.0, 0.0, any_cost))
        return annealer

    def _keep(self, annealer: Annealer) -> None:
        paths = visits(annealer.work.best, len(self.customers))
        self.paths = [self.customers[np.array(path) - 1].tolist() for path in paths if path]
        self.length = annealer.best  # infinite without feasible routes

    @property
    def claim(self) -> float:
        """Its weight in sharing out the budget. The gap falls roughly as the root of the effort."""
        return len(self.customers) * len(self.periods) ** (2 / 3)

    def improve(self, run: Run) -> None:
        """Cool once over the run's budget."""
        annealer = self._savings_plan()
        run.iteration = 1
        for part in run.slices():
            run.iteration = annealer.anneal(part._replace(target=-math.inf))
        self._keep(annealer)


def first_plan(
    data: Data, distances: Distances, near: Array, fleet: int, run: Run
) -> tuple[list[Tour], Array] | None:
    """The tours and running totals of a plan that meets all demand. The run is offered it too.

    `near` lists each place's neighbours, and `fleet` is the most routes in a period. Returns None if there
    is no pattern, no time for one, or no way to route it.
    """
    if data.least.shape[1] - 1 > LONG_HORIZON and BUILDING * data.least.size > run.remaining / 2:
        return None
    if (totals := delivery_pattern(data, distances, near, run)) is None:
        return None
    rounds: dict[bytes, Round] = {}
    for period, drops in enumerate(np.diff(totals).T, 1):
        if not drops.any():
            continue
        if (key := drops.tobytes()) not in rounds:
            rounds[key] = Round(data, distances, fleet, drops, run.seed)
        if rounds[key].length == math.inf or run.stop.is_set():
            return None
        rounds[key].periods.append(period)

    def offer() -> list[Tour]:
        tours: list[Tour] = []
        for each in rounds.values():
            tours += product(each.periods, each.paths)
        driving = sum(each.length * len(each.periods) for each in rounds.values())
        holding = data.base + data.weight @ totals.sum(axis=1)
        run.offer(holding + driving, partial(solution_of, data, tours, totals))
        return tours

    offer()
    _improve(list(rounds.values()), run)
    return offer(), totals


def _improve(rounds: list[Round], run: Run) -> None:
    """Share the routing's part of the budget among the rounds. Its iterations do not count as the run's."""
    claims = sum(each.claim for each in rounds)
    effort = min(MOST_EFFORT, ROUTING * (run.budget.iterations or math.inf) / max(1, claims))
    unspent = claims / ROUTING  # the whole budget, in the unit of the claims
    for each in rounds:
        if run.over():
            return
        iterations = int(effort * each.claim)
        share = each.claim / unspent
        if iterations > 1 and share * run.remaining > 1.5 * each.set_up:
            with run.stage(share, iterations):
                each.improve(run)
        unspent -= each.claim
