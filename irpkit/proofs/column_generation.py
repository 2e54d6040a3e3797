"""A bound from serving all customers with fractions of routes, which are generated as their prices ask.

The prizes are held near their last values by a penalty that fades (du Merle, Villeneuve, Desrosiers and
Hansen, 1999). Nothing here looks at the clock except to stop, so more time never gives a lower bound.
"""

from collections.abc import Sequence

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.cuts import Cuts, capacity_cuts, triples, vehicles_for
from irpkit.proofs.master import Duals, Master
from irpkit.proofs.network import Network, joined
from irpkit.proofs.pricing import CAREFUL, EXACT, ROUGH, Pricer, Shortfall

FAINT = 0.01  # the penalty from which a bound is worth proving
CLOSE = 0.003  # a bound this close to the program's value will do until the next cuts
MOST_TRIPLES = 40  # in a round


class Cover:
    def __init__(self, networks: Sequence[Network], fleets: Sequence[int], dear: float) -> None:
        """Until routes are found, a customer can be left out at the cost `dear`."""
        self.demand, self.capacity = networks[0].sites["demand"].copy(), networks[0].capacity + TOLERANCE
        self.pricer, self.master = Pricer(networks), Master(len(self.demand) - 1, fleets, dear)
        everyone = (np.arange(len(self.demand)) > 0)[None]
        self.master.cut(Cuts(everyone, everyone, vehicles_for(everyone @ self.demand, self.capacity)))
        self.centre, self.penalty = self._guess(networks), 1.0
        self.duals: Duals | None = None  # those of the best bound
        self.bound, self._bounds, self._unadded = -np.inf, [-np.inf] * 6, joined([])

    def _guess(self, networks: Sequence[Network]) -> Array:
        """Prizes to start from: a near arc, and the load's share of a round trip."""
        costs = (networks[0].cost + np.diag(np.full(len(self.demand), np.inf)))[1:]
        trips = np.min([network.cost[0] + network.cost[:, 0] for network in networks], axis=0)
        return (
            np.sort(costs)[:, : min(2, len(costs))].mean(axis=1) + (trips * self.demand)[1:] / self.capacity
        )

    def solve(self, run: Run) -> None:
        while self.converge(run) and self.tighten():
            pass

    def converge(self, run: Run) -> bool:
        """Generate routes until they hardly improve, and prove a bound. False if the run is over."""
        master, scale = self.master, np.median(np.abs(self.centre)) + TOLERANCE
        master.hold(self.centre - scale / 10, self.centre + scale / 10, self.penalty)
        while run.bound < run.objective - 1e-7 and master.program.solve(run):
            duals, value = master.duals(), master.program.value
            for effort in (ROUGH, CAREFUL, EXACT) if self.penalty <= FAINT else (ROUGH,):
                routes, shortfalls = self.pricer.price(duals, effort, run)
                routes, worst = master.improving(routes, duals), min(each.by_route for each in shortfalls)
                settled = not len(routes.costs) or -worst < 0.3 * scale * self.penalty
                if not settled:
                    break
            if effort == EXACT:
                bound = self._prove(duals, shortfalls, run)
                if settled or (self.penalty and value - bound < CLOSE * abs(value)):
                    self.centre, self._unadded = duals.prizes[1:], routes
                    return not run.over() and run.bound < run.objective - 1e-7
            elif settled:
                self.centre, self.penalty = duals.prizes[1:], 0.4 * self.penalty
            master.drop_routes(200 + 5 * master.customers)
            master.hold(self.centre - scale / 10, self.centre + scale / 10, self.penalty)
            master.add(routes)
        return False

    def _prove(self, duals: Duals, shortfalls: list[Shortfall], run: Run) -> float:
        """No vehicle falls short by more than its fleet's worst route, nor any unit of load."""
        fleets = [(size, each) for size, each in zip(self.master.fleets, shortfalls, strict=True) if size]
        by_routes = sum(size * each.by_route for size, each in fleets)
        by_load = min((each.by_load for _, each in fleets), default=0.0) * (self.demand.sum() + TOLERANCE)
        bound = duals.value(self.master.fleets) + max(by_routes, by_load)
        if bound > self.bound:
            self.bound, self.duals = bound, duals
            run.prove(bound)
        return bound

    def tighten(self) -> bool:
        """Rule out the program's solution, by longer memories and by cuts. False if that is all done."""
        master, self._bounds = self.master, [*self._bounds[1:], self.bound]
        indices, shares = master.used()
        routes = master.routes.take(indices)
        cyclic = indices[self.pricer.forbid_cycles(routes)]
        cuts = capacity_cuts(routes, shares, self.demand, self.capacity)
        if len(cuts.limits) + len(cyclic) < 15:  # triples slow the pricing, so they come last
            cuts = cuts.plus(triples(routes, shares, len(self.demand), True).take(slice(MOST_TRIPLES)))
        master.drop_slack_cuts()
        master.cut(cuts)
        master.forbid(cyclic)
        master.add(self._unadded)
        stalled = self.bound - 1e-6 * abs(self.bound) <= self._bounds[0] > -np.inf
        loose, changed = self.penalty > 0, len(cyclic) + len(cuts.limits) > 0 and not stalled
        self.penalty = 0.1 if changed else 0.0
        return changed or loose
