"""A lower bound by Lagrangian relaxation of the flow of vehicles, which separates the zones.

Each supply point has a dual, the value of a vehicle there, which is at most the cost of a new one. A leg
pays the dual of its own supply point and earns that of its target. Column generation then bounds each zone
alone. The duals come from a linear program over the legs that are known: at first those of a short search,
and then those that the zones have generated.
"""

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.heuristics.routes import visits as visits_in
from irpkit.problems.tmzt.arrays import Network
from irpkit.problems.tmzt.model import Instance
from irpkit.problems.tmzt.search import SearchParameters, Zones
from irpkit.problems.tmzt.zone_bound import ZoneBound
from irpkit.proofs.highs import Program
from irpkit.proofs.master import vectors
from irpkit.proofs.network import padded, visits

MOST_IN_ZONE = 400  # customers, for column generation
MOST_ROUNDS = 30


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    network = Network(instance)
    parts = sorted((ZoneBound(network, supply) for supply in network.zones), key=lambda zone: zone.count)
    duals, before = _first_duals(network, parts, run), -np.inf
    for _ in range(MOST_ROUNDS):
        if duals is None or run.over():
            return
        bounds = [zone.simple_bound(duals) for zone in parts]
        run.prove(sum(bounds))
        for index, zone in enumerate(parts):
            if zone.count > MOST_IN_ZONE or run.over():
                return
            bounds[index] = max(bounds[index], zone.bound(duals, run))
            run.prove(sum(bounds))
        if abs(sum(bounds) - before) < 1e-6 * sum(bounds) or run.bound >= run.objective - 1e-7:
            return
        duals, before = _joint_duals(network, parts, duals, run), sum(bounds)


def _first_duals(network: Network, parts: list[ZoneBound], run: Run) -> Array | None:
    """Duals from a short search, which also gives each zone its first legs.

    Those of the first plan give a bound at once, in case time runs out.
    """
    run.prove(0)
    with run.stage(1.0, iterations=250 * len(network.places)):
        search = Zones(network, SearchParameters(descent=0), run)
        going = search.round()
        if search.chains:
            duals = np.clip(search.chains.worth, 0, network.moves.starting)
            run.prove(sum(zone.simple_bound(duals) for zone in parts))
        seen, legs = [], {zone.supply: set[tuple[int, ...]]() for zone in parts}
        while going:
            search.retarget(2 * 50**run.cooling)
            going = search.round()
            if search.chains and run.cooling > 0.3:
                seen.append(search.chains.worth)
                for each in search.zones:
                    legs[each.supply] |= set(map(tuple, visits_in(each.work.best, len(each.customers))))
    if not seen:
        return None
    for zone in parts:
        zone.paths = padded(sorted(legs[zone.supply] - {()}))
    return _joint_duals(network, parts, np.clip(np.mean(seen, axis=0), 0, network.moves.starting), run)


def _joint_duals(network: Network, parts: list[ZoneBound], duals: Array, run: Run) -> Array | None:
    """New duals, from a linear program over the known legs of all zones.

    Each leg may go to the garage, or to one of the four targets that are best under the old duals. As these
    legs suit the old duals, the program overshoots, so we go only half the way to its duals.
    """
    program, starting = Program(), network.moves.starting
    arrivals = program.empty_rows(len(starting), low=0)  # at each supply point, the legs less the arrivals
    for zone in parts:
        first = program.rows
        program.empty_rows(zone.count, 1, 1)
        program.empty_rows(len(zone.cuts.limits), low=zone.cuts.limits)
        rows = range(first, program.rows)
        program.add_columns(np.full(len(rows), zone.big_m), entries=[([row], 1.0) for row in rows])
        served = vectors(np.hstack([visits(zone.paths, zone.count), zone.cuts.counts(zone.paths)]), first)
        costs = zone.costs()
        ranks = np.argsort(np.argsort(costs - duals, kind="stable"))
        paths, targets = np.nonzero(np.isfinite(costs) & ((ranks < 4) | (network.targets == 0)))
        entries = []
        for path, target in zip(paths, targets, strict=True):
            indices, values = served[path]
            flow = arrivals[zone.supply], arrivals[target]
            entries.append(([*indices, *flow], [*values, 1, -1 if target else 1]))
        net = costs[paths, targets] + starting[zone.supply] - starting[targets]
        program.add_columns(net, entries=entries)

    if not program.solve(run):
        return None
    return (duals + np.clip(starting - program.duals[arrivals], 0, starting)) / 2
