"""The search's kernel: the shared ruin and recreate, with overload and time warp at adaptive prices."""

from typing import Any

from irpkit.core.geometry import Array
from irpkit.core.insertion import Search, delay, priced, retime, toll
from irpkit.core.jit import inline, kernel, step
from irpkit.core.model import SLACK
from irpkit.core.routes import Routes, commit, keep, write_route
from irpkit.core.run import Slice
from irpkit.core.search import REPRICE_EVERY, attempt, repriced
from irpkit.problems.mdvrp.arrays import Rules


@step
def _schedule(nodes: Any, anchor: int) -> float:
    time = warp = 0.0
    here = nodes[anchor]
    while here.next != anchor:
        time += here.edge
        here = nodes[here.next]
        warp += max(0.0, time - here.due)
        time = max(min(time, here.due), here.ready) + here.service
        here.leave, here.warp_before = time, warp
    total = warp + max(0.0, time + here.edge - nodes[anchor].due)
    time, warp = nodes[anchor].due, 0.0
    here = nodes[anchor]
    while here.prev != anchor:
        here = nodes[here.prev]
        time -= here.edge + here.service
        warp += max(0.0, here.ready - time)
        time = min(max(time, here.ready), here.due)
        here.latest, here.warp_after = time, warp
    return total


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    route = plan.routes[index]
    if rules.windows:
        route.warp = _schedule(plan.nodes, plan.counts[0].customers + index)
    else:
        route.warp = max(0.0, route.length + route.service - rules.horizon)


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    if rules.windows:
        arrival = a.leave + out
        leave = max(min(arrival, node.due), node.ready) + node.service
        late = max(0.0, arrival - node.due) + max(0.0, leave + on - b.latest)
        warp = a.warp_before + late + b.warp_after
    else:
        duration = route.length + route.service + node.service + out + on - a.edge
        warp = max(0.0, duration - rules.horizon)
    return rules.prices[0].warp * (warp - route.warp)


@inline
def overload(rules: Rules, load: float) -> float:
    return max(0.0, load - rules.capacity)


@toll.of(Rules)
def _toll(rules: Rules, route: Any, node: Any) -> float:
    return rules.prices[0].load * min(node.demand, overload(rules, route.load + node.demand))


@priced.of(Rules)
def _priced(rules: Rules, route: Any) -> float:
    prices = rules.prices[0]
    return route.length + prices.load * overload(rules, route.load) + prices.warp * route.warp


STRICT = 1e4  # factor on the prices for the first plan, which is then feasible if the fleet allows

TALLY = [(name, "f8") for name in ("length", "best", "wanted")]
TALLY += [(name, "i8") for name in ("overloaded", "late", "fitted", "punctual")]


@kernel
def adopt(
    plan: Routes, rules: Rules, work: Search, tallies: Array, stops: Array, sizes: Array
) -> None:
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
        tally.overloaded += overload(rules, new.load) > SLACK
        tally.overloaded -= overload(rules, old.load) > SLACK
        tally.late += new.warp > SLACK
        tally.late -= old.warp > SLACK
    commit(plan)
    if tally.overloaded == 0 and tally.late == 0 and tally.length < tally.best - SLACK:
        tally.best = tally.length
        keep(plan, work.best)
