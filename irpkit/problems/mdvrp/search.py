"""Our solver: the shared ruin and recreate, with a descent after some iterations.

The budget is spent on one round of cooling, or several if it is large. Their routes are then recombined.
"""

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module

import numpy as np

from irpkit.core.distances import Distances
from irpkit.core.records import inherited, setting
from irpkit.core.run import Run
from irpkit.heuristics.operators import Operators
from irpkit.heuristics.parameters import RoutingParameters
from irpkit.heuristics.routes import in_a_row, visits
from irpkit.heuristics.warm_start import cooled_down
from irpkit.problems.mdvrp.annealer import Annealer
from irpkit.problems.mdvrp.arrays import decode
from irpkit.problems.mdvrp.model import Instance
from irpkit.problems.mdvrp.pool import Pool
from irpkit.problems.mdvrp.regions import Regions

PACE = 40_000  # iterations a second, roughly, to plan for a time limit
MOST_ROUNDS = 12
WINDOWED_FROM, REGIONS_FROM, MOST_POOLED = 200, 1000, 2000  # customers


@dataclass(frozen=True, kw_only=True)
class SearchParameters(RoutingParameters):
    start_temperature: float = inherited(RoutingParameters, "start_temperature", 2.2)
    end_temperature: float = inherited(RoutingParameters, "end_temperature", 0.065)
    neighbours: int = inherited(RoutingParameters, "neighbours", 5)
    rewire: float = inherited(RoutingParameters, "rewire", 0.45)
    locality: float = inherited(RoutingParameters, "locality", 0.8)
    removed: float = inherited(RoutingParameters, "removed", 11.0)
    descent: float = setting(0.35, "Share of iterations that end in a local search", low=0, high=1)
    descent_price: float = setting(
        5.5,
        "First price of overload in the local search, in round trips per vehicle load",
        above=0,
        high=1000,
    )
    feasible_share: float | None = setting(
        None,
        "Share of plans that should be feasible; by default 0.3, or 1 from 100 customers, or 0.2 from 200 "
        "customers with windows",
        low=0.05,
        high=1,
    )
    round_length: int = setting(
        500, "Fewest iterations per customer in one round of cooling; raised beyond 400 customers", low=1
    )
    threads: int = setting(
        1,
        "Threads that improve one plan together; instances under 1,000 customers use one",
        low=1,
        high=256,
    )


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    import_module("highspy")  # now, so that the warm-up pays for it
    count, parameters = len(instance.customers), cooled_down(parameters, run)
    share = 0.3 if count < 100 else 1
    if count >= WINDOWED_FROM and any(customer.due is not None for customer in instance.customers):
        # Windows and full vehicles leave few feasible moves, so the search must cross infeasible plans.
        hot, cold = parameters.start_temperature, parameters.end_temperature
        share, parameters = 0.2, parameters.replace(start_temperature=0.5 * hot, end_temperature=0.6 * cold)
    parameters = parameters.replace(feasible_share=parameters.feasible_share or share)
    threads = parameters.threads if count >= REGIONS_FROM else 1
    effort = threads * min(run.budget.iterations or PACE * run.remaining, 1e15) / count
    rounds = min(MOST_ROUNDS, max(1, int(effort / parameters.round_length / max(1, count / 400))))
    with ThreadPoolExecutor(threads) as workers:
        method = Cooling(instance, parameters, run, threads, workers)
        if count > MOST_POOLED or 10 * effort < parameters.round_length:
            method.cool(0.0, math.inf)
            if run.iteration <= 2 and not run.remaining:
                run.excuse = "the time ran out while the first plan was built"
            return
        for index in range(rounds):
            method.cool(0.0, 0.85 * (index + 1) / rounds, pooling=True)
        with run.stage(0.7):
            method.recombine()
        method.cool(0.7, math.inf)


class Cooling:
    def __init__(
        self, instance: Instance, parameters: SearchParameters, run: Run, threads: int, workers: Executor
    ) -> None:
        self.run, self.slices, self.threads, self.workers = run, run.slices(), threads, workers
        self.distances, self.rng = Distances(instance), np.random.default_rng(run.seed)
        operators = Operators(instance, parameters, run)
        self.whole = whole = Annealer.start(instance, self.distances, operators, run.seed, run.start)
        self.pool = Pool(whole.plan, whole.rules, self.distances)
        whole.listed()  # changes nothing, but the warm-up would not reach this kernel otherwise

    def cool(self, first: float, until: float, pooling: bool = False) -> None:
        """Go down the temperature scale from its share `first`, until that share of the budget is used.

        Temperatures and regions change, and the pool takes the current routes, at fixed iterations. So
        a run with an iteration limit does not depend on where the driver cuts its slices.
        """
        run, whole, regions = self.run, self.whole, None
        began, every = run.cooling, min(30_000, 2 * whole.count)
        fresh, depth, span = True, first, max(1e-9, min(1.0, until) - began)
        for part in self.slices:
            if fresh or part.start % every == 0 or not run.budget.iterations:
                depth = first + (1 - first) * (run.cooling - began) / span
                fresh = False
            due = (part.start // every + 1) * every if part.start >= 2 else 2
            part = part._replace(end=min(part.end, due), pace=0.0, clock=min(1.0, depth))
            if self.threads > 1 and part.start >= 2:
                regions = regions or Regions(whole, self.distances, self.threads, self.rng, self.workers)
                run.iteration = regions.anneal(part)
            else:
                run.iteration = whole.anneal(part)
            if regions and run.iteration == due:
                regions.unite()
                regions = None
            self.offer()
            if run.iteration == due:
                if pooling and depth > 0.5:
                    self.pool.add_current()
                if run.cooling >= until:
                    return
        if regions:
            regions.unite()
            self.offer()

    def offer(self) -> None:
        if (whole := self.whole).best < self.run.objective - 1e-9:
            self.run.offer(whole.best, partial(decode, whole.work.best.copy(), whole.rules))

    def recombine(self) -> None:
        """Go on from the best plan, or from a better one made of the pool's routes."""
        if (whole := self.whole).best == math.inf:
            return
        self.pool.add(whole.work.best)
        paths = visits(whole.work.best, whole.count)
        if better := self.pool.best_plan(whole.best, self.run):
            paths, free = [[] for _ in paths], whole.rules.fleets.copy()
            for depot, path, _ in better:
                paths[free[depot]], free[depot] = list(path), free[depot] + 1
        stops, sizes = in_a_row(paths)
        whole.adopt(stops - 1, sizes)
        self.offer()
