"""A plan under annealing: the kernel's arrays, and what Python does with them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import state_table
from irpkit.core.model import NEVER
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import new_search, search_of
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.operators import Operators, Selector
from irpkit.heuristics.routes import Routes, empty_routes, flattened, leave_waiting, list_visits
from irpkit.heuristics.warm_start import longest_paths
from irpkit.problems.mdvrp.anneal import STATE, adopt, anneal
from irpkit.problems.mdvrp.arrays import ROUTE, Rules, empty_plan
from irpkit.problems.mdvrp.model import Instance, Solution
from irpkit.problems.mdvrp.savings import savings

MOST_WINDOWED = 0.6  # the highest `descent` under windows, where only plain iterations reach some plans
TIMED = 0.4  # the factor on `descent_price` where time limits the routes too, and capacity matters less


class Annealer:
    def __init__(self, plan: Routes, rules: Rules, work: Search, selector: Selector) -> None:
        self.plan, self.rules, self.work, self.selector = plan, rules, work, selector
        self.count, self.state = len(plan.removed), work.state
        self.lists = np.zeros((2, 1 << self.count.bit_length()), np.int64)
        self.state["best"] = math.inf
        self.state["cost"] = self.state["overloaded"] = self.state["late"] = self.state["unkept"] = 0

    @classmethod
    def start(cls, instance: Instance, distances: Distances, operators: Operators) -> Self:
        """From the run's start or the savings plan. Iteration 0 inserts the customers that it lacks."""
        (plan, rules), run = empty_plan(instance, distances), operators.run
        nodes, state = plan.nodes[: len(instance.customers)], state_table(STATE, operators.parameters)
        orders = [np.zeros(len(nodes)), *4 * [-nodes["demand"]]]
        if rules.windows:
            orders += 2 * [nodes["due"] - nodes["ready"]] + [nodes["ready"], -nodes["due"]]
            state["descent"] = np.minimum(state["descent"], MOST_WINDOWED)
        if rules.windows or rules.horizon < NEVER:
            state["descent_price"] *= TIMED
        state["load_penalty"], state["warp_penalty"] = rules.penalties[0]
        state["mean_demand"] = nodes["demand"].mean() or 1.0
        selector = Selector(operators, np.arange(len(nodes)), plan.nodes["place"][len(nodes) :])
        made = cls(plan, rules, new_search(plan, rules, state, run.seed, orders, distances), selector)
        routes = _fitted(run.start, rules) if run.start else savings(plan, rules, made.work, distances)
        made.adopt_routes(routes)
        leave_waiting(plan)
        return made

    @property
    def best(self) -> float:
        return float(self.state["best"][0])

    def anneal(self, part: Slice) -> int:
        with self.selector.kernel_call() as wheel:
            return anneal(self.plan, self.rules, self.work, wheel, self.selector.offers, self.lists, part)

    def adopt(self, stops: Array, sizes: Array) -> None:
        """Take over a plan, given as the `flattened` paths of all vehicles."""
        adopt(self.plan, self.rules, self.work, self.lists, stops, sizes)

    def adopt_routes(self, routes: Iterable[tuple[int, Sequence[int]]]) -> None:
        """Take over pairs of a depot, from 0, and its customers, from 1, while that depot has vehicles."""
        paths: list[Sequence[int]] = [()] * len(self.plan.routes)
        free = self.rules.fleets.tolist()
        for depot, path in routes:
            if free[depot] < self.rules.fleets[depot + 1]:
                paths[free[depot]], free[depot] = path, free[depot] + 1
        self.adopt(*flattened(paths))

    def listed(self, best: bool = False) -> tuple[Array, Array]:
        """The current plan or the incumbent, as `adopt` takes it."""
        stops, sizes = np.zeros(self.count, np.int64), np.zeros(len(self.plan.routes), np.int64)
        list_visits(self.work.best if best else self.plan.nodes["next"].copy(), stops, sizes)
        return stops, sizes

    def part(self, customers: Array, routes: Array, seed: int) -> "Annealer":
        """An annealer of its own for some routes, in rising order, and their customers, route by route."""
        whole, work, count = self.plan, self.work, len(customers)
        nodes = whole.nodes[np.concatenate([customers, self.count + routes])]
        plan, state = empty_routes(whole.roads, nodes, count, ROUTE), self.state.copy()
        state["centre"], fleets = 0, np.searchsorted(routes, self.rules.fleets)
        rules = self.rules._replace(fleets=fleets)
        rules = rules._replace(penalties=rules.penalties.copy(), lanes=rules.lanes.copy())
        lists = *_among(work, customers), work.depots[customers], work.keys.take(customers, axis=1)
        selector = Selector(self.selector.operators, customers, nodes["place"][count:], alone=True)
        made = Annealer(plan, rules, search_of(plan, rules, state, seed, lists), selector)
        made.adopt(np.arange(count), whole.routes["size"][routes].astype(np.int64))
        return made


def _fitted(given: Solution, rules: Rules) -> Iterator[tuple[int, list[int]]]:
    """As much of a plan as the depots have vehicles for, as `adopt_routes` takes it."""
    served = set[int]()
    for depot, vehicles in enumerate(np.diff(rules.fleets).tolist()):
        own = (route.customers for route in given.routes if route.depot == depot + 1)
        yield from ((depot, path) for path in longest_paths(own, vehicles, served))


def _among(work: Search, customers: Array) -> tuple[Array, Array]:
    """The neighbours and spans within a region, renumbered. A list that is too short repeats its end."""
    number = np.full(len(work.neighbours), -1, np.int32)
    number[customers] = np.arange(len(customers))
    near = number[work.neighbours[customers, :50]]
    near[:, -1] = np.where((near < 0).all(axis=1), np.roll(number[customers], 1), near[:, -1])
    counts = (near >= 0).sum(axis=1)
    columns = np.minimum(np.arange(near.shape[1]), counts[:, None] - 1)
    chosen = np.flatnonzero(near >= 0)[(counts.cumsum() - counts)[:, None] + columns]
    return near.take(chosen).astype(np.uint32), work.spans[customers, :50].take(chosen)
