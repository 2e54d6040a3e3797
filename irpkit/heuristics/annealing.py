"""Ruin and recreate under simulated annealing, for any problem whose cost is a sum over routes.

An iteration removes a few strings of neighbouring customers and puts them back (see `insertion`). Now
and then it first swaps the tails of two routes or gives a route another depot, which insertions alone
would hardly ever do. Other removal operators and acceptance rules can be chosen (see `selection`).
"""

import math
from typing import Any

import numpy as np

from irpkit.core.callbacks import now
from irpkit.core.distances import Array, Distances
from irpkit.core.jit import fields, inline, state_table, step
from irpkit.core.records import Record
from irpkit.core.run import Slice
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.chance import below, random_state, uniform
from irpkit.heuristics.insertion import Search, free_vehicle, recreate, retime
from irpkit.heuristics.neighbours import near_arcs, rank_by_windows
from irpkit.heuristics.removals import remove_picked
from irpkit.heuristics.routes import Routes, read_route, undo, write_route
from irpkit.heuristics.ruin import (
    acceptance_threshold,
    cooled,
    order_removed,
    remove_string,
    remove_strings,
    reverse,
    swap_tails,
)
from irpkit.heuristics.selection import ANNEALING, REWIRE, STRINGS, Wheel, approve, show, spin, threshold

CLOSED_ABOVE = 2000  # times a short arc; a longer one stands for a closed road, and sets no scale
MOST_SCANNED = 2000  # customers, up to which the first plan tries every position
WANDER_ABOVE = 1500  # customers; then ruins stay in one area for a while, which keeps it in the cache

STATE = fields("removed longest_string blink start_temperature end_temperature locality neighbours")
STATE += fields("scale near closed")  # the unit of temperature, a usual arc, and a closed one
STATE += fields("longest seed")  # the longest string for now, and the last ruin's place
STATE += fields("elsewhere", "?")  # whether a customer may not go back to where it was


def new_search(
    plan: Routes,
    rules: Any,
    parameters: Record,
    seed: int,
    orders: list[Array],
    distances: Distances,
) -> Search:
    """`orders` are sort keys for reinsertion, besides chance and distance. The first starts the plan."""
    count, depots = len(plan.removed), np.arange(len(rules.fleets) - 1)
    places, (neighbours, spans) = len(depots) + np.arange(count), near_arcs(distances, len(depots), count)
    state = state_table(STATE, parameters)
    # With few customers, too few positions would be overlooked for every plan to be within reach.
    state["blink"] = np.maximum(state["blink"], np.minimum(0.3, state["blink"] * 100 / count))
    round_trips = distances.block(places, depots) + distances.block(depots, places).T
    far = round_trips.min(axis=1)
    near = spans[:, :10] if count > 1 else far
    state["closed"] = CLOSED_ABOVE * np.quantile(near[near > 0], 0.25) if near.any() else math.inf
    if rules.windows:
        rank_by_windows(neighbours, spans, plan.nodes[:count])
    plan.removed[:] = np.lexsort((-far, orders[0]))
    keys = np.array([*orders, *3 * [np.zeros(count)], -far, -far, far])
    by_distance = np.ascontiguousarray(np.argsort(round_trips, kind="stable"))
    return search_of(plan, rules, state, seed, neighbours, spans, by_distance, keys)


def search_of(
    plan: Routes,
    rules: Any,
    state: Any,
    seed: int,
    neighbours: Array,
    spans: Array,
    depots: Array,
    keys: Array,
) -> Search:
    in_use, spare = rules.fleets[:-1].copy(), np.full(len(rules.fleets) - 1, -1)
    scratch, best = np.zeros((3, len(plan.removed)), np.int64), np.arange(len(plan.nodes), dtype=np.uint32)
    return Search(state, random_state(seed), neighbours, spans, depots, keys, in_use, spare, scratch, best)


@inline
def attempt(
    plan: Routes, rules: Any, work: Search, wheel: Wheel, part: Slice, iteration: int, best: float
) -> bool:
    """One iteration. If the changed plan is accepted, the caller must `commit` it. Then it must `learn`."""
    everywhere = iteration == 0 and plan.counts[0].customers <= MOST_SCANNED
    limit = ruin(plan, rules, work, wheel, part, iteration, -1, best)
    if recreate(plan, rules, work, limit, everywhere) and approve(plan, rules, wheel, work.rng, iteration):
        return True
    roll_back(plan, rules)
    return False


@inline
def ruin(
    plan: Routes,
    rules: Any,
    work: Search,
    wheel: Wheel,
    part: Slice,
    iteration: int,
    seed: int,
    best: float,
) -> float:
    """Remove customers near `seed` or a random one, and return by how much the plan may worsen.

    `best` is the penalised cost of the best plan. Iteration 0 builds the first plan, from the customers
    that wait then.
    """
    state, rng, choice = work.state[0], work.rng, wheel.state[0]
    if iteration == part.start:  # Python may have changed the plan since the last call
        choice.clock = now()
        for node in range(len(plan.nodes) if wheel.links.shape[1] else 0):
            show(plan, wheel.links, node)
    if iteration == 0:
        return math.inf
    if iteration % 1000 == 1:
        follow_scale(plan, state)
    hot, cold = state.start_temperature * state.scale, state.end_temperature * state.scale
    limit = acceptance_threshold(rng, part, iteration, hot, cold)
    if choice.rule != ANNEALING and not choice.failed:
        choice.progress, choice.best = cooled(part, iteration), best
        choice.temperature = hot * (cold / hot) ** choice.progress
        limit = threshold(plan, rules, choice)
    if seed < 0:
        seed = below(rng, plan.counts[0].customers)
        if plan.counts[0].customers > WANDER_ABOVE and iteration % 64:
            seed = int(work.neighbours[int(state.seed), below(rng, 20)])
    state.seed, operator = seed, spin(wheel, rng)
    if operator.kind == REWIRE:
        rewire(plan, rules, work, seed)
    elif operator.kind == STRINGS:
        remove_strings(plan, rng, work.neighbours, seed, state.removed, state.longest)
    else:
        remove_picked(plan, work, wheel, operator, seed)
    order_removed(plan, rng, work.keys)
    return limit


@inline
def roll_back(plan: Routes, rules: Any) -> None:
    touched = plan.counts[0].touched
    undo(plan)
    for index in range(touched):
        retime(rules, plan, plan.touched[index])


@step
def follow_scale(plan: Routes, state: Any) -> None:
    """Measure the plan's mean arc, and that between customers. Closed roads in it do not count."""
    nodes, customers = plan.nodes, plan.counts[0].customers
    used, length, ends = 0, 0.0, 0.0
    for route in range(len(plan.routes)):
        anchor = nodes[customers + route]
        used += plan.routes[route].size > 0
        length += plan.routes[route].length
        for edge in (anchor.edge, nodes[anchor.prev].edge):
            ends += edge if edge <= state.closed else 0.0
    for node in range(len(nodes) if length > state.closed else 0):
        length -= nodes[node].edge if nodes[node].edge > state.closed else 0.0
    state.longest = min(state.longest_string, customers / used)
    mean = max(length / (customers + used), 1e-12)
    state.near = max((length - ends) / max(1, customers - used), mean / 100)
    state.scale = mean * (state.near / mean) ** state.locality


@inline
def adapted_penalty(price: float, mostly_feasible: bool) -> float:
    """A violation's next price, steered towards the wanted share of feasible plans."""
    return min(1e12, max(1e-9, price * (0.95 if mostly_feasible else 1.05)))


@step
def rewire(plan: Routes, rules: Any, work: Search, seed: int) -> None:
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
        vehicle = free_vehicle(plan, rules, work, depot)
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
def reopen(plan: Routes, rules: Any, work: Search, route: int, vehicle: int) -> None:
    """Hand a route to `vehicle`, starting it where that vehicle's depot fits in best."""
    stops, nodes = work.scratch[0], plan.nodes
    size = read_route(plan, route, stops)
    depot = nodes[plan.counts[0].customers + vehicle]
    least, start = math.inf, 0
    for position in range(0 if rules.windows else size):
        a, b = nodes[stops[(position + size - 1) % size]], nodes[stops[position]]
        detour = arc(plan.roads, a, depot) + arc(plan.roads, depot, b) - arc(plan.roads, a, b)
        if detour < least:
            least, start = detour, position
    reverse(stops, 0, start)  # three reversals make a rotation
    reverse(stops, start, size)
    reverse(stops, 0, size)
    write_route(plan, route, stops, 0)
    write_route(plan, vehicle, stops, size)
