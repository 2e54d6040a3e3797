"""A lower bound from the linear relaxation of set partitioning, by column and cut generation.

`converge` alternates the master and pricing, and proves the Lagrangian bound of the duals. `tighten` then
grows the ng-neighbourhoods and adds cuts. The duals are stabilised by a fading penalty on leaving a box
around their last values (du Merle, Villeneuve, Desrosiers and Hansen, 1999). Nothing here looks at the
clock except to stop, so more time never lowers the bound.
"""

from collections.abc import Sequence

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.cuts import Cuts, capacity_cuts, subset_row_cuts, vehicles_for
from irpkit.proofs.master import Duals, Master
from irpkit.proofs.network import Network, joined
from irpkit.proofs.pricing import CAREFUL, EXACT, ROUGH, LeastCosts, Pricer

SMALL_SLACK = 0.01  # of the stabilisation; with more, exact pricing is not worth its time
CLOSE = 0.003  # a bound this close to the program's value will do until the next cuts
MOST_SUBSET_ROWS = 40  # in a round


class Cover:
    def __init__(self, networks: Sequence[Network], fleets: Sequence[int], big_m: float) -> None:
        """Until routes are found, a customer can be left out at the cost `big_m`.

        The networks must have the same demands. The cuts hold for the largest of their capacities.
        """
        self.demand = networks[0].sites["demand"].copy()
        self.capacity = max(network.capacity for network in networks) + TOLERANCE
        self.pricer, self.master = Pricer(networks), Master(len(self.demand) - 1, fleets, big_m)
        everyone = (np.arange(len(self.demand)) > 0)[None]
        self.master.cut(Cuts(everyone, everyone, vehicles_for(everyone @ self.demand, self.capacity)))
        self.centre, self.slack = self._guess(networks), 1.0
        self.duals: Duals | None = None  # those of the best bound
        self.bound, self._bounds = -np.inf, [-np.inf] * 6  # the best, and those of the last rounds
        self._unadded = joined([])  # routes from the last pricing, which wait until the cuts are in

    def _guess(self, networks: Sequence[Network]) -> Array:
        """Duals to start from: the cost of a near arc, and the load's share of a round trip."""
        costs = (networks[0].cost + np.diag(np.full(len(self.demand), np.inf)))[1:]
        trips = np.min([network.cost[0] + network.cost[:, 0] for network in networks], axis=0)
        near = np.sort(costs)[:, : min(2, len(costs))].mean(axis=1)
        return near + (trips * self.demand)[1:] / self.capacity

    def solve(self, run: Run) -> None:
        while self.converge(run) and self.tighten():
            pass

    def converge(self, run: Run) -> bool:
        """Generate routes until they hardly improve, and prove a bound. False if the run is over."""
        master = self.master
        scale = np.median(np.abs(self.centre)) + TOLERANCE
        master.stabilise(self.centre - scale / 10, self.centre + scale / 10, self.slack)
        while run.bound < run.objective - 1e-7 and master.program.solve(run):
            duals = master.duals()
            value = master.program.value
            efforts = (ROUGH, CAREFUL, EXACT) if self.slack <= SMALL_SLACK else (ROUGH,)
            for effort in efforts:
                routes, by_fleet = self.pricer.price(duals, effort, run)
                routes = master.improving(routes, duals)
                worst = min(each.by_route for each in by_fleet)
                settled = not len(routes.costs) or -worst < 0.3 * scale * self.slack
                if not settled:
                    break
            if effort == EXACT:
                bound = self._prove(duals, by_fleet, run)
                if settled or (self.slack and value - bound < CLOSE * abs(value)):
                    self.centre = duals.of_sites[1:]
                    self._unadded = routes
                    return not run.over() and run.bound < run.objective - 1e-7
            elif settled:
                self.centre = duals.of_sites[1:]
                self.slack = 0.4 * self.slack
            master.drop_routes(200 + 5 * master.customers)
            master.stabilise(self.centre - scale / 10, self.centre + scale / 10, self.slack)
            master.add(routes)
        return False

    def _prove(self, duals: Duals, by_fleet: list[LeastCosts], run: Run) -> float:
        """The dual value plus the least reduced cost, for every vehicle or for every unit of load."""
        fleets = [(size, each) for size, each in zip(self.master.fleets, by_fleet, strict=True) if size]
        by_routes = sum(size * each.by_route for size, each in fleets)
        by_load = min((each.by_load for _, each in fleets), default=0.0) * (self.demand.sum() + TOLERANCE)
        bound = duals.value(self.master.fleets) + max(by_routes, by_load)
        if bound > self.bound:
            self.bound, self.duals = bound, duals
            run.prove(bound)
        return bound

    def tighten(self) -> bool:
        """Cut off the fractional solution, by larger ng-neighbourhoods and cuts. False once done."""
        master, self._bounds = self.master, [*self._bounds[1:], self.bound]
        indices, shares = master.used()
        routes = master.routes.take(indices)
        cyclic = indices[self.pricer.forbid_cycles(routes)]
        cuts = capacity_cuts(routes, shares, self.demand, self.capacity)
        if len(cuts.limits) + len(cyclic) < 15:  # subset-row cuts slow the pricing, so they come last
            violated = subset_row_cuts(routes, shares, len(self.demand), limited=True)
            cuts = cuts.plus(violated.take(slice(MOST_SUBSET_ROWS)))

        master.drop_slack_cuts()
        master.cut(cuts)
        master.forbid(cyclic)
        master.add(self._unadded)
        stalled = self.bound - 1e-6 * abs(self.bound) <= self._bounds[0] > -np.inf
        loose, changed = self.slack > 0, len(cyclic) + len(cuts.limits) > 0 and not stalled
        self.slack = 0.1 if changed else 0.0
        return changed or loose
