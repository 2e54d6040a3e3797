"""A removal operator in the ALNS package (Wouda and Lan, 2023), for a problem with one depot.

That package leaves the plan and its repair to the user. Both are written twice here: with lists, as most
users would, and with numpy, which is the fastest way that we found without compiling.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
from alns import ALNS
from alns.accept import SimulatedAnnealing
from alns.select import RandomSelect
from alns.stop import MaxIterations

from irpkit.core.distances import nearest


class Lists:
    """Routes as lists of places, with the depot, 0, at both ends."""

    def __init__(self, data: Any) -> None:
        self.data, self.routes, self.waiting = data, list[list[int]](), list(range(1, len(data.demand)))

    def objective(self) -> float:
        arcs = self.data.rows
        return sum(arcs[a][b] for route in self.routes for a, b in zip(route, route[1:], strict=False))

    def without(self, customers: list[int]) -> "Lists":
        made, gone = Lists(self.data), set(customers)
        kept = ([place for place in route if place not in gone] for route in self.routes)
        made.routes, made.waiting = [route for route in kept if len(route) > 2], customers
        return made

    def repair(self, rng: np.random.Generator) -> "Lists":
        arcs, demand = self.data.rows, self.data.demand.tolist()
        loads = [sum(demand[place] for place in route) for route in self.routes]
        for c in rng.permutation(self.waiting).tolist():
            row, least, where = arcs[c], 2 * arcs[c][0], None
            for number, route in enumerate(self.routes):
                if loads[number] + demand[c] <= self.data.capacity:
                    for index in range(1, len(route)):
                        a, b = route[index - 1], route[index]
                        if (cost := row[a] + row[b] - arcs[a][b]) < least:
                            least, where = cost, (number, index)
            if where is None:
                self.routes.append([0, c, 0])
                loads.append(demand[c])
            else:
                self.routes[where[0]].insert(where[1], c)
                loads[where[0]] += demand[c]
        return self

    def paths(self) -> list[list[int]]:
        return [route[1:-1] for route in self.routes]


class Arrays:
    """For each node its successor, the arc to that, and its route. The first nodes are the depots."""

    def __init__(self, data: Any) -> None:
        self.data, self.fleet, count = data, data.fleet, len(data.demand) - 1
        self.place = np.append(np.zeros(self.fleet, int), 1 + np.arange(count))
        self.next, self.previous = np.arange(len(self.place)), np.arange(len(self.place))
        self.route, self.arc = np.minimum(self.next, self.fleet), np.zeros(len(self.place))
        self.room = np.append(np.full(self.fleet, data.capacity), -np.inf)  # the last holds those who wait
        self.matrix, self.waiting = data.matrix[np.ix_(self.place, self.place)], list(range(1, count + 1))

    def objective(self) -> float:
        return self.arc.sum()

    def link(self, a: int, b: int) -> None:
        self.next[a], self.previous[b], self.arc[a] = b, a, self.matrix[a, b]

    def without(self, customers: list[int]) -> "Arrays":
        made = object.__new__(Arrays)
        changing = {
            name: getattr(self, name).copy() for name in ("next", "previous", "route", "arc", "room")
        }
        vars(made).update(vars(self), waiting=customers, **changing)
        for c in customers:
            node = c - 1 + self.fleet
            made.link(made.previous[node], made.next[node])
            made.room[made.route[node]] += self.data.demand[c]
            made.route[node] = self.fleet
        return made

    def repair(self, rng: np.random.Generator) -> "Arrays":
        for c in rng.permutation(self.waiting).tolist():
            row, demand = self.matrix[node := c - 1 + self.fleet], self.data.demand[c]
            costs = row + row[self.next] - self.arc
            costs[self.room[self.route] < demand] = np.inf
            after = costs.argmin()
            self.link(node, self.next[after])
            self.link(after, node)
            self.route[node] = self.route[after]
            self.room[self.route[node]] -= demand
        return self

    def paths(self) -> list[list[int]]:
        paths: list[list[int]] = [[] for _ in range(self.fleet)]
        for route, path in enumerate(paths):
            node = route
            while (node := self.next[node]) != route:
                path.append(int(self.place[node]))
        return list(filter(None, paths))


def in_alns(instance: Any, seed: int, iterations: int, state: Any, operator: Any) -> tuple[Any, float]:
    """Anneal with irpkit's `operator` and greedy insertion. Returns the plan and the seconds."""
    places, customers = range(len(instance.places)), instance.customers
    rows = [[instance.distance(a, b) for b in places] for a in places]
    demand = np.array([0, *(customer.demand for customer in customers)])
    fleet = int(1.5 * demand.sum() / instance.capacity) + 2
    data = SimpleNamespace(
        rows=rows, matrix=np.array(rows), demand=demand, capacity=instance.capacity, fleet=fleet
    )
    view = SimpleNamespace(x=np.array([c.x for c in customers]), y=np.array([c.y for c in customers]))
    view.neighbours = nearest(data.matrix[1:, 1:], 100).astype(int)
    search = ALNS(rng := np.random.default_rng(seed))
    search.add_destroy_operator(
        lambda plan, rng: plan.without((1 + operator(view, rng.integers(len(customers)))).tolist())
    )
    search.add_repair_operator(lambda plan, rng: plan.repair(rng))
    first = state(data).repair(rng)
    hot = 0.5 * first.objective() / len(customers)
    rule = SimulatedAnnealing(hot, hot / 50, 50 ** (-1 / iterations))
    result = search.iterate(first, RandomSelect(1, 1), rule, MaxIterations(iterations))
    return result.best_state.paths(), result.statistics.total_runtime
