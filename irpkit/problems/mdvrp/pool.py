"""Good routes seen during a search, and the best plan that can be put together from them."""

import numpy as np

from irpkit.core.geometry import Array
from irpkit.core.linear import Program
from irpkit.core.model import SLACK
from irpkit.core.routes import Routes, visits
from irpkit.core.run import Run
from irpkit.problems.mdvrp.arrays import Rules

MOST_COLUMNS = 1200  # in the integer program


class Pool:
    def __init__(self, plan: Routes, rules: Rules) -> None:
        self.plan, self.rules, self.customers = plan, rules, len(plan.removed)
        self.homes = np.repeat(np.arange(len(rules.fleets) - 1), np.diff(rules.fleets)).tolist()
        self.routes: dict[tuple[int, frozenset[int]], tuple[float, list[int]]] = {}

    def add_current(self) -> None:
        totals = self.plan.routes
        self.add(
            self.plan.nodes["next"],
            (totals["load"] <= self.rules.capacity + SLACK) & (totals["warp"] <= SLACK),
        )

    def add(self, successors: Array, feasible: Array | None = None) -> None:
        places = self.plan.nodes["place"]
        arcs = self.plan.distance[places, places[successors]].tolist()
        for index, path in enumerate(visits(successors, self.customers)):
            if path and (feasible is None or feasible[index]):
                key = self.homes[index], frozenset(path)
                length = arcs[self.customers + index] + sum(arcs[customer - 1] for customer in path)
                if key not in self.routes or length < self.routes[key][0]:
                    self.routes[key] = length, path

    def best_plan(self, upper: float, run: Run) -> list[tuple[int, list[int]]]:
        """Depots and paths of a plan cheaper than `upper`, or none, by set partitioning."""
        routes = [(depot, *route) for (depot, _), route in self.routes.items()]
        relaxed = self._program(routes, False)
        if not relaxed.solve(run) or relaxed.value > upper - 1e-6:
            return []
        reduced = np.array(relaxed.highs.getSolution().col_dual)
        order = np.argsort(reduced, kind="stable")[:MOST_COLUMNS]
        routes = [routes[index] for index in order[reduced[order] < upper - relaxed.value]]
        found: list[Array] = []
        options = {
            "objective_bound": upper - 1e-6,
            "mip_max_nodes": 300,
            "mip_allow_restart": False,
        }
        self._program(routes, True).solve_integer(run, found.append, **options)
        chosen = [routes[index] for index in np.flatnonzero(found[-1] > 0.5)] if found else []
        return (
            [(depot, path) for depot, _, path in chosen]
            if sum(r[1] for r in chosen) < upper - 1e-6
            else []
        )

    def _program(self, routes: list[tuple[int, float, list[int]]], integer: bool) -> Program:
        program, fleets = Program(), np.diff(self.rules.fleets)
        program.add_rows([([], 0.0)] * self.customers, low=1, high=1)
        program.add_rows([([], 0.0)] * len(fleets), high=fleets)
        entries = [
            ([*(c - 1 for c in path), self.customers + depot], 1.0) for depot, _, path in routes
        ]
        program.add_columns([length for _, length, _ in routes], entries=entries, integer=integer)
        return program
