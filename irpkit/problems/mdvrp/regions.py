"""Several threads on one plan: each anneals the routes of one region, and the borders are drawn anew."""

import math
from concurrent.futures import Executor

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.run import Slice
from irpkit.problems.mdvrp.annealer import Annealer

FEWEST_ROUTES = 3  # in a region, on average


class Regions:
    def __init__(
        self, whole: Annealer, distances: Distances, threads: int, rng: np.random.Generator, team: Executor
    ) -> None:
        """Routes are ranked by how much nearer they are to one random customer than to another."""
        self.whole, nodes, sizes = whole, whole.plan.nodes[: whole.count], whole.plan.routes["size"]
        one, other = distances.block(rng.choice(nodes["place"], 2, replace=False), nodes["place"])
        used = np.flatnonzero(sizes)
        used = used[np.argsort(np.bincount(nodes["route"], one - other)[used] / sizes[used])]
        count = max(1, min(threads, len(used) // FEWEST_ROUTES))
        region = (np.arange(len(sizes)) + rng.integers(count)) % count  # of the spare vehicles
        region[used] = (sizes[used].cumsum() - sizes[used] / 2) * count // whole.count
        stops = whole.listed()[0]
        self.shares = [
            (stops[np.repeat(region, sizes) == index], np.flatnonzero(region == index))
            for index in np.unique(region[used])
        ]
        self.team, seeds = team, rng.integers(2**62, size=len(self.shares)).tolist()
        self.parts = list(team.map(whole.part, *zip(*self.shares, strict=True), seeds))

    def anneal(self, part: Slice) -> int:
        return min(self.team.map(lambda each: each.anneal(part._replace(target=-math.inf)), self.parts))

    def unite(self) -> None:
        """Join the regions' incumbents, which may give a new best plan, and then their current plans."""
        if all(each.best < math.inf for each in self.parts):
            self.whole.adopt(*self._listed(best=True))
        self.whole.adopt(*self._listed(best=False))
        self.whole.selector.operators.merge([each.selector.wheel.operators for each in self.parts])
        for penalty in ("load_penalty", "warp_penalty"):
            self.whole.state[penalty] = max(each.state[penalty][0] for each in self.parts)

    def _listed(self, best: bool) -> tuple[Array, Array]:
        stops, owners = [], []
        for each, (customers, routes) in zip(self.parts, self.shares, strict=True):
            own, sizes = each.listed(best)
            stops.append(customers[own])
            owners.append(np.repeat(routes, sizes))
        owner = np.concatenate(owners)
        sizes = np.bincount(owner, minlength=len(self.whole.plan.routes))
        return np.concatenate(stops)[np.argsort(owner, kind="stable")], sizes
