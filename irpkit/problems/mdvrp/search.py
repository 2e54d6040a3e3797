"""Our solver: the shared ruin and recreate, with overload and lateness at adaptive prices.

A large budget is spent on several rounds of cooling, whose routes are then recombined.
"""

import math
from dataclasses import dataclass
from functools import partial
from importlib import import_module

import numpy as np

from irpkit.core.distances import Distances
from irpkit.core.jit import state_table
from irpkit.core.records import inherited, setting
from irpkit.core.run import Run
from irpkit.heuristics.annealing import RoutingParameters, new_search
from irpkit.heuristics.routes import NOWHERE, visits
from irpkit.heuristics.threads import threaded, threads_setting
from irpkit.problems.mdvrp.anneal import REPRICE_EVERY, TALLY, adopt, anneal
from irpkit.problems.mdvrp.arrays import decode, empty_plan
from irpkit.problems.mdvrp.model import Instance
from irpkit.problems.mdvrp.pool import Pool
from irpkit.problems.mdvrp.savings import savings

PACE = 100_000  # iterations a second, roughly, to plan the rounds of a time limit
MOST_ROUNDS = 12


@dataclass(frozen=True, kw_only=True)
class SearchParameters(RoutingParameters):
    start_temperature: float = inherited(RoutingParameters, "start_temperature", 1.0)
    end_temperature: float = inherited(RoutingParameters, "end_temperature", 0.03)
    descent: float = setting(0.1, "Share of iterations that end in a local search", low=0, high=1)
    descent_price: float = setting(4.0, "", above=0)
    descent_warp: float = setting(2.0, "", above=0)
    first_warp: float = setting(0.5, "", low=0)
    hard_load: float = setting(1.0, "")
    hard_warp: float = setting(0.0, "")
    locality: float = setting(0.5, "")
    use_savings: float = setting(1.0, "")
    neighbours: int = inherited(RoutingParameters, "neighbours", 7)
    feasible_share: float = setting(
        0.3, "Share of time without overload, and without lateness", low=0.05, high=0.95
    )
    round_length: int = setting(1500, "Least iterations a customer in one round of cooling", low=1)
    threads: int = threads_setting()


@threaded
def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    method, budget = Annealing(instance, parameters, run), run.budget
    expected = budget.iterations or PACE * run.remaining
    rounds = min(MOST_ROUNDS, int(expected / (parameters.round_length * len(instance.customers))))
    import_module("highspy")  # now, so that the warm-up pays for it
    if rounds < 2:
        method.cool(0.0, math.inf)
        return
    for index in range(rounds):
        method.cool(0.0, 0.85 * (index + 1) / rounds, pooling=True)
    with run.stage(0.7):
        method.recombine()
    method.cool(0.7, math.inf)


class Annealing:
    def __init__(self, instance: Instance, parameters: SearchParameters, run: Run) -> None:
        distances = Distances(instance)
        self.plan, self.rules = plan, rules = empty_plan(instance, distances)
        nodes = plan.nodes[: len(instance.customers)]
        orders = [np.zeros(len(nodes)), *4 * [-nodes["demand"]]]
        if rules.windows:
            orders += 2 * [nodes["due"] - nodes["ready"]] + [nodes["ready"], -nodes["due"]]
        self.work, self.tally = (
            new_search(plan, rules, parameters, run.seed, orders, distances),
            state_table(TALLY, parameters),
        )
        self.tally["best"], self.tally["wanted"] = (math.inf, parameters.feasible_share * REPRICE_EVERY)
        self.tally["load_price"], self.tally["warp_price"] = rules.prices[0]
        self.tally["demand"] = nodes["demand"].mean() or 1.0
        self.lists = np.zeros((2, 1 << len(nodes).bit_length()), np.int64)
        self.run, self.pool, self.slices = run, Pool(plan, rules, distances), run.slices()
        if parameters.use_savings:
            adopt(
                plan, rules, self.work, self.tally, self.lists, *savings(plan, rules, self.work, distances)
            )
        waiting = plan.removed[nodes["route"][plan.removed] == NOWHERE]
        plan.removed[: len(waiting)], plan.counts["removed"] = waiting, len(waiting)

    def cool(self, first: float, until: float, pooling: bool = False) -> None:
        """Go down the temperature scale from its share `first`, until that share of the budget is used.

        Temperatures change, and the pool takes the current routes, at fixed iterations. So a run
        with an iteration limit does not depend on where the driver cuts its slices.
        """
        run, began, every = self.run, self.run.cooling, 5 * len(self.plan.removed)
        fresh, depth, span = True, first, max(1e-9, min(1.0, until) - began)
        for part in self.slices:
            if fresh or part.start % every == 0 or not run.budget.iterations:
                depth = first + (1 - first) * (run.cooling - began) / span
                fresh = False
            due = (part.start // every + 1) * every
            part = part._replace(end=min(part.end, due), pace=0.0, clock=min(1.0, depth))
            run.iteration = anneal(self.plan, self.rules, self.work, self.tally, self.lists, part)
            self.offer()
            if run.iteration == due:
                if pooling and depth > 0.55:
                    self.pool.add_current()
                if run.cooling >= until:
                    return

    def offer(self) -> None:
        if self.tally["best"][0] < self.run.objective - 1e-9:
            self.run.offer(self.tally["best"][0], partial(decode, self.work.best.copy(), self.rules))

    def recombine(self) -> None:
        """Go on from the best plan, or from a better one made of the pool's routes."""
        if (upper := self.tally["best"][0]) == math.inf:
            return
        self.pool.add(self.work.best)
        paths = visits(self.work.best, self.pool.customers)
        if better := self.pool.best_plan(upper, self.run):
            paths, free = [[] for _ in paths], self.rules.fleets.copy()
            for depot, path, _ in better:
                paths[free[depot]], free[depot] = list(path), free[depot] + 1
        self.adopt(paths)
        self.offer()

    def adopt(self, paths: list[list[int]]) -> None:
        stops = np.array([customer - 1 for path in paths for customer in path], np.int64)
        sizes = np.array([len(path) for path in paths], np.int64)
        adopt(self.plan, self.rules, self.work, self.tally, self.lists, stops, sizes)
