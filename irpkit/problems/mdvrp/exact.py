"""Optimal plans by enumeration and set partitioning (Baldacci, Christofides and Mingozzi, 2008).

Take a plan from `search` and prices from column generation. A better plan can hold only routes
whose net cost is within the gap between the two. List those, and let HiGHS choose among them.
"""

import math

from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.mdvrp.arrays import longest
from irpkit.problems.mdvrp.bounds import relax
from irpkit.problems.mdvrp.model import Instance, Route, Solution
from irpkit.problems.mdvrp.search import SearchParameters, search
from irpkit.proofs.enumeration import all_routes, within
from irpkit.proofs.partitioning import Column, partition


def exact(instance: Instance, parameters: Record, run: Run) -> None:
    count = len(instance.customers)
    with run.stage(0.3, iterations=50 * count**2):
        search(instance, SearchParameters(), run)
    if (cover := relax(instance, run)) is None:
        return
    if start := run.solution:
        cover.add((route.depot - 1, route.customers) for route in start.routes)
    prices, upper = cover.solve(run), run.objective
    if run.bound >= upper - 1e-7:
        return
    columns = []
    for depot, network in enumerate(cover.networks):
        prizes, limit, promising = 0 * cover.networks[0].cost[0], math.inf, None
        if prices and upper < math.inf:
            prizes, limit = prices.prizes, prices.least[depot] + upper - prices.bound + 1e-6
            promising = within(limit, network, prizes, cover.labeller, run)
        if (routes := all_routes(network, prizes, run, promising, longest(instance))) is None:
            return
        columns += [
            Column(depot, path, net + prizes[list(path)].sum()) for net, _, path in routes if net <= limit
        ]

    def found(chosen: list[Column]) -> None:
        plan = Solution(routes=tuple(Route(depot=c.fleet + 1, customers=c.path) for c in chosen))
        run.offer(sum(column.cost for column in chosen), lambda: plan)

    run.prove(min(upper, partition(columns, count, cover.fleets.tolist(), run, found)))
