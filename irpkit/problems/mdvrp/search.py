"""Our solver: ruin and recreate under simulated annealing, with priced violations.

An iteration removes a few strings of neighbouring customers and puts each back where it costs
least, looking only beside its near neighbours. Now and then it first swaps the tails of two routes
or gives a route another depot, which insertions alone would hardly ever do.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.chance import below, random_state, uniform
from irpkit.core.geometry import Array, nearest
from irpkit.core.jit import inline, kernel, step, table
from irpkit.core.records import setting
from irpkit.core.routes import (
    NOWHERE,
    Routes,
    commit,
    insert,
    keep,
    read_route,
    undo,
    write_route,
)
from irpkit.core.ruin import (
    RuinParameters,
    allowance,
    order_removed,
    remove_string,
    remove_strings,
    reverse,
    swap_tails,
)
from irpkit.core.run import Run, Slice
from irpkit.problems.mdvrp.model import Instance
from irpkit.problems.mdvrp.plan import (
    SLACK,
    Rules,
    decode,
    empty_plan,
    free_vehicle,
    overload,
    priced,
    retime,
    starting_prices,
    warp_with,
)

REPRICE_EVERY = 100  # iterations
STRICT = 1e4  # factor on the prices for the first plan, which is then feasible if the fleet allows


@dataclass(frozen=True, kw_only=True)
class SearchParameters(RuinParameters):
    neighbours: int = setting(
        10, "Near customers beside which an insertion is always tried", low=1, high=100
    )
    rewire: float = setting(
        0.2, "Share of iterations that swap tails or move a route's depot first", low=0, high=1
    )
    feasible_share: float = setting(
        0.5, "Share of time without overload, and without lateness", low=0.05, high=0.95
    )


STATE = [
    *[(name, "f8") for name in SearchParameters.field_names()],
    *[(name, "f8") for name in ("load_price", "warp_price", "length", "best", "arc", "longest")],
    *[(name, "i8") for name in ("overloaded", "late", "fitted", "punctual")],
]


class Search(NamedTuple):
    state: Any  # one STATE record
    rng: Array
    neighbours: Array
    depots: Array  # for each customer, the depots by distance
    keys: Array  # orders in which removed customers go back
    in_use: Array  # for each depot, the end of the routes that it has ever used
    scratch: Array
    best: Array


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    plan, rules = empty_plan(instance)
    count, depots = len(instance.customers), len(instance.depots)
    state = table(1, STATE)
    for name, value in parameters.to_dict().items():
        state[name] = value
    state["load_price"], state["warp_price"] = STRICT * np.array(starting_prices(plan))
    state["best"] = math.inf
    round_trips = (plan.distance[:depots, depots:] + rules.inward[:depots, depots:]).T
    nodes, far = plan.nodes[:count], round_trips.min(axis=1)
    keys = 4 * [np.zeros(count)] + 4 * [-nodes["demand"]] + 2 * [-far] + [far]
    if rules.windows:
        keys += 2 * [nodes["due"] - nodes["ready"]] + [nodes["ready"], -nodes["due"]]
    plan.removed[:] = np.argsort(-far, kind="stable")
    work = Search(
        state=state,
        rng=random_state(run.seed),
        neighbours=nearest(plan.distance[depots:, depots:], 100),
        depots=np.ascontiguousarray(np.argsort(round_trips, kind="stable")),
        keys=np.array(keys),
        in_use=rules.fleets[:-1].copy(),
        scratch=np.zeros((3, count), np.int64),
        best=np.zeros(len(plan.nodes), np.uint32),
    )
    for part in run.slices():
        run.iteration = anneal(plan, rules, work, part)
        run.offer(state["best"][0], partial(decode, work.best.copy(), rules))


@kernel
def anneal(plan: Routes, rules: Rules, work: Search, part: Slice) -> int:
    """Iteration 0 builds the first plan, since all customers wait then."""
    state, rng, customers = work.state[0], work.rng, plan.counts[0].customers
    for iteration in range(part.start, part.end):
        limit = math.inf
        if iteration > 0:
            hot, cold = state.start_temperature * state.arc, state.end_temperature * state.arc
            limit = allowance(rng, part, iteration, hot, cold)
            seed = below(rng, customers)
            if uniform(rng) < state.rewire:
                rewire(plan, rules, work, seed)
            else:
                remove_strings(plan, rng, work.neighbours, seed, state.removed, state.longest)
            order_removed(plan, rng, work.keys)
        if recreate(plan, rules, work, limit):
            accept(plan, rules, work)
        else:
            touched = plan.counts[0].touched
            undo(plan)
            for index in range(touched if rules.windows else 0):
                retime(plan, rules, plan.touched[index])
        state.fitted += state.overloaded == 0
        state.punctual += state.late == 0
        if iteration % REPRICE_EVERY == 0:
            adapt(plan, work, iteration)
        if state.best <= part.target:
            return iteration + 1
    return part.end


@step
def rewire(plan: Routes, rules: Rules, work: Search, seed: int) -> None:
    """Change the routes at `seed` on a large scale, then remove strings where they were joined."""
    rng, nodes, customers = work.rng, plan.nodes, plan.counts[0].customers
    home, other = int(nodes[seed].route), seed
    if customers > 1 and uniform(rng) < 0.75:
        other = int(work.neighbours[seed, below(rng, min(10, customers - 1))])
    if nodes[other].route != home:
        mirrored = not rules.windows and uniform(rng) < 0.5
        swap_tails(plan, work.scratch, seed, other, mirrored)
    else:
        depot = work.depots[seed, below(rng, min(2, work.depots.shape[1]))]
        vehicle = free_vehicle(plan, rules, depot)
        if vehicle >= 0:
            work.in_use[depot] = max(work.in_use[depot], vehicle + 1)
        if vehicle >= 0 and uniform(rng) < 0.5:
            swap_tails(plan, work.scratch, seed, customers + vehicle, False)
        else:
            reopen(plan, rules, work, home, home if vehicle < 0 else vehicle)
    touched, longest = plan.counts[0].touched, work.state[0].longest
    for index in range(touched):
        route = plan.touched[index]
        if plan.routes[route].size > 0:
            anchor = nodes[customers + route]
            end = anchor.prev if uniform(rng) < 0.5 else anchor.next
            at_seed = nodes[seed].route == route and uniform(rng) < 0.5
            remove_string(plan, rng, seed if at_seed else int(end), longest)


@step
def reopen(plan: Routes, rules: Rules, work: Search, route: int, vehicle: int) -> None:
    """Hand a route to `vehicle`, starting it where that vehicle's depot fits in best."""
    stops, nodes = work.scratch[0], plan.nodes
    size = read_route(plan, route, stops)
    depot = nodes[plan.counts[0].customers + vehicle].place
    least, start = math.inf, 0
    for position in range(0 if rules.windows else size):
        a, b = nodes[stops[(position + size - 1) % size]].place, nodes[stops[position]].place
        detour = rules.inward[depot, a] + plan.distance[depot, b] - plan.distance[a, b]
        if detour < least:
            least, start = detour, position
    reverse(stops, 0, start)  # three reversals make a rotation
    reverse(stops, start, size)
    reverse(stops, 0, size)
    write_route(plan, route, stops, 0)
    write_route(plan, vehicle, stops, size)


@step
def recreate(plan: Routes, rules: Rules, work: Search, limit: float) -> bool:
    """Insert the waiting customers. Gives up once the plan is dearer than before by `limit`."""
    state, change = work.state[0], 0.0
    for index in range(plan.counts[0].touched):
        route = plan.touched[index]
        retime(plan, rules, route)
        change += priced(rules, state, plan.routes[route])
        change -= priced(rules, state, plan.saved_routes[route])
    for index in range(plan.counts[0].removed):
        customer = plan.removed[index]
        cost, after = best_insertion(plan, rules, work, customer, limit == math.inf)
        change += cost
        if change > limit:
            return False
        insert(plan, customer, after)
        retime(plan, rules, plan.nodes[customer].route)
    return change <= limit


@inline
def best_insertion(
    plan: Routes, rules: Rules, work: Search, customer: int, everywhere: bool
) -> tuple[float, int]:
    """The least cost of adding a customer, and the node after which it then goes."""
    nodes, state, customers = plan.nodes, work.state[0], plan.counts[0].customers
    node = nodes[customer]
    best, radius = (math.inf, -1), 0.0
    for index in range(0 if everywhere else work.neighbours.shape[1]):
        near = int(work.neighbours[customer, index])
        radius = plan.distance[node.place, nodes[near].place]
        if index >= state.neighbours and best[0] < radius:
            break
        if nodes[near].route != NOWHERE:
            best = try_beside(plan, rules, work, node, near, best)
    for index in range(0 if everywhere else plan.counts[0].touched):
        best = try_beside(plan, rules, work, node, customers + plan.touched[index], best)
    for index in range(work.depots.shape[1]):
        depot = work.depots[customer, index]
        reach = plan.distance[node.place, depot]
        if reach <= radius:
            for route in range(rules.fleets[depot], work.in_use[depot]):
                best = try_beside(plan, rules, work, node, customers + route, best)
        elif 2 * reach >= best[0]:
            break
        if 2 * reach < best[0]:
            route = free_vehicle(plan, rules, depot)
            if route >= 0:
                work.in_use[depot] = max(work.in_use[depot], route + 1)
                best = try_beside(plan, rules, work, node, customers + route, best)
    if everywhere or best[1] < 0:
        return scan_all(plan, rules, work, node, best[0], best[1])
    return best


@step
def scan_all(
    plan: Routes, rules: Rules, work: Search, node: Any, least: float, where: int
) -> tuple[float, int]:
    for after in range(len(plan.nodes)):
        index = plan.nodes[after].route
        if index != NOWHERE and (plan.routes[index].size > 0 or least == math.inf):
            route = plan.routes[index]
            toll = load_toll(rules, work.state[0], route, node)
            cost = insertion_cost(plan, rules, work.state[0], route, node, after, toll, least)
            if cost < least:
                least, where = cost, after
    return least, where


@inline
def try_beside(
    plan: Routes, rules: Rules, work: Search, node: Any, near: int, best: tuple[float, int]
) -> tuple[float, int]:
    """Improve on `best` with the positions just after and just before the node `near`."""
    state, route = work.state[0], plan.routes[plan.nodes[near].route]
    toll = load_toll(rules, state, route, node)
    if toll < best[0]:
        cost = insertion_cost(plan, rules, state, route, node, near, toll, best[0])
        if cost < best[0] and uniform(work.rng) >= state.blink:
            best = cost, near
        before = int(plan.nodes[near].prev)
        cost = insertion_cost(plan, rules, state, route, node, before, toll, best[0])
        if cost < best[0] and uniform(work.rng) >= state.blink:
            best = cost, before
    return best


@inline
def load_toll(rules: Rules, state: Any, route: Any, node: Any) -> float:
    return state.load_price * min(node.demand, overload(rules, route.load + node.demand))


@inline
def insertion_cost(
    plan: Routes,
    rules: Rules,
    state: Any,
    route: Any,
    node: Any,
    after: int,
    toll: float,
    cutoff: float,
) -> float:
    """The priced cost of a position. Times are not looked at if it reaches `cutoff` without."""
    a = plan.nodes[after]
    b = plan.nodes[a.next]
    out, on = rules.inward[node.place, a.place], plan.distance[node.place, b.place]
    cost = toll + out + on - a.edge
    if cost < cutoff:
        cost += state.warp_price * (warp_with(rules, route, a, node, b, out, on) - route.warp)
    return cost


@step
def accept(plan: Routes, rules: Rules, work: Search) -> None:
    state = work.state[0]
    for index in range(plan.counts[0].touched):
        new, old = plan.routes[plan.touched[index]], plan.saved_routes[plan.touched[index]]
        state.length += new.length - old.length
        state.overloaded += overload(rules, new.load) > SLACK
        state.overloaded -= overload(rules, old.load) > SLACK
        state.late += new.warp > SLACK
        state.late -= old.warp > SLACK
    commit(plan)
    if state.overloaded == 0 and state.late == 0 and state.length < state.best - SLACK:
        state.best = state.length
        keep(plan, work.best)


@step
def adapt(plan: Routes, work: Search, iteration: int) -> None:
    """Steer each price towards the wanted share of feasible plans, and follow the plan's scale."""
    state, customers = work.state[0], plan.counts[0].customers
    wanted = state.feasible_share * REPRICE_EVERY
    relief = STRICT if iteration == 0 else 1.0
    state.load_price = repriced(state.load_price / relief, state.fitted >= wanted)
    state.warp_price = repriced(state.warp_price / relief, state.punctual >= wanted)
    state.fitted = state.punctual = 0
    if iteration % (10 * REPRICE_EVERY) == 0:
        used = 0
        for route in range(len(plan.routes)):
            used += plan.routes[route].size > 0
        state.longest = min(state.longest_string, customers / used)
        state.arc = max(state.length / (customers + used), 1e-12)


@inline
def repriced(price: float, mostly_feasible: bool) -> float:
    return min(1e12, max(1e-9, price * (0.95 if mostly_feasible else 1.05)))
