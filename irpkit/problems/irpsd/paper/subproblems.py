"""Section 4.2: the inventory program INV and the routing flow ROU. Arrays go by period, then arc."""

import math
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.jit import kernel
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import Data
from irpkit.problems.irpsd.inventory import with_stocks

MOST_ARCS = 3_000_000


class Arcs(NamedTuple):
    """First the depot's arcs, `copies` to each customer, then all arcs between customers."""

    tails: Array
    heads: Array
    copy: Array  # m - 1 for an arc from the depot


def arcs_of(data: Data, copies: int) -> Arcs:
    count = len(data.tank) - 1
    if count * (count + copies) * len(data.fixed) > MOST_ARCS:
        raise InputError(f"the paper's model would have over {MOST_ARCS:,} arcs; use `search` and `bound`")
    tails, heads = np.nonzero(~np.eye(count, dtype=bool))
    first = np.repeat(np.arange(1, count + 1), copies)
    copy = np.concatenate([np.tile(np.arange(copies), count), 0 * tails])
    return Arcs(np.concatenate([0 * first, tails + 1]), np.concatenate([first, heads + 1]), copy)


class Inventory:
    """INV (31): built once, and solved again from its last basis whenever the costs change."""

    def __init__(self, data: Data, arcs: Arcs, most: Array) -> None:
        self.program, balance = with_stocks(data)
        self.program.set(simplex_strategy=4)  # primal, since the last flows stay feasible
        # Implied by (7) and (22b), which no subproblem sees together.
        fleets = self.program.empty_rows(len(balance), high=data.vehicles * data.capacity)
        nodes = self.program.empty_rows(balance.shape, 0, 0)  # (20)
        deliveries = [(pair, (1, -1)) for pair in zip(balance.flat, nodes.flat, strict=True)]
        self.program.add_columns(np.zeros(balance.size), entries=deliveries)
        ends = list(zip(arcs.tails.tolist(), arcs.heads.tolist(), strict=True))
        entries = [
            ([rows[head], rows[tail]], (1, -1)) if tail else ([rows[head], fleet], (1, 1))
            for rows, fleet in zip(nodes.tolist(), fleets.tolist(), strict=True)
            for tail, head in ends
        ]
        self.columns = self.program.add_columns(np.zeros((len(balance), len(ends))), 0, most, entries)

    def solve(self, costs: Array, run: Run) -> tuple[float, Array] | None:
        self.program.set_costs(self.columns, costs)
        if not self.program.solve(run):
            return None
        return self.program.value, self.program.values[self.columns].round(9)


class Routing:
    """ROU′ (35)-(42): a least-cost circulation of vehicles, the depot split in two."""

    def __init__(self, data: Data, arcs: Arcs, most: Array) -> None:
        places, self.data, self.count = len(data.tank), data, len(arcs.tails)
        self.tails = np.concatenate([arcs.tails, np.arange(1, places), [places]])
        self.heads = np.concatenate([arcs.heads, np.full(places - 1, places), [0]])
        self.most = np.concatenate([most, np.full(places, data.vehicles)]).astype(np.int64)
        ends = np.concatenate([self.tails, self.heads])
        self.order = np.argsort(ends, kind="stable")
        self.starts = np.searchsorted(ends[self.order], np.arange(places + 2))

    def solve(self, costs: Array) -> tuple[float, Array]:
        """The least cost with fixed costs and returns, and the vehicles on each arc."""
        total, flows, nodes = 0.0, [], len(self.starts) - 1
        for period, fixed in enumerate(self.data.fixed):
            cost = np.concatenate([costs[period], self.data.back[1:], [fixed]])
            flow = np.where(cost < 0, self.most, 0)
            excess = np.bincount(self.heads, flow, nodes) - np.bincount(self.tails, flow, nodes)
            network = self.tails, self.heads, self.most, self.order, self.starts
            circulate(*network, cost, flow, excess, np.zeros((4, nodes)))
            total += cost @ flow
            flows.append(flow[: self.count])
        return total, np.array(flows)


@kernel
def circulate(
    tails: Array,
    heads: Array,
    most: Array,
    order: Array,
    starts: Array,
    cost: Array,
    flow: Array,
    excess: Array,
    scratch: Array,
) -> None:
    """Successive shortest paths, from a flow that fills the arcs of negative cost.

    `order` lists each node's arcs from starts[node]; arc a appears as a + len(tails) at its head.
    """
    potential, reach, via, done = scratch[0], scratch[1], scratch[2], scratch[3]
    arcs, nodes = len(tails), len(excess)
    for source in range(nodes):
        while excess[source] > 0.5:
            for node in range(nodes):
                reach[node], done[node] = math.inf, 0
            reach[source], sink = 0.0, source
            while excess[sink] > -0.5:
                done[sink] = 1
                for index in range(starts[sink], starts[sink + 1]):
                    forward = order[index] < arcs
                    arc = order[index] if forward else order[index] - arcs
                    there = heads[arc] if forward else tails[arc]
                    if not done[there] and (flow[arc] < most[arc] if forward else flow[arc] > 0):
                        length = (cost[arc] if forward else -cost[arc]) + potential[sink] - potential[there]
                        if reach[sink] + length < reach[there]:
                            reach[there], via[there] = reach[sink] + length, order[index]
                least = math.inf
                for node in range(nodes):
                    if not done[node] and reach[node] < least:
                        least, sink = reach[node], node
            for node in range(nodes):
                potential[node] += min(reach[node], reach[sink])
            amount = int(min(excess[source], -excess[sink]))
            for sending in range(2):
                node = sink
                while node != source:
                    forward = via[node] < arcs
                    arc = int(via[node]) if forward else int(via[node]) - arcs
                    if sending:
                        flow[arc] += amount if forward else -amount
                    else:
                        amount = min(amount, most[arc] - flow[arc] if forward else flow[arc])
                    node = tails[arc] if forward else heads[arc]
            excess[source] -= amount
            excess[sink] += amount
