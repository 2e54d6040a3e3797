"""The search's kernel: SISR under simulated annealing, of which some iterations end in a local search."""

import math

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step, thorough
from irpkit.core.model import SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import SEARCH, adapted_penalty, roll_back, ruin
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.descent import DESCENT_WARP, INSERTED_WARP, descend, is_infeasible, unpenalised
from irpkit.heuristics.insertion import Search, retime
from irpkit.heuristics.recreating import recreate
from irpkit.heuristics.regret import Offers
from irpkit.heuristics.routes import Routes, commit, keep, write_route
from irpkit.heuristics.selection import Wheel, approve, credit_operator
from irpkit.heuristics.violations import overload
from irpkit.problems.mdvrp.arrays import Rules
from irpkit.problems.mdvrp.moves import descent_penalty

ADAPT_EVERY = 100  # iterations between two changes of the penalties
STRICT = 1e4  # the factor on both penalties for the first plan, and where `feasible_share` is 1

STATE = SEARCH + [
    *fields("feasible_share descent descent_price"),  # the parameters of these names
    *fields("load_penalty warp_penalty"),  # on a unit of overload and of time warp, as they have adapted
    ("mean_demand", "f8"),  # of the customers
    *fields("cost best"),  # of the current plan without its penalties, and of the incumbent
    *fields("overloaded late", "i8"),  # the numbers of overloaded and of late routes in the current plan
    *fields("fitted punctual", "i8"),  # iterations without overload, and without warp, since adapting
    ("unkept", "i8"),  # the length of the list of nodes that have changed since the incumbent was kept
]


@kernel
@thorough
def anneal(
    plan: Routes, rules: Rules, work: Search, wheel: Wheel, offers: Offers, lists: Array, part: Slice
) -> int:
    """Run a slice of iterations, and return the number of the next.

    `lists` has the local search's queue, and the nodes that have changed since the incumbent was kept.
    """
    state = work.state[0]
    for iteration in range(part.start, part.end):
        repairs = state.best == math.inf and iteration % 2 == 1
        centre, best = infeasible_customer(plan, rules, work) if repairs else -1, state.best
        rules.penalties[0].load, rules.penalties[0].warp = state.load_penalty, state.warp_penalty
        limit = ruin(plan, rules, work, wheel, part, iteration, centre, best)
        within = rebuild(plan, rules, work, wheel, offers, lists[0], limit)
        if within and approve(plan, rules, wheel, work.rng, iteration):
            accept(plan, rules, work, lists[1])
        else:
            roll_back(plan, rules)
        credit_operator(wheel, iteration, state.best < best)
        state.fitted += state.overloaded == 0
        state.punctual += state.late == 0
        if iteration % ADAPT_EVERY == 0:
            wanted, lenient = state.feasible_share * ADAPT_EVERY, state.feasible_share < 1
            if lenient or state.overloaded:
                state.load_penalty = adapted_penalty(state.load_penalty, state.fitted >= wanted)
            if lenient or state.late:
                state.warp_penalty = adapted_penalty(state.warp_penalty, state.punctual >= wanted)
            if state.best == math.inf:  # a feasible plan comes first
                state.load_penalty *= 1.2 if state.overloaded else 1.0
                state.warp_penalty *= 1.2 if state.late else 1.0
            state.fitted = state.punctual = 0
        if state.best <= part.target:
            return iteration + 1
    return part.end


@step
def infeasible_customer(plan: Routes, rules: Rules, work: Search) -> int:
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
def rebuild(
    plan: Routes, rules: Rules, work: Search, wheel: Wheel, offers: Offers, queue: Array, limit: float
) -> bool:
    """Put the removed customers back, perhaps with a local search. False if the cost rose past `limit`."""
    state, penalties, first = work.state[0], rules.penalties[0], limit == math.inf
    strict = first or (state.feasible_share == 1 and state.overloaded + state.late == 0)
    factor = STRICT if strict else 1.0
    load, warp = factor * state.load_penalty, factor * state.warp_penalty
    share = state.descent if state.best < math.inf else state.descent / 10  # plain iterations repair faster
    state.elsewhere = descends = not first and uniform(work.rng) < share
    penalties.load = 0.0 if descends else load
    penalties.warp = min(warp, INSERTED_WARP * rules.windows) if descends else warp
    within = recreate(plan, rules, work, wheel, offers, math.inf if descends else limit, first)
    if not descends:
        return within
    penalties.load, penalties.warp = descent_penalty(plan, rules, state), DESCENT_WARP
    return descend(plan, rules, work, queue, (load, warp), limit)


@kernel
def adopt(plan: Routes, rules: Rules, work: Search, lists: Array, stops: Array, sizes: Array) -> None:
    """Replace all routes. If they lack customers, the plan stays open for iteration 0 to insert those."""
    start = 0
    for depot in range(len(work.in_use)):
        for route in range(rules.fleets[depot], rules.fleets[depot + 1]):
            if sizes[route] or plan.routes[route].size:
                write_route(plan, route, stops[start:], sizes[route])
                retime(rules, plan, route)
                start, work.in_use[depot] = start + sizes[route], max(work.in_use[depot], route + 1)
    if start == plan.counts[0].customers:
        accept(plan, rules, work, lists[1])


@inline
def accept(plan: Routes, rules: Rules, work: Search, unkept: Array) -> None:
    """Commit the changed plan, and make it the incumbent if it is feasible and the cheapest so far."""
    state = work.state[0]
    for index in range(plan.counts[0].touched):
        new, old = plan.routes[plan.touched[index]], plan.saved_routes[plan.touched[index]]
        state.cost += unpenalised(rules, new) - unpenalised(rules, old)
        state.overloaded += overload(rules.capacity, new.load) > SLACK
        state.overloaded -= overload(rules.capacity, old.load) > SLACK
        state.late += new.warp > SLACK
        state.late -= old.warp > SLACK
    for index in range(min(plan.counts[0].changed, len(unkept) - state.unkept)):
        unkept[state.unkept] = plan.changed[index]
        state.unkept += 1
    commit(plan)
    if state.overloaded == 0 and state.late == 0 and state.cost < state.best - SLACK:
        if state.unkept == len(unkept):
            keep(plan, work.best)
        for index in range(state.unkept):
            work.best[unkept[index]] = plan.nodes[unkept[index]].next
        state.best, state.unkept = state.cost, 0
