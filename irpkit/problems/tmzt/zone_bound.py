"""One zone's legs as a routing problem of their own, once the supply points' duals are given."""

import math

import numpy as np

from irpkit.core.distances import Array, shortest_from
from irpkit.core.jit import table
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.problems.tmzt.arrays import Network
from irpkit.proofs.column_generation import Cover
from irpkit.proofs.cuts import no_cuts, vehicles_for
from irpkit.proofs.network import SITE, along, costed, padded, returns
from irpkit.proofs.network import Network as Graph


class ZoneBound:
    """Time counts from the end of loading. The best `paths` and the `cuts` outlast a change of duals."""

    def __init__(self, network: Network, supply: int) -> None:
        self.supply, self.count = supply, len(network.zones[supply])
        self.graph, (self.last, self.moves) = _graph(network, supply), _endings(network, supply)
        self.big_m = 3 * self.graph.cost.max() + network.moves.starting.max() + self.moves[:, 0].max() + 1
        self.bounded = False  # whether `bound` has been called
        self.paths, self.cuts = padded([]), no_cuts(self.count + 1)

    def simple_bound(self, duals: Array) -> float:
        """The cheapest arc into each customer, plus the cheapest starts and ends of the legs needed."""
        cost, _, sites, capacity = self.graph
        reached = (sites["ready"] + sites["service"])[:, None] <= self.last
        ends = np.where(reached, self.moves - duals, math.inf).min(axis=1)[1:] + duals[self.supply]
        inward = (cost + np.diag(np.full(len(cost), math.inf))).min(axis=0)[1:]
        legs = np.cumsum(np.sort(cost[0, 1:] - inward) + np.sort(ends))
        fewest = int(vehicles_for(sites["demand"].sum(), capacity + TOLERANCE))
        return float(inward.sum() + legs[fewest - 1 :].min())

    def _fleets(self, duals: Array) -> list[Graph]:
        """One fleet for legs that may end at any time, and one for each cheaper target with a deadline."""
        moves, horizon = self.moves - duals + duals[self.supply], self.graph.sites["due"][0]
        any_time = np.where(self.last >= horizon, moves, math.inf).min(axis=1)
        better = (self.last >= 0) & (moves < any_time[:, None])
        ends = [(any_time, np.full(len(moves), horizon))]
        ends += [(moves[:, target], self.last[:, target]) for target in np.flatnonzero(better.any(axis=0))]
        graphs = []
        for costs, last in ends:
            cost, travel, sites = (part.copy() for part in self.graph[:3])
            sites["due"][0] = min(horizon, last.max())
            cost[1:, 0], travel[1:, 0] = costs[1:], np.maximum(0, sites["due"][0] - last[1:])
            sites["back"] = shortest_from(travel.T, 0)
            graphs.append(Graph(cost, travel, sites, self.graph.capacity))
        return graphs

    def bound(self, duals: Array, run: Run) -> float:
        """A bound by column generation. Each call after the first adds a round of cuts."""
        graphs = self._fleets(duals)
        alone = run.aside(max(1e-6, min(1e9, run.remaining)))
        cover = Cover(graphs, [self.count] * len(graphs), self.big_m)
        again = self.bounded
        self.bounded = True
        master = cover.master
        for fleet, graph in enumerate(graphs):
            in_time = returns(graph, self.paths) <= graph.sites["due"][0] + TOLERANCE
            master.add(costed(graph, fleet, self.paths[in_time]))
        master.cut(self.cuts.take(~self.cuts.members[:, 1:].all(axis=1) | (self.cuts.limits < 0)))
        cover.slack = 0.0 if again else 0.1
        cut_rounds = 1 if again else 0
        for rounds_done in range(cut_rounds + 1):
            if not cover.converge(alone):
                break
            order = np.argsort(master.program.reduced_costs[master.columns[self.count :]], kind="stable")
            self.paths = np.unique(master.routes.paths[self.count + order[: 4 * self.count]], axis=0)
            self.cuts = master.cuts
            if rounds_done == cut_rounds or not cover.tighten():
                break
        return alone.bound

    def costs(self) -> Array:
        """By path and target, the cost of the leg and its move, without duals."""
        lasts = self.paths[np.arange(len(self.paths)), (self.paths > 0).sum(axis=1) - 1]
        times = returns(self.graph, self.paths)[:, None]
        moves = np.where(times <= self.last[lasts], self.moves[lasts], math.inf)
        return along(self.graph.cost, self.paths)[:, None] + moves


def _graph(network: Network, supply: int) -> Graph:
    """The zone as column generation takes it. The way back to site 0 is left free, for `_fleets` to set."""
    travel, customers = network.zone_matrix(supply), network.sites[network.zones[supply]]
    travel[:, 0] = 0
    sites = table(len(travel), SITE)
    for name in customers.dtype.names:
        sites[name][1:] = customers[name] - network.leaves[supply] * (name in ("ready", "due"))
    sites["ready"] = np.maximum(0, sites["ready"])
    longest = sites["ready"].max() + sites["service"].sum() + travel.max(axis=1).sum()
    sites["due"][0] = min(longest, (sites["due"] + sites["service"]).max() + TOLERANCE)
    sites["due"] = np.minimum(sites["due"], sites["due"][0])
    return Graph(travel.copy(), travel, sites, min(network.capacity, float(sites["demand"].sum())))


def _endings(network: Network, supply: int) -> tuple[Array, Array]:
    """By site and target: the latest time to leave for it, and a lower bound on the move's cost.

    A waiting station is counted only where even the latest departure would come too early.
    """
    moves, rows = network.moves, np.concatenate([network.zones[supply][:1], network.zones[supply]])
    direct, via, sites = moves.direct[rows], moves.via[rows], network.sites[rows]
    latest = (sites["due"] + sites["service"])[:, None]
    waits = (latest + direct < moves.opens - moves.max_wait - 2 * TOLERANCE) & (network.targets > 0)
    last = moves.opens - np.where(waits, via, np.minimum(direct, via)) + 2 * TOLERANCE
    last[:, (moves.opens <= moves.opens[supply])] = -math.inf
    last[:, 0] = math.inf
    shortest = np.minimum(direct, np.where(network.targets > 0, via, math.inf))
    return last - network.leaves[supply], np.where(waits, moves.factor * via, shortest)
