"""The search's kernel: the shared ruin and recreate and local search, in one zone."""

import math

from irpkit.core.distances import Array
from irpkit.core.jit import inline, kernel
from irpkit.core.model import SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import MOST_SCANNED, adapted_penalty, roll_back, ruin
from irpkit.heuristics.chance import uniform
from irpkit.heuristics.descent import DESCENT_WARP, INSERTED_WARP, descend
from irpkit.heuristics.insertion import Search, recreate, retime, route_cost
from irpkit.heuristics.routes import Routes, commit, keep
from irpkit.heuristics.selection import Wheel, approve, learn
from irpkit.problems.tmzt.moves import DESCENT_LOAD
from irpkit.problems.tmzt.rules import Rules


@kernel
def anneal(
    plan: Routes, rules: Rules, work: Search, wheel: Wheel, ends: Array, queue: Array, part: Slice
) -> None:
    """Adopt the new targets and search. `work.best` and `ends` keep this call's best feasible plan."""
    tally, penalties, customers = rules.tally[0], rules.penalties[0], plan.counts[0].customers
    for index in range(len(plan.routes)):
        route, last = plan.routes[index], plan.nodes[customers + index].prev
        edge = plan.roads.out[plan.nodes[last].place, index]
        route.length += edge - plan.nodes[last].edge
        plan.nodes[last].edge = plan.saved_nodes[last].edge = edge
        retime(rules, plan, index)
        plan.saved_routes[index] = route
    tally.best = math.inf
    if part.start == 0:
        tally.load_penalty = tally.warp_penalty = 1e6
    else:
        penalties.load, penalties.warp = tally.load_penalty, tally.warp_penalty
        judge(plan, rules, work, ends)
    for iteration in range(part.start, part.end):
        best = tally.best
        penalties.load, penalties.warp = tally.load_penalty, tally.warp_penalty
        limit = ruin(plan, rules, work, wheel, part, iteration, -1, best)
        taken = rebuild(plan, rules, work, queue, limit)
        if taken and approve(plan, rules, wheel, work.rng, iteration):
            commit(plan)
            judge(plan, rules, work, ends)
        else:
            roll_back(plan, rules)
        learn(wheel, iteration, tally.best < best)
        if iteration == 0:
            tally.load_penalty = tally.warp_penalty = 10.0
        if iteration % 20 == 0:
            tally.load_penalty = adapted_penalty(tally.load_penalty, tally.overloaded == 0)
            tally.warp_penalty = adapted_penalty(tally.warp_penalty, tally.late == 0)


@inline
def rebuild(plan: Routes, rules: Rules, work: Search, queue: Array, limit: float) -> bool:
    """Put the removed customers back, perhaps with a local search, and tell whether annealing agrees."""
    state, tally, penalties, first = work.state[0], rules.tally[0], rules.penalties[0], limit == math.inf
    state.elsewhere = deep = not first and tally.descent > 0 and uniform(work.rng) < tally.descent
    if deep:
        penalties.load, penalties.warp = 0.0, min(penalties.warp, INSERTED_WARP)
    everywhere = first and plan.counts[0].customers <= MOST_SCANNED
    taken = recreate(plan, rules, work, math.inf if deep else limit, everywhere)
    if not deep:
        return taken
    penalties.load, penalties.warp = DESCENT_LOAD * state.scale / tally.demand, DESCENT_WARP
    return descend(plan, rules, work, queue, (tally.load_penalty, tally.warp_penalty), limit)


@inline
def judge(plan: Routes, rules: Rules, work: Search, ends: Array) -> None:
    tally, cost = rules.tally[0], 0.0
    tally.overloaded = tally.late = 0
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        cost += route_cost(rules, route)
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
