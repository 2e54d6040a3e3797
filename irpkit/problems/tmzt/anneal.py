"""The search's kernel: the shared ruin and recreate in one zone, with each leg's onward move priced."""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel
from irpkit.core.model import NEVER, SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import attempt, repriced
from irpkit.heuristics.insertion import Search, delay, priced, retime, toll
from irpkit.heuristics.routes import Routes, commit, keep
from irpkit.heuristics.selection import Wheel, learn
from irpkit.heuristics.violations import (
    TIMES,
    added_overload,
    overload,
    serve,
    time_backwards,
    time_forwards,
    warp_from,
)
from irpkit.problems.tmzt.arrays import Moves, move

# A vehicle that reaches a node at t leaves the leg's last customer at max(t + rest, floor).
NODE = TIMES + fields("rest floor") + fields("customer", "i8")
ROUTE = fields("warp ending opening end") + fields("last target", "i8")
TALLY = fields("load_price warp_price miss_price best overloaded late")


class Rules(NamedTuple):
    fleets: Array
    windows: bool
    moves: Moves
    capacity: float
    tally: Any


@kernel
def anneal(plan: Routes, rules: Rules, work: Search, wheel: Wheel, ends: Array, part: Slice) -> None:
    """Adopt the new targets and search. `work.best` and `ends` keep this call's best feasible plan."""
    tally, customers = rules.tally[0], plan.counts[0].customers
    for index in range(len(plan.routes)):
        route, last = plan.routes[index], plan.nodes[customers + index].prev
        edge = plan.roads.out[plan.nodes[last].place, index]
        route.length += edge - plan.nodes[last].edge
        plan.nodes[last].edge = plan.saved_nodes[last].edge = edge
        retime(rules, plan, index)
        plan.saved_routes[index] = route
    tally.best = math.inf
    if part.start == 0:
        tally.load_price = tally.warp_price = 1e6
    else:
        judge(plan, rules, work, ends)
    for iteration in range(part.start, part.end):
        best = tally.best
        if attempt(plan, rules, work, wheel, part, iteration, best):
            commit(plan)
            judge(plan, rules, work, ends)
        learn(wheel, iteration, tally.best < best)
        if iteration == 0:
            tally.load_price = tally.warp_price = 10.0
        if iteration % 20 == 0:
            tally.load_price = repriced(tally.load_price, tally.overloaded == 0)
            tally.warp_price = repriced(tally.warp_price, tally.late == 0)


@inline
def judge(plan: Routes, rules: Rules, work: Search, ends: Array) -> None:
    tally, cost = rules.tally[0], 0.0
    tally.overloaded = tally.late = 0
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        cost += priced(rules, route)
        tally.overloaded += route.load > rules.capacity + SLACK
        tally.late += route.warp > SLACK
    if tally.overloaded + tally.late == 0 and cost < tally.best - SLACK:
        tally.best = cost
        keep(plan, work.best)
        for index in range(len(plan.routes)):
            route = plan.routes[index]
            ends[index].last, ends[index].end = route.last, route.end
            ends[index].length = (
                route.length - plan.nodes[plan.nodes[plan.counts[0].customers + index].prev].edge
            )


@inline
def ending(rules: Rules, route: Any, last: int, time: float) -> tuple[float, float]:
    """What the move to the target costs beyond its usual cost, and the lateness at the garage."""
    moves, target = rules.moves, max(0, route.target)
    overdue = max(0.0, time + moves.direct[last, 0] - moves.opens[0]) if moves.opens[0] < NEVER else 0.0
    if target == 0:
        return 0.0, overdue
    cost, missed = move(moves, last, time, target)
    via = moves.via[last, target]
    usual = moves.factor * via if via < NEVER else moves.direct[last, target]
    penalty = min(moves.starting[target] + usual, rules.tally[0].miss_price * missed)
    return cost - usual + penalty, 0.0


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    nodes, anchor, route = plan.nodes, plan.counts[0].customers + index, plan.routes[index]
    time_forwards(nodes, anchor)
    last = nodes[nodes[anchor].prev]
    route.last, route.end, route.warp, route.ending = last.customer, last.leave, last.warp_before, 0.0
    if route.size:
        route.ending, overdue = ending(rules, route, route.last, route.end)
        route.warp += overdue
    after = nodes[anchor]
    while after.prev != anchor:
        here = nodes[after.prev]
        edge = here.edge if after.customer >= 0 else 0.0
        time_backwards(here, after, edge)
        here.rest = here.service + edge + after.rest
        here.floor = max(after.floor, here.ready + here.rest)
        after = here


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    time, late = serve(node, a.leave + out)
    warp, last = a.warp_before + late, node.customer
    if b.customer >= 0:
        warp += warp_from(b, time + on)
        time, last = max(min(time + on, b.latest) + b.rest, b.floor), route.last
    cost, overdue = ending(rules, route, last, time)
    return cost - route.ending + rules.tally[0].warp_price * (warp + overdue - route.warp)


@toll.of(Rules)
def _toll(rules: Rules, route: Any, node: Any) -> float:
    excess = added_overload(rules.capacity, route, node)
    return rules.tally[0].load_price * excess + (route.opening if route.size == 0 else 0.0)


@priced.of(Rules)
def _priced(rules: Rules, route: Any) -> float:
    tally = rules.tally[0]
    penalty = tally.load_price * overload(rules.capacity, route.load) + tally.warp_price * route.warp
    return route.length + route.ending + penalty + (route.opening if route.size else 0.0)
