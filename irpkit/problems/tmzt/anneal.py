"""The search's kernel for one zone: SISR under simulated annealing, at times with a local search."""

import math

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel
from irpkit.core.model import SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import SEARCH, adapted_penalty, roll_back, ruin
from irpkit.heuristics.chance import uniform
from irpkit.heuristics.descent import DESCENT_WARP, INSERTED_WARP, descend
from irpkit.heuristics.insertion import Search, retime, route_cost
from irpkit.heuristics.recreating import recreate
from irpkit.heuristics.regret import Offers
from irpkit.heuristics.routes import Routes, commit, keep
from irpkit.heuristics.selection import Wheel, approve, credit_operator
from irpkit.problems.tmzt.moves import DESCENT_LOAD
from irpkit.problems.tmzt.rules import Rules

STATE = SEARCH + [
    ("descent", "f8"),  # the parameter of this name
    *fields("load_penalty warp_penalty"),  # on a unit of overload and of time warp, as they have adapted
    ("mean_demand", "f8"),  # of the zone's customers
    ("best", "f8"),  # the cost of this call's best feasible plan
    *fields("overloaded late"),  # how many of the current legs are
]


@kernel
def anneal(
    plan: Routes,
    rules: Rules,
    work: Search,
    wheel: Wheel,
    offers: Offers,
    ends: Array,
    queue: Array,
    part: Slice,
) -> None:
    """Adopt the new targets and search. `work.best` and `ends` keep this call's best feasible plan."""
    state, penalties, customers = work.state[0], rules.penalties[0], plan.counts[0].customers
    for index in range(len(plan.routes)):
        route, last = plan.routes[index], plan.nodes[customers + index].prev
        edge = plan.roads.out[plan.nodes[last].place, index]
        route.length += edge - plan.nodes[last].edge
        plan.nodes[last].edge = plan.saved_nodes[last].edge = edge
        retime(rules, plan, index)
        plan.saved_routes[index] = route
    state.best = math.inf
    if part.start == 0:
        state.load_penalty = state.warp_penalty = 1e6
    else:
        penalties.load, penalties.warp = state.load_penalty, state.warp_penalty
        update_incumbent(plan, rules, work, ends)
    for iteration in range(part.start, part.end):
        best = state.best
        penalties.load, penalties.warp = state.load_penalty, state.warp_penalty
        limit = ruin(plan, rules, work, wheel, part, iteration, -1, best)
        within = rebuild(plan, rules, work, wheel, offers, queue, limit)
        if within and approve(plan, rules, wheel, work.rng, iteration):
            commit(plan)
            update_incumbent(plan, rules, work, ends)
        else:
            roll_back(plan, rules)
        credit_operator(wheel, iteration, state.best < best)
        if iteration == 0:
            state.load_penalty = state.warp_penalty = 10.0
        if iteration % 20 == 0:
            state.load_penalty = adapted_penalty(state.load_penalty, state.overloaded == 0)
            state.warp_penalty = adapted_penalty(state.warp_penalty, state.late == 0)


@inline
def rebuild(
    plan: Routes, rules: Rules, work: Search, wheel: Wheel, offers: Offers, queue: Array, limit: float
) -> bool:
    """Put the removed customers back, perhaps with a local search. False if the cost rose past `limit`."""
    state, penalties, first = work.state[0], rules.penalties[0], limit == math.inf
    state.elsewhere = descends = not first and state.descent > 0 and uniform(work.rng) < state.descent
    if descends:
        penalties.load, penalties.warp = 0.0, min(penalties.warp, INSERTED_WARP)
    within = recreate(plan, rules, work, wheel, offers, math.inf if descends else limit, first)
    if not descends:
        return within
    penalties.load, penalties.warp = DESCENT_LOAD * state.scale / state.mean_demand, DESCENT_WARP
    return descend(plan, rules, work, queue, (state.load_penalty, state.warp_penalty), limit)


@inline
def update_incumbent(plan: Routes, rules: Rules, work: Search, ends: Array) -> None:
    """Count the infeasible legs. If there are none and the plan is this call's best, keep it."""
    state, cost = work.state[0], 0.0
    state.overloaded = state.late = 0
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        cost += route_cost(rules, route)
        state.overloaded += route.load > rules.capacity + SLACK
        state.late += route.warp > SLACK
    if state.overloaded + state.late == 0 and cost < state.best - SLACK:
        state.best = cost
        keep(plan, work.best)
        for index in range(len(plan.routes)):
            route, last = plan.routes[index], plan.nodes[plan.nodes[plan.counts[0].customers + index].prev]
            ends[index].last, ends[index].end = route.last, route.end
            ends[index].length = route.length - last.edge
