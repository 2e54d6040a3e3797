"""Section 5.3: the first plan, vehicle by vehicle, each leg by Solomon's (1987) insertion heuristic I1."""

import math

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import inline, kernel, step
from irpkit.core.model import SLACK
from irpkit.core.run import Run
from irpkit.problems.tmzt.arrays import Network, move
from irpkit.problems.tmzt.paper.legs import NONE, Legs, empty_legs, pair, refresh
from irpkit.problems.tmzt.paper.parameters import PaperParameters


def greedy_start(network: Network, parameters: PaperParameters, run: Run) -> Legs | None:
    """Each vehicle begins at the earliest supply point with customers left. None if interrupted."""
    rule = parameters.cheapest_start, parameters.cost_per_load, parameters.time_cost
    p, opens = empty_legs(network, 0), network.moves.opens
    waiting = {supply: network.zones[supply] for supply in sorted(network.zones, key=opens.__getitem__)}
    built: list[tuple[int, list[int], int]] = []
    supply = 0
    while waiting:
        supply = supply or next(iter(waiting))
        later = np.array([s for s in waiting if opens[s] > opens[supply]], np.int64)
        target, size = best_leg(p, supply, waiting[supply], later, *rule)
        path = p.stops[0, :size].tolist() or waiting[supply][:1].tolist()
        built.append((supply, path, len(built) + 1 if target else NONE))
        waiting[supply] = np.setdiff1d(waiting[supply], path)
        if not len(waiting[supply]):
            del waiting[supply]
        supply = target
        if run.stop.is_set():
            return None
    p = empty_legs(network, len(built))
    for index, (supply, path, following) in enumerate(built):
        p.stops[index, : len(path)] = path
        p.legs["zone"][index], p.legs["size"][index], p.legs["next"][index] = supply, len(path), following
    refresh(p)
    return p


@kernel
def best_leg(
    p: Legs, zone: int, customers: Array, targets: Array, cheapest: bool, per_load: bool, time_cost: float
) -> tuple[int, int]:
    """Build a leg in row 0 of the stops, and return its target and size.

    The target is the one with the `cheapest` leg, or else the first that allows a nearly full one.
    A leg's cost includes `time_cost` for each unit of time until its target opens.
    """
    least, chosen = math.inf, 0
    full = insertion(p, zone, customers, 0)[2]
    for target in targets:
        size, cost, load = insertion(p, zone, customers, target)
        cost += time_cost * (p.moves.opens[target] - p.leaves[zone])
        cost /= load + 1e-9 if per_load else 1.0
        if size and cost < least and (cheapest or load >= 0.9 * full):
            least, chosen = cost, target
            if not cheapest:
                break
    return chosen, insertion(p, zone, customers, chosen)[0]


@step
def insertion(p: Legs, zone: int, customers: Array, target: int) -> tuple[int, float, float]:
    """I1 with μ = λ = α1 = 1, from the farthest customer. Returns the leg's size, cost and load."""
    stops = p.stops[0]
    size = 0
    cost = 0.0
    load = 0.0
    while True:
        most = -math.inf
        chosen = 0
        where = 0
        new_cost = 0.0
        for customer in customers:
            barred = load + p.sites[customer].demand > p.capacity + SLACK
            for position in range(size):
                barred |= stops[position] == customer
            if barred:
                continue
            for position in range(size + 1):
                new = _cost_with(p, zone, size, customer, position, target)
                gain = p.sites[customer].from_supply - (new - cost if size else 0.0)
                if new < math.inf and gain > most:
                    most = gain
                    chosen = customer
                    where = position
                    new_cost = new
        if most == -math.inf:
            return size, cost, load
        for position in range(size, where, -1):
            stops[position] = stops[position - 1]
        stops[where] = chosen
        size += 1
        cost = new_cost
        load += p.sites[chosen].demand


@inline
def _cost_with(p: Legs, zone: int, size: int, customer: int, where: int, target: int) -> float:
    """The cost of the leg in row 0 and its move, with a customer inserted. Infinite if that is late."""
    here, time, length = NONE, p.leaves[zone], 0.0
    for position in range(size + 1):
        there = customer if position == where else p.stops[0, position - (position > where)]
        site = p.sites[there]
        arc = site.from_supply if here == NONE else pair(p, here, there).arc
        if time + arc > site.due + SLACK:
            return math.inf
        here, time, length = there, max(time + arc, site.ready) + site.service, length + arc
    cost, missed = move(p.moves, here, time, target)
    return length + cost if missed <= SLACK else math.inf
