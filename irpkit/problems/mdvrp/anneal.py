"""The search's kernel: the shared ruin and recreate, of which some iterations end in a descent."""

import math
from typing import Any

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step, thorough
from irpkit.core.model import SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import MOST_SCANNED, adapted_penalty, roll_back, ruin
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.descent import DESCENT_WARP, INSERTED_WARP, descend, is_infeasible
from irpkit.heuristics.insertion import Search, assignment_cost, delay, recreate, retime, route_cost
from irpkit.heuristics.routes import Routes, commit, keep, write_route
from irpkit.heuristics.selection import Wheel, approve, learn
from irpkit.heuristics.violations import added_overload, overload
from irpkit.problems.mdvrp.arrays import Rules
from irpkit.problems.mdvrp.moves import room_penalty
from irpkit.problems.mdvrp.timing import beyond, schedule, warp_through

REPRICE_EVERY = 100  # iterations
STRICT = 1e4  # factor on a price that is to rule a violation out

TALLY = fields("length best feasible_share load_penalty warp_penalty demand descent descent_price")
TALLY += fields("overloaded late fitted punctual unkept", "i8")


@kernel
@thorough
def anneal(
    plan: Routes, rules: Rules, work: Search, wheel: Wheel, tallies: Array, lists: Array, part: Slice
) -> int:
    """`lists` has the descent's queue, and the nodes changed since the best plan was kept."""
    tally = tallies[0]
    for iteration in range(part.start, part.end):
        urgent = tally.best == math.inf and iteration % 2 == 1
        seed, best = culprit(plan, rules, work) if urgent else -1, tally.best
        rules.penalties[0].load, rules.penalties[0].warp = tally.load_penalty, tally.warp_penalty
        limit = ruin(plan, rules, work, wheel, part, iteration, seed, best)
        taken = rebuild(plan, rules, work, tally, lists[0], limit)
        if taken and approve(plan, rules, wheel, work.rng, iteration):
            accept(plan, rules, work, tally, lists[1])
        else:
            roll_back(plan, rules)
        learn(wheel, iteration, tally.best < best)
        tally.fitted += tally.overloaded == 0
        tally.punctual += tally.late == 0
        if iteration % REPRICE_EVERY == 0:
            wanted, lenient = tally.feasible_share * REPRICE_EVERY, tally.feasible_share < 1
            if lenient or tally.overloaded:
                tally.load_penalty = adapted_penalty(tally.load_penalty, tally.fitted >= wanted)
            if lenient or tally.late:
                tally.warp_penalty = adapted_penalty(tally.warp_penalty, tally.punctual >= wanted)
            if tally.best == math.inf:  # a feasible plan comes first
                tally.load_penalty *= 1.2 if tally.overloaded else 1.0
                tally.warp_penalty *= 1.2 if tally.late else 1.0
            tally.fitted = tally.punctual = 0
        if tally.best <= part.target:
            return iteration + 1
    return part.end


@step
def culprit(plan: Routes, rules: Rules, work: Search) -> int:
    """A customer on an overloaded or late route, or -1."""
    route = below(work.rng, len(plan.routes))
    for _ in range(len(plan.routes)):
        route = route + 1 if route + 1 < len(plan.routes) else 0
        if is_infeasible(rules, plan.routes[route]):
            node = plan.counts[0].customers + route
            for _ in range(1 + below(work.rng, plan.routes[route].size)):
                node = plan.nodes[node].next
            return node
    return -1


@inline
def rebuild(plan: Routes, rules: Rules, work: Search, tally: Any, queue: Array, limit: float) -> bool:
    """Put the removed customers back, and tell whether annealing takes the result."""
    state, penalties, first = work.state[0], rules.penalties[0], limit == math.inf
    strict = first or (tally.feasible_share == 1 and tally.overloaded + tally.late == 0)
    factor = STRICT if strict else 1.0
    load, warp = factor * tally.load_penalty, factor * tally.warp_penalty
    share = tally.descent if tally.best < math.inf else tally.descent / 10  # plain iterations repair faster
    state.elsewhere = deep = not first and uniform(work.rng) < share
    penalties.load, penalties.warp = (
        (0.0, min(warp, INSERTED_WARP * rules.windows)) if deep else (load, warp)
    )
    everywhere = first and plan.counts[0].customers <= MOST_SCANNED
    taken = recreate(plan, rules, work, math.inf if deep else limit, everywhere)
    if not deep:
        return taken
    penalties.load, penalties.warp = room_penalty(plan, rules, state, tally), DESCENT_WARP
    return descend(plan, rules, work, queue, (load, warp), limit)


@kernel
def adopt(
    plan: Routes, rules: Rules, work: Search, tallies: Array, lists: Array, stops: Array, sizes: Array
) -> None:
    """Replace all routes. If they lack customers, the plan stays open for iteration 0 to insert those."""
    start = 0
    for depot in range(len(work.in_use)):
        for route in range(rules.fleets[depot], rules.fleets[depot + 1]):
            if sizes[route] or plan.routes[route].size:
                write_route(plan, route, stops[start:], sizes[route])
                retime(rules, plan, route)
                start, work.in_use[depot] = start + sizes[route], max(work.in_use[depot], route + 1)
    if start == plan.counts[0].customers:
        accept(plan, rules, work, tallies[0], lists[1])


@inline
def accept(plan: Routes, rules: Rules, work: Search, tally: Any, unkept: Array) -> None:
    for index in range(plan.counts[0].touched):
        new, old = plan.routes[plan.touched[index]], plan.saved_routes[plan.touched[index]]
        tally.length += new.length - old.length
        tally.overloaded += overload(rules.capacity, new.load) > SLACK
        tally.overloaded -= overload(rules.capacity, old.load) > SLACK
        tally.late += new.warp > SLACK
        tally.late -= old.warp > SLACK
    for index in range(min(plan.counts[0].changed, len(unkept) - tally.unkept)):
        unkept[tally.unkept] = plan.changed[index]
        tally.unkept += 1
    commit(plan)
    if tally.overloaded == 0 and tally.late == 0 and tally.length < tally.best - SLACK:
        if tally.unkept == len(unkept):
            keep(plan, work.best)
        for index in range(tally.unkept):
            work.best[unkept[index]] = plan.nodes[unkept[index]].next
        tally.best, tally.unkept = tally.length, 0


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    route = plan.routes[index]
    route.summed = False
    if rules.windows:
        route.warp = schedule(rules, plan.nodes, plan.counts[0].customers + index)
    else:
        route.warp = beyond(rules, route.length + route.service)


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    if rules.windows:
        warp = warp_through(rules, a, node, b, out, on)
    else:
        warp = beyond(rules, route.length + route.service + node.service + out + on - a.edge)
    return rules.penalties[0].warp * (warp - route.warp)


@assignment_cost.of(Rules)
def _assignment_cost(rules: Rules, route: Any, node: Any) -> float:
    return rules.penalties[0].load * added_overload(rules.capacity, route, node)


@route_cost.of(Rules)
def _route_cost(rules: Rules, route: Any) -> float:
    penalties = rules.penalties[0]
    return (
        route.length + penalties.load * overload(rules.capacity, route.load) + penalties.warp * route.warp
    )
