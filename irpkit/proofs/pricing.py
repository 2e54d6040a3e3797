"""Finding routes that improve the master: roughly, carefully, or exactly and with a proof."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, nearest
from irpkit.core.jit import kernel
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.completion import LOAD, TIME, binding, completions
from irpkit.proofs.cuts import Tolls, tolls_of
from irpkit.proofs.labelling import Labeller, Rigour
from irpkit.proofs.master import Duals
from irpkit.proofs.network import Network, Routes, costed, joined, padded

ROUGH, CAREFUL, EXACT = range(3)  # efforts
ARCS = 12, 25  # at each customer, for the first two
MOST_ROUTES, MOST_LABELS = 150, 600_000  # for one fleet at a time


class Shortfall(NamedTuple):
    """The least reduced cost of a fleet's routes, and the least for a unit of load. Neither is above 0."""

    by_route: float
    by_load: float


class Pricer:
    """For fleets whose networks differ only at the depot."""

    def __init__(self, networks: Sequence[Network]) -> None:
        self.networks, first = networks, networks[0]
        self.labeller = Labeller(first.cost + first.travel, 12 if len(first.sites) <= 13 else 8)
        self.useful = np.zeros(first.cost.shape, np.bool_)  # arcs of routes that exact pricing has found
        trips = np.array([network.cost[0] + network.cost[:, 0] for network in networks])
        trips -= trips[:, 1:].min(axis=1, keepdims=True)
        self.far = trips - trips.min(axis=0) > trips.min(axis=0)[1:].mean()  # by fleet and site

    def price(self, duals: Duals, effort: int, run: Run) -> tuple[Routes, list[Shortfall]]:
        """The shortfalls are bounds only if the effort is exact."""
        discounts, tolls = duals.cuts.discounts(duals.of_cuts), tolls_of(duals.cuts, duals.of_cuts)
        self.labeller.allow(self._arcs(discounts + (duals.prizes + duals.prizes[:, None]) / 2, effort))
        found, shortfalls = [], []
        for fleet, network in enumerate(self.networks):
            net, limit = network._replace(cost=network.cost - discounts), duals.fleets[fleet]
            if effort == EXACT:
                paths, shortfall = self._exactly(net, duals.prizes, tolls, limit, run)
            else:
                if effort == ROUGH:
                    ahead = np.where(self.far[fleet], np.inf, self.labeller.unbounded)
                    rigour = self._blurred(net, (0.01, 0.2), 3)
                else:
                    rigour = self._blurred(net, (0.008, 0.008), 3)
                    ahead, _ = completions(self.labeller, net, duals.prizes, rigour, run)
                    ahead -= limit + np.abs(duals.prizes).mean() / 4  # since those are only estimates
                    rigour = self._blurred(net, (0, 0.01), -1)
                self.labeller.run(net, duals.prizes, rigour, run, tolls, ahead, MOST_LABELS)
                paths, shortfall = self._improving(net, limit)
            self.far[fleet, paths] = False
            found.append(costed(network, fleet, paths))
            shortfalls.append(shortfall)
        routes = joined(found)
        self.useful[routes.paths[:, :-1], routes.paths[:, 1:]] |= effort == EXACT
        return routes, shortfalls

    def _exactly(
        self, net: Network, prizes: Array, tolls: Tolls, limit: float, run: Run
    ) -> tuple[Array, Shortfall]:
        """Where too many routes are below the limit to label them all, a lower limit finds the cheapest."""
        ahead, floor = completions(self.labeller, net, prizes, Rigour(), run)
        for share, most in ((1, MOST_LABELS // 4), (0.2, MOST_LABELS // 4), (1, MOST_LABELS)):
            if floor >= limit:
                return padded([]), Shortfall(0.0, 0.0)
            lower = limit if share == 1 or floor == -np.inf else floor + share * (limit - floor)
            if self.labeller.run(net, prizes, Rigour(), run, tolls, ahead - lower, most):
                paths, shortfall = self._improving(net, limit)
                if lower == limit:
                    return paths, shortfall
                if limit + shortfall.by_route < lower:
                    return paths, shortfall._replace(by_load=-np.inf)
                floor = lower
        return padded([]), Shortfall(floor - limit, -np.inf)

    def _improving(self, net: Network, limit: float) -> tuple[Array, Shortfall]:
        """The labelled routes below the limit. Choosing ones that overlap little saves rounds."""
        indices, costs, _ = self.labeller.closed(net)
        indices, costs = indices[costs < limit], costs[costs < limit] - limit
        loads, size = self.labeller.labels["load"][indices], len(net.sites)
        rate = (costs / loads).min(initial=0.0) if loads.all() else -np.inf
        order = indices[np.argsort(costs, kind="stable")[: np.count_nonzero(costs < -1e-6)]]
        paths = np.zeros((MOST_ROUTES, 3 * size), np.int16)
        paths = paths[: pick_paths(self.labeller.work.pool, order, np.zeros(size), paths)]
        return paths[:, : 1 + paths.any(axis=0).sum()], Shortfall(costs.min(initial=0.0), rate)

    def _blurred(self, network: Network, shares: tuple[float, float], compared: int) -> Rigour:
        """Overlook these shares of the binding resources, and all of any other."""
        blur = {LOAD: 2.0, TIME: 2.0} | dict(zip(binding(network), shares, strict=False))
        return Rigour(blur[TIME] * float(network.sites["due"][0]), blur[LOAD] * network.capacity, compared)

    def _arcs(self, earnings: Array, effort: int) -> Array:
        """Each customer's most promising arcs, both ways, and all those at the depot."""
        arcs, (cost, travel, sites, _) = self.useful | (effort == EXACT), self.networks[0]
        if effort < EXACT:
            early, late = ((sites["service"] + sites[end])[:, None] + travel for end in ("ready", "due"))
            costs = cost + 0.2 * np.maximum(0, sites["ready"] - late)
            if not cost[1:].any():  # routes are only counted, so an arc costs its share of one
                costs = travel / (sites["due"][0] + TOLERANCE)
            costs = np.where(early > sites["due"] + TOLERANCE, np.inf, costs - earnings)[1:, 1:]
            for oriented in (costs, costs.T):
                np.put_along_axis(arcs[1:, 1:], nearest(oriented, ARCS[effort]).astype(int), True, 1)
            arcs[0] = True
        return arcs | arcs.T

    def forbid_cycles(self, routes: Routes) -> Array:
        """Let the sites on each route's shortest cycles remember their start. Returns routes ruled out."""
        cycles = []
        for index in range(len(routes.costs)):
            path = routes.path(index)
            loops = [path[path.index(site) : end] for end, site in enumerate(path) if site in path[:end]]
            cycles += [(index, loop) for loop in sorted(loops, key=len)[:3]]
        cycles.sort(key=lambda cycle: len(cycle[1]))
        self.labeller.remember([(site, cycle[0]) for _, cycle in cycles for site in cycle])
        bit = self.labeller.work.bit
        return np.unique([index for index, cycle in cycles if bit[cycle, cycle[0]].all()]).astype(int)


@kernel
def pick_paths(pool: Any, order: Array, uses: Array, paths: Array) -> int:
    """Write these labels' paths, if their customers are on fewer than four earlier ones on average."""
    count = 0
    for last in order:
        index, length, used = last, 0, 0.0
        while index > 0 and length < paths.shape[1]:
            length, used, index = length + 1, used + uses[pool[index].site], pool[index].parent
        if used < 4 * length and length < paths.shape[1]:
            index = last
            for position in range(length - 1, -1, -1):
                paths[count, position] = pool[index].site
                uses[pool[index].site] += 1
                index = pool[index].parent
            count += 1
            if count == len(paths):
                break
    return count
