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

    tails: Array  # by arc, the place that it leaves
    heads: Array  # and the place that it reaches
    copy: Array  # which copy of a depot's arc it is, from 0: the paper's m - 1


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


class Network(NamedTuple):
    """The residual network. An arc has a forward *slot* at its tail, and a backward one at its head."""

    starts: Array  # by node, its first slot; the slots are sorted by node
    leads: Array  # by slot, the node at the other end
    twins: Array  # by slot, the arc's other slot


class Routing:
    """ROU′ (35)-(42): a minimum-cost circulation of vehicles, with the depot split into two nodes."""

    def __init__(self, data: Data, arcs: Arcs, most: Array) -> None:
        places, self.data, self.count = len(data.tank), data, len(arcs.tails)
        self.tails = np.concatenate([arcs.tails, np.arange(1, places), [places]])
        self.heads = np.concatenate([arcs.heads, np.full(places - 1, places), [0]])
        self.most = np.concatenate([most, np.full(places, data.vehicles)]).astype(np.int64)
        ends = np.concatenate([self.tails, self.heads])
        self.order = np.argsort(ends, kind="stable")
        slots = np.argsort(self.order)
        self.against, twins = slots[len(self.tails) :], np.roll(slots, len(self.tails))[self.order]
        starts = np.searchsorted(ends[self.order], np.arange(places + 2))
        self.network = Network(*(x.astype(np.uint32) for x in (starts, ends[self.order][twins], twins)))

    def solve(self, costs: Array) -> tuple[float, Array]:
        """The least cost with fixed costs and returns, and the vehicles on each arc."""
        total, flows, nodes = 0.0, [], len(self.network.starts) - 1
        for period, fixed in enumerate(self.data.fixed):
            cost = np.concatenate([costs[period], self.data.back[1:], [fixed]])
            flow = np.where(cost < 0, self.most, 0)
            excess = np.bincount(self.heads, flow, nodes) - np.bincount(self.tails, flow, nodes)
            slot_cost = np.append(cost, -cost)[self.order]
            room = np.append(self.most - flow, flow)[self.order]
            open_cost = np.where(room > 0, slot_cost, math.inf)
            circulate(self.network, slot_cost, room, open_cost, excess, np.zeros((4, nodes)))
            total += cost @ room[self.against]
            flows.append(room[self.against[: self.count]])
        return total, np.array(flows)


@kernel
def circulate(
    network: Network, slot_cost: Array, room: Array, open_cost: Array, excess: Array, scratch: Array
) -> None:
    """Successive shortest paths, from a flow that saturates the arcs of negative cost.

    By slot, `room` is the residual capacity, and `open_cost` is `slot_cost` while there is room, or else
    infinite.
    """
    starts, leads, twins = network
    potential, reach, via, done = scratch[0], scratch[1], scratch[2], scratch[3]
    nodes = len(excess)
    for source in range(nodes):
        while excess[source] > 0.5:
            for node in range(nodes):
                reach[node], done[node] = math.inf, 0
            reach[source], sink = 0.0, source
            while excess[sink] > -0.5:
                done[sink], so_far, level = math.inf, reach[sink], potential[sink]
                for slot in range(starts[sink], starts[sink + 1]):
                    there = leads[slot]
                    length = so_far + (open_cost[slot] + level - potential[there])
                    if length < reach[there] and not done[there]:
                        reach[there], via[there] = length, slot
                least = math.inf
                for node in range(nodes):
                    if reach[node] + done[node] < least:
                        least, sink = reach[node], node
            for node in range(nodes):
                potential[node] += min(reach[node], reach[sink])
            amount = int(min(excess[source], -excess[sink]))
            for sending in range(2):
                node = sink
                while node != source:
                    slot, twin = int(via[node]), twins[int(via[node])]
                    if sending:
                        room[slot], room[twin] = room[slot] - amount, room[twin] + amount
                        open_cost[slot] = slot_cost[slot] if room[slot] else math.inf
                        open_cost[twin] = slot_cost[twin]
                    else:
                        amount = min(amount, room[slot])
                    node = int(leads[twin])
            excess[source] -= amount
            excess[sink] += amount
