"""Good routes seen during a search, and the best plan that can be put together from them."""

from typing import Any

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.model import SLACK
from irpkit.core.run import Run
from irpkit.heuristics.routes import Routes, visits
from irpkit.problems.mdvrp.arrays import Rules, homes_of
from irpkit.proofs.partitioning import Column, partition, partitioning

MOST_COLUMNS = 1200  # in the integer program


class Pool:
    def __init__(self, plan: Routes, rules: Rules, distances: Distances) -> None:
        self.plan, self.rules, self.distances = plan, rules, distances
        self.customers, self.homes = len(plan.removed), homes_of(rules).tolist()
        self.routes: dict[tuple[int, frozenset[int]], Column] = {}

    def add_current(self) -> None:
        totals = self.plan.routes
        feasible = (totals["load"] <= self.rules.capacity + SLACK) & (totals["warp"] <= SLACK)
        self.add(self.plan.nodes["next"], feasible)

    def add(self, successors: Array, feasible: Array | None = None) -> None:
        """Add a plan's routes, or those marked `feasible`. Of those with equal stops, the best stays."""
        places = self.plan.nodes["place"]
        arcs = self.distances.pairs(places, places[successors]).tolist()
        for index, path in enumerate(visits(successors, self.customers)):
            if path and (feasible is None or feasible[index]):
                key = self.homes[index], frozenset(path)
                length = arcs[self.customers + index] + sum(arcs[customer - 1] for customer in path)
                if key not in self.routes or length < self.routes[key].cost:
                    self.routes[key] = Column(key[0], tuple(path), length)

    def best_plan(self, upper: float, run: Run) -> list[Column]:
        """The routes of a plan cheaper than `upper`, or none, by set partitioning."""
        routes = list(self.routes.values())
        fleets = np.diff(self.rules.fleets).tolist()
        limit = upper - 1e-6
        relaxed = partitioning(routes, self.customers, fleets, integer=False)
        if not relaxed.solve(run) or relaxed.value > limit:
            return []
        reduced = relaxed.reduced_costs
        order = np.argsort(reduced, kind="stable")[:MOST_COLUMNS]
        routes = [routes[index] for index in order[reduced[order] < upper - relaxed.value]]
        plans: list[list[Column]] = [[]]
        options: Any = {"objective_bound": limit, "mip_max_nodes": 300, "mip_allow_restart": False}
        partition(routes, self.customers, fleets, run, plans.append, **options)
        return plans[-1] if sum(route.cost for route in plans[-1]) < limit else []
