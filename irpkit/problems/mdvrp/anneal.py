"""The search's kernel: the shared ruin and recreate, with overload and time warp at adaptive prices."""

from typing import Any

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step
from irpkit.core.model import SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import attempt, repriced
from irpkit.heuristics.insertion import Search, delay, priced, retime, toll
from irpkit.heuristics.routes import Routes, commit, keep, write_route
from irpkit.heuristics.violations import (
    added_overload,
    overload,
    serve,
    time_backwards,
    time_forwards,
    warp_from,
)
from irpkit.problems.mdvrp.arrays import Rules

REPRICE_EVERY = 100  # iterations
STRICT = 1e4  # factor on the prices for the first plan, which is then feasible if the fleet allows

TALLY = fields("length best wanted")
TALLY += fields("overloaded late fitted punctual", "i8")


@kernel
def adopt(plan: Routes, rules: Rules, work: Search, tallies: Array, stops: Array, sizes: Array) -> None:
    start = 0
    for route in range(len(sizes)):
        write_route(plan, route, stops[start:], sizes[route])
        retime(rules, plan, route)
        start += sizes[route]
    if len(sizes):
        accept(plan, rules, work, tallies[0])


@kernel
def anneal(plan: Routes, rules: Rules, work: Search, tallies: Array, part: Slice) -> int:
    tally, prices = tallies[0], rules.prices[0]
    for iteration in range(part.start, part.end):
        if attempt(plan, rules, work, part, iteration):
            accept(plan, rules, work, tally)
        tally.fitted += tally.overloaded == 0
        tally.punctual += tally.late == 0
        if iteration % REPRICE_EVERY == 0:
            relief = STRICT if iteration == 0 else 1.0
            prices.load = repriced(prices.load / relief, tally.fitted >= tally.wanted)
            prices.warp = repriced(prices.warp / relief, tally.punctual >= tally.wanted)
            tally.fitted = tally.punctual = 0
        if tally.best <= part.target:
            return iteration + 1
    return part.end


@inline
def accept(plan: Routes, rules: Rules, work: Search, tally: Any) -> None:
    for index in range(plan.counts[0].touched):
        new, old = plan.routes[plan.touched[index]], plan.saved_routes[plan.touched[index]]
        tally.length += new.length - old.length
        tally.overloaded += overload(rules.capacity, new.load) > SLACK
        tally.overloaded -= overload(rules.capacity, old.load) > SLACK
        tally.late += new.warp > SLACK
        tally.late -= old.warp > SLACK
    commit(plan)
    if tally.overloaded == 0 and tally.late == 0 and tally.length < tally.best - SLACK:
        tally.best = tally.length
        keep(plan, work.best)


@step
def _schedule(nodes: Any, anchor: int) -> float:
    time_forwards(nodes, anchor)
    after = nodes[anchor]
    last = nodes[after.prev]
    while after.prev != anchor:
        here = nodes[after.prev]
        time_backwards(here, after, here.edge)
        after = here
    return last.warp_before + warp_from(nodes[anchor], last.leave + last.edge)


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    """Without windows, warp is just the time beyond the horizon."""
    route = plan.routes[index]
    if rules.windows:
        route.warp = _schedule(plan.nodes, plan.counts[0].customers + index)
    else:
        route.warp = max(0.0, route.length + route.service - rules.horizon)


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    if rules.windows:
        leave, late = serve(node, a.leave + out)
        warp = a.warp_before + late + warp_from(b, leave + on)
    else:
        duration = route.length + route.service + node.service + out + on - a.edge
        warp = max(0.0, duration - rules.horizon)
    return rules.prices[0].warp * (warp - route.warp)


@toll.of(Rules)
def _toll(rules: Rules, route: Any, node: Any) -> float:
    return rules.prices[0].load * added_overload(rules.capacity, route, node)


@priced.of(Rules)
def _priced(rules: Rules, route: Any) -> float:
    prices = rules.prices[0]
    return route.length + prices.load * overload(rules.capacity, route.load) + prices.warp * route.warp
