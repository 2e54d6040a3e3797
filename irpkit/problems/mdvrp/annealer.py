"""A plan under annealing: the kernel's arrays, and what Python does with them."""

import math
from typing import Any, Self

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import state_table
from irpkit.core.model import NEVER
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import new_search, search_of
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.operators import Operators, Selector
from irpkit.heuristics.routes import Routes, empty_routes, in_a_row, leave_waiting, list_visits
from irpkit.heuristics.warm_start import longest_paths
from irpkit.problems.mdvrp.anneal import TALLY, adopt, anneal
from irpkit.problems.mdvrp.arrays import ROUTE, Rules, empty_plan
from irpkit.problems.mdvrp.model import Instance, Solution
from irpkit.problems.mdvrp.savings import savings

WINDOWED = 0.6  # factor on the share of descents under windows, which make them slow
TIMED = 0.4  # factor on the descent's price of overload where time binds too, and room is worth less


class Annealer:
    def __init__(self, plan: Routes, rules: Rules, work: Search, selector: Selector, tally: Any) -> None:
        self.plan, self.rules, self.work, self.tally = plan, rules, work, tally
        self.selector, self.count = selector, len(plan.removed)
        self.lists = np.zeros((2, 1 << self.count.bit_length()), np.int64)
        tally["best"] = math.inf
        tally["length"] = tally["overloaded"] = tally["late"] = tally["unkept"] = 0

    @classmethod
    def start(
        cls,
        instance: Instance,
        distances: Distances,
        operators: Operators,
        seed: int,
        given: Solution | None = None,
    ) -> Self:
        """From the given plan or the savings plan. Iteration 0 inserts the customers that it lacks."""
        (plan, rules), parameters = empty_plan(instance, distances), operators.parameters
        nodes, tally = plan.nodes[: len(instance.customers)], state_table(TALLY, parameters)
        orders = [np.zeros(len(nodes)), *4 * [-nodes["demand"]]]
        if rules.windows:
            orders += 2 * [nodes["due"] - nodes["ready"]] + [nodes["ready"], -nodes["due"]]
        if rules.windows:
            tally["descent"] *= WINDOWED
        if rules.windows or rules.horizon < NEVER:
            tally["descent_price"] *= TIMED
        tally["load_penalty"], tally["warp_penalty"] = rules.penalties[0]
        tally["demand"] = nodes["demand"].mean() or 1.0
        selector = Selector(operators, np.arange(len(nodes)), plan.nodes["place"][len(nodes) :])
        made = cls(
            plan, rules, new_search(plan, rules, parameters, seed, orders, distances), selector, tally
        )
        made.adopt(*(_fitted(given, rules) if given else savings(plan, rules, made.work, distances)))
        leave_waiting(plan)
        return made

    @property
    def best(self) -> float:
        return float(self.tally["best"][0])

    def anneal(self, part: Slice) -> int:
        with self.selector.spinning() as wheel:
            return anneal(self.plan, self.rules, self.work, wheel, self.tally, self.lists, part)

    def adopt(self, stops: Array, sizes: Array) -> None:
        """Take over a plan, given as its routes' customers in a row and each route's size."""
        adopt(self.plan, self.rules, self.work, self.tally, self.lists, stops, sizes)

    def listed(self, best: bool = False) -> tuple[Array, Array]:
        """The current or the best plan, as `adopt` takes it."""
        stops, sizes = np.zeros(self.count, np.int64), np.zeros(len(self.plan.routes), np.int64)
        list_visits(self.work.best if best else self.plan.nodes["next"].copy(), stops, sizes)
        return stops, sizes

    def part(self, customers: Array, routes: Array, seed: int) -> "Annealer":
        """An annealer of its own for some routes, in rising order, and their customers, route by route."""
        whole, work, count = self.plan, self.work, len(customers)
        nodes = whole.nodes[np.concatenate([customers, self.count + routes])]
        plan, state = empty_routes(whole.roads, nodes, count, ROUTE), work.state.copy()
        state["seed"], fleets = 0, np.searchsorted(routes, self.rules.fleets)
        rules = self.rules._replace(fleets=fleets, penalties=self.rules.penalties.copy())
        depots, keys = work.depots[customers], work.keys.take(customers, axis=1)
        own = search_of(plan, rules, state, seed, *_among(work, customers), depots, keys)
        selector = Selector(self.selector.operators, customers, nodes["place"][count:], alone=True)
        made = Annealer(plan, rules, own, selector, self.tally.copy())
        made.adopt(np.arange(count), whole.routes["size"][routes].astype(np.int64))
        return made


def _fitted(given: Solution, rules: Rules) -> tuple[Array, Array]:
    """As much of a plan as the depots have vehicles for, as `adopt` takes it."""
    paths, served = [], set[int]()
    for depot, vehicles in enumerate(np.diff(rules.fleets).tolist(), 1):
        own = longest_paths((r.customers for r in given.routes if r.depot == depot), vehicles, served)
        paths += own + (vehicles - len(own)) * [[]]
    stops, sizes = in_a_row(paths)
    return stops - 1, sizes


def _among(work: Search, customers: Array) -> tuple[Array, Array]:
    """The customers' lists, renumbered and without strangers. A list that is too short repeats its end."""
    number = np.full(len(work.neighbours), -1, np.int32)
    number[customers] = np.arange(len(customers))
    near = number[work.neighbours[customers, :50]]
    near[:, -1] = np.where((near < 0).all(axis=1), np.roll(number[customers], 1), near[:, -1])
    counts = (near >= 0).sum(axis=1)
    columns = np.minimum(np.arange(near.shape[1]), counts[:, None] - 1)
    chosen = np.flatnonzero(near >= 0)[(counts.cumsum() - counts)[:, None] + columns]
    return near.take(chosen).astype(np.uint32), work.spans[customers, :50].take(chosen)
