"""Closing the gap between a plan and a bound (Baldacci, Christofides and Mingozzi, 2008).

A better plan can hold only routes whose net cost is within the gap. Once those are few enough to be
listed, cuts cost little: add them, strike off more routes, and let HiGHS choose among the rest.
"""

from collections.abc import Callable

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.model import NEVER
from irpkit.core.run import Run
from irpkit.proofs.column_generation import Cover
from irpkit.proofs.completion import completions
from irpkit.proofs.cuts import Cuts, capacity_cuts, tolls_of, triples
from irpkit.proofs.enumeration import Sieve, all_routes
from irpkit.proofs.labelling import Rigour
from irpkit.proofs.master import Duals, Master
from irpkit.proofs.network import Routes, along, costed, joined

MOST_LISTED, FEW_ROUTES = 1_000_000, 2000


def close(cover: Cover, longest: float, run: Run, found: Callable[[Routes], None]) -> None:
    """Tighten the cover until the routes can be listed, and solve over those."""
    tried, going = 0.03 * run.objective, True
    while going and not run.over():
        going = cover.converge(run) and cover.tighten()
        gap = run.objective - run.bound
        if gap <= 1e-7 and cover.master.customers > 10:  # a tiny instance goes on, to compile all kernels
            return
        if gap < 0.7 * tried or not going:
            tried = gap
            routes = _listed(cover, longest, run)
            if routes is not None:
                return _choose(routes, cover, run, found)
    if run.over() or longest < NEVER:  # the generated routes may last too long
        return
    upper = run.objective
    cover.master.solve_integer(run, found, objective_bound=upper)  # a better plan narrows the gap
    if run.bound + 1e-7 < run.objective < upper and (routes := _listed(cover, longest, run)) is not None:
        _choose(routes, cover, run, found)


def _listed(cover: Cover, longest: float, run: Run) -> Routes | None:
    """The routes within the gap, or None if they are too many."""
    pricer, parts = cover.pricer, list[Routes]()
    pricer.labeller.allow(np.ones_like(pricer.useful))
    for fleet in np.flatnonzero(cover.master.fleets).tolist():
        network, sieve = pricer.networks[fleet], None
        if cover.duals:
            prizes, fleets, cuts, of_cuts = cover.duals
            net = network._replace(cost=network.cost - cuts.discounts(of_cuts))
            limit = fleets[fleet] + run.objective - cover.bound + _margin(cover.bound)
            ahead, _ = completions(pricer.labeller, net, prizes, Rigour(), run)
            sieve = Sieve(net.cost, prizes, tolls_of(cuts, of_cuts), ahead, limit)
        if (paths := all_routes(network, run, sieve, longest)) is None:
            return None
        parts.append(costed(network, fleet, paths))
        if sum(len(part.costs) for part in parts) > MOST_LISTED:
            return None
    return joined(parts)


def _margin(cost: float) -> float:
    return 1e-6 + 1e-9 * abs(cost)


def _choose(routes: Routes, cover: Cover, run: Run, found: Callable[[Routes], None]) -> None:
    """Add cuts while they strike off routes, and then solve the integer program."""
    old, upper, size = cover.master, run.objective, len(cover.demand)
    cuts = old.cuts._replace(kept=np.ones_like(old.cuts.kept))
    master, sizes = _master(old, cuts), [np.inf] * 4
    floors = np.zeros(len(routes.costs))  # for each route, a bound on the plans that hold it
    while len(routes.costs) > FEW_ROUTES and len(routes.costs) < 0.9 * sizes[-4]:
        sizes.append(len(routes.costs))
        visits = np.zeros((size, len(routes.costs)), np.bool_)
        visits[routes.paths.T, np.arange(len(routes.costs))] = True
        while True:
            if not master.program.solve(run):
                return
            reduced = _reduced_costs(routes, visits, duals := master.duals())
            good = np.flatnonzero(reduced < -1e-6 - 1e-12 * master.dear)
            if not len(good):
                break
            good = good[np.argsort(reduced[good], kind="stable")]
            master.drop_routes(20 * size)
            master.add(routes.take(good[np.unique(np.geomspace(1, len(good), 600).astype(int)) - 1]))
        bound = duals.value(master.fleets) + master.customers * reduced.min(initial=0.0)
        run.prove(min(upper, bound))
        kept = bound + reduced <= upper + _margin(upper)
        routes, floors = routes.take(kept), bound + reduced[kept]
        if bound >= upper - 1e-7:
            return
        indices, shares = master.used()
        used = master.routes.take(indices)
        master.drop_slack_cuts()
        cuts = master.cuts
        master.cut(capacity_cuts(used, shares, cover.demand, cover.capacity))
        master.cut(triples(used, shares, size, False))
    for most in (FEW_ROUTES, 10 * FEW_ROUTES, 100 * FEW_ROUTES):  # the best ones first, for a better plan
        upper, order = run.objective, np.argsort(floors, kind="stable")
        order = order[floors[order] <= upper + _margin(upper)]
        master = _master(old, cuts)
        master.add(routes.take(order[:most]))
        among_these = master.solve_integer(run, found, objective_bound=upper)
        run.prove(min(upper, among_these, *floors[order[most : most + 1]]))
        if len(order) <= most or run.over():
            return


def _master(like: Master, cuts: Cuts) -> Master:
    master = Master(like.customers, like.fleets.tolist(), like.dear)
    master.cut(cuts)
    return master


def _reduced_costs(routes: Routes, visits: Array, duals: Duals) -> Array:
    """`visits` says by site and route whether it is on it. Triples forget nothing here."""
    net = routes.costs - along(duals.cuts.discounts(duals.of_cuts) + duals.prizes, routes.paths)
    for cut in np.flatnonzero((duals.cuts.limits < 0) & (duals.of_cuts > 0)):
        a, b, c = (visits[site] for site in np.flatnonzero(duals.cuts.members[cut]))
        net[np.flatnonzero(a & b | c & (a | b))] += duals.of_cuts[cut]
    return net - duals.fleets[routes.fleets]
