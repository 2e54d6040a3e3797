"""One zone's legs, as a multi-depot problem for the ruin and recreate of `heuristics`.

Each possible leg, or *slot*, is a depot with one vehicle: it starts at the supply point, and the way "back"
to it is the move to that leg's target. So legs are shaped to end near their targets, and in time.
"""

import math
from typing import Any

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import fields, state_table, table
from irpkit.core.model import NEVER
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import new_search
from irpkit.heuristics.arcs import Roads
from irpkit.heuristics.operators import Operators, Selector
from irpkit.heuristics.routes import empty_routes, new_nodes, preset, visits
from irpkit.problems.tmzt.anneal import STATE, anneal
from irpkit.problems.tmzt.arrays import Network
from irpkit.problems.tmzt.rules import NODE, ROUTE, Rules

ALONE = -1  # the target of a leg that is routed without regard to what follows


class Zone:
    def __init__(
        self, network: Network, supply: int, operators: Operators, seed: int, slots: int, legs: list[Any]
    ) -> None:
        """`legs` are a first plan, in the zone's numbers from 1. With 0 `slots`, the demand sets them."""
        self.network, self.supply, self.customers = network, supply, network.zones[supply]
        count, sites = len(self.customers), network.sites[self.customers]
        fewest = math.ceil(sites["demand"].sum() / network.capacity)
        self.slots = slots = min(count, max(len(legs), slots or fewest + fewest // 4 + 3))
        rows = np.concatenate([np.zeros(slots, int), 1 + np.arange(count)])
        distance = np.ascontiguousarray(network.zone_matrix(supply)[np.ix_(rows, rows)])
        nodes = new_nodes(slots + np.arange(count), np.arange(slots), NODE)
        self.plan = plan = empty_routes(Roads(distance, distance.T.copy()), nodes, count, ROUTE)
        for name in sites.dtype.names:
            plan.nodes[name][:count] = sites[name]
        plan.nodes["customer"] = [*self.customers, *slots * [-1]]
        plan.nodes["leave"][count:], plan.nodes["latest"][count:] = network.leaves[supply], NEVER
        plan.routes["target"] = ALONE
        plan.saved_nodes[:], plan.saved_routes[:] = plan.nodes, plan.routes
        state, penalties = state_table(STATE, operators.parameters), table(1, fields("load warp miss"))
        state["mean_demand"] = sites["demand"].mean() or 1.0
        self.queue = np.zeros(1 << count.bit_length(), np.int64)
        self.rules = Rules(np.arange(slots + 1), True, network.moves, network.capacity, penalties)
        orders = [sites["due"], *3 * [-sites["demand"]], sites["due"] - sites["ready"], -sites["ready"]]
        self.work = new_search(plan, self.rules, state, seed, orders, Distances(distance))
        if network.instance.matrix is None:  # the zone's matrix comes from coordinates
            state["shortcuts"] = False
        self.selector = Selector(operators, self.customers, np.full(slots, supply))
        preset(plan, legs)
        self.iteration, self.feasible = 0, False
        # For each leg of the best plan: its last customer, when it leaves there, and its length so far.
        self.ends = table(slots, fields("last", "i8") + fields("end length"))

    def aim(self, targets: Array, openings: Array, miss_penalty: float, closed: bool = True) -> None:
        """Give each slot a target, and a cost for being used at all."""
        plan, moves, slots = self.plan, self.network.moves, self.slots
        pairs = np.ix_(self.customers, np.maximum(0, targets))
        direct, via = moves.direct[pairs], moves.via[pairs]
        usual = np.where((targets > 0) & (via < NEVER), moves.factor * via, direct)
        home = closed * plan.roads.out[:1, slots:].T
        plan.roads.out[slots:, :slots] = np.where(targets == ALONE, home, usual)
        plan.roads.into[:slots, slots:] = plan.roads.out[slots:, :slots].T
        plan.routes["target"], plan.routes["opening"] = targets, openings
        self.rules.penalties["miss"] = miss_penalty

    def anneal(self, count: int, progress: float) -> None:
        part = Slice(self.iteration, self.iteration + count, 0.0, progress, 0.0)
        with self.selector.kernel_call() as wheel:
            anneal(
                self.plan, self.rules, self.work, wheel, self.selector.offers, self.ends, self.queue, part
            )
        self.iteration += count
        self.feasible |= self.work.state["best"][0] < math.inf

    def paths(self, successors: Array) -> list[list[int]]:
        paths = visits(successors, len(self.customers))
        return [self.customers[np.array(path) - 1].tolist() for path in paths if path]
