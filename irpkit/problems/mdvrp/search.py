"""Our solver: a large neighbourhood search under simulated annealing, from a savings plan.

An iteration is SISR's ruin and recreate (Christiaens and Vanden Berghe, 2020), and some end in a local
search (see `heuristics.descent`). A large budget is spent on several rounds of cooling. Set partitioning
then recombines the rounds' routes, and a last, cool round improves the result.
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
from irpkit.heuristics.warm_start import cooled_down
from irpkit.problems.mdvrp.annealer import Annealer
from irpkit.problems.mdvrp.arrays import decode
from irpkit.problems.mdvrp.model import Instance
from irpkit.problems.mdvrp.pool import Pool
from irpkit.problems.mdvrp.regions import Regions

PACE = 40_000  # iterations a second, roughly, to plan for a time limit
MOST_ROUNDS = 12  # of cooling
WINDOWED_FROM, REGIONS_FROM, MOST_POOLED = 200, 1000, 2000  # customers
LONG_FROM = 30  # customers of mean demand that a vehicle holds, from which its routes count as long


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
        "Penalty on overload as a local search begins, in round trips per vehicle load",
        above=0,
        high=1000,
    )
    feasible_share: float | None = setting(
        None,
        "Target share of feasible plans, to which penalties adapt; 1 all but forbids infeasible ones. By "
        "default 0.3, or 1 from 100 customers, or 0.2 from 200 customers if there are windows",
        low=0.05,
        high=1,
    )
    round_length: int = setting(
        500, "Fewest iterations per customer in one round of cooling; raised for over 400 customers", low=1
    )
    threads: int = setting(
        1, "Threads that improve one plan together; only one below 1,000 customers", low=1, high=256
    )


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    import_module("highspy")  # now, so that the warm-up pays for it
    count, parameters = len(instance.customers), cooled_down(parameters, run)
    share = 0.3 if count < 100 else 1
    if count >= WINDOWED_FROM and any(customer.due is not None for customer in instance.customers):
        share = 0.2  # windows and full vehicles leave few feasible moves, so the search must cross others
        parameters = _for_windows(instance, parameters)
    threads = parameters.threads if count >= REGIONS_FROM else 1
    parameters = parameters.replace(feasible_share=parameters.feasible_share or share, threads=threads)
    effort = threads * min(run.budget.iterations or PACE * run.remaining, 1e15) / count
    rounds = min(MOST_ROUNDS, max(1, int(effort / parameters.round_length / max(1, count / 400))))
    with ThreadPoolExecutor(threads) as team:
        method = Cooling(instance, parameters, run, team)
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


def _for_windows(instance: Instance, parameters: SearchParameters) -> SearchParameters:
    """Windows fix the outline of long routes early, unless the search is hot and removes long strings."""
    hot = parameters.start_temperature
    parameters = parameters.replace(end_temperature=0.6 * parameters.end_temperature)
    if instance.capacity < LONG_FROM * np.mean([customer.demand for customer in instance.customers]):
        return parameters.replace(start_temperature=0.7 * hot)
    return parameters.replace(
        start_temperature=min(100, 1.35 * hot),
        removed=min(100, 1.4 * parameters.removed),
        longest_string=min(100, 3 * parameters.longest_string),
    )


class Cooling:
    """Drives the annealer through rounds of cooling, on one thread or several."""

    def __init__(self, instance: Instance, parameters: SearchParameters, run: Run, team: Executor) -> None:
        self.run, self.slices, self.threads, self.team = run, run.slices(), parameters.threads, team
        self.distances, self.rng = Distances(instance), np.random.default_rng(run.seed)
        operators = Operators(instance, parameters, run)
        self.whole = whole = Annealer.start(instance, self.distances, operators)
        self.pool = Pool(whole.plan, whole.rules, self.distances)
        whole.listed()  # changes nothing, but the warm-up would not reach this kernel otherwise

    def cool(self, first: float, until: float, pooling: bool = False) -> None:
        """Cool from the share `first` of the way from hot to cold, until the share `until` of the budget.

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
                regions = regions or Regions(whole, self.distances, self.threads, self.rng, self.team)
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
        """Go on from the incumbent, or from a better one made of the pool's routes."""
        if (whole := self.whole).best == math.inf:
            return
        self.pool.add(whole.work.best)
        if better := self.pool.best_plan(whole.best, self.run):
            whole.adopt_routes((depot, path) for depot, path, _ in better)
        else:
            whole.adopt(*whole.listed(best=True))
        self.offer()
