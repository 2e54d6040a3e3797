"""A bound from covering all customers with routes, which are generated as their prices ask."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.run import Run
from irpkit.proofs.highs import Program
from irpkit.proofs.labelling import Labeller, Network, Path, duration


class Prices(NamedTuple):
    """Prizes for the sites, and for each fleet a bound on what a route costs net of them.

    By Lagrangian relaxation, no plan costs less than `bound`.
    """

    prizes: Array
    least: Array
    bound: float


class Cover:
    """The linear relaxation of covering all customers with routes of several fleets."""

    def __init__(
        self,
        networks: Sequence[Network],
        fleets: Sequence[int],
        dear: float,
        fewest: int = 0,
        ending: Callable[[Array, Array], Array] | None = None,
    ) -> None:
        """Until routes are found, a customer can be left out at the cost `dear`.

        Each fleet drives at least `fewest` routes. `ending` gives a further cost by last site and
        return time, which must not fall with the time.
        """
        self.fewest, self.ending = fewest, ending or (lambda sites, times: 0 * times)
        self.networks, self.fleets = list(networks), np.array(fleets)
        self.customers = count = len(networks[0].sites) - 1
        closeness = networks[0].cost + networks[0].travel
        self.labeller = Labeller(closeness, 12 if count <= 12 else 8)
        self.program = Program()
        self.program.set(simplex_strategy=4)  # primal, since columns are added
        self.program.empty_rows(count, low=1)
        self.program.empty_rows(len(fleets), low=fewest or -np.inf, high=fleets)
        rows = range(count + len(fleets) * (fewest > 0))
        self.program.add_columns(np.full(len(rows), dear), entries=[([row], 1.0) for row in rows])
        self.known: dict[tuple[int, Path], int] = {}

    def add(self, routes: Iterable[tuple[int, Path]]) -> int:
        """Add (fleet, path) pairs, and return how many were new."""
        new = [route for route in dict.fromkeys(routes) if route not in self.known]
        costs = np.array(
            [sum(self.networks[f].cost[a] for a in pairwise((0, *path, 0))) for f, path in new]
        )
        ends = np.array([duration(self.networks[f], path) for f, path in new])
        costs += self.ending(np.array([path[-1] for _, path in new], int), ends)
        visits = [Counter([*(c - 1 for c in path), self.customers + f]) for f, path in new]
        entries = [(list(rows), list(rows.values())) for rows in visits]
        self.known |= zip(new, self.program.add_columns(costs, entries=entries).tolist(), strict=True)
        return len(new)

    def prizes(self) -> Array:
        return np.concatenate([[0.0], np.maximum(0.0, self.program.duals[: self.customers])])

    def price(self, prizes: Array, exact: bool, run: Run) -> tuple[int, Prices | None]:
        """Add improving routes. Returns how many, and prices if the pricing was exact and whole."""
        least, found = np.zeros(len(self.fleets)), []
        tolls, whole = self.program.duals[self.customers :], exact
        for fleet, network in enumerate(self.networks):
            whole &= self.labeller.run(network, prizes, exact, run)
            indices, costs, times = self.labeller.closed(network)
            costs += self.ending(self.labeller.work.pool["site"][indices], times)
            least[fleet] = costs.min(initial=np.inf if self.fewest and len(costs) else 0.0)
            good = np.flatnonzero(costs < tolls[fleet] - 1e-7)
            good = indices[good[np.argsort(costs[good], kind="stable")]]
            # The best route to each last customer: a varied lot converges in fewer rounds.
            _, firsts = np.unique(self.labeller.work.pool["site"][good], return_index=True)
            found += [(fleet, self.labeller.path(i)) for i in good[np.sort(firsts)[:60]]]
        prices = Prices(
            prizes, least, float(prizes.sum() + np.minimum(self.fleets * least, self.fewest * least).sum())
        )
        return self.add(found), prices if whole else None

    def solve(self, run: Run) -> Prices | None:
        """Generate columns until none improves, proving bounds on the way. Returns the best prices."""
        best, exact = None, False
        while self.program.solve(run):
            added, prices = self.price(self.prizes(), exact, run)
            if prices and (best is None or prices.bound > best.bound):
                best = prices
                run.prove(prices.bound)
            if (exact and not added) or run.bound >= run.objective - 1e-7:
                break
            exact = exact or not added
        return best
