"""Where a customer goes: its cheapest position, with blinks as in SISR, but only beside near neighbours.

A problem brings the hooks below, and a named tuple `rules` with at least these fields:
  fleets   depot d owns the routes from fleets[d] up to fleets[d + 1]; depots are the first places
  windows  whether nodes carry times, which then must be refreshed after a roll back
"""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import hook, inline, optional_hook, signed, step
from irpkit.heuristics.arcs import arc, arc_into
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.routes import NOWHERE, Routes

MOST_ENDS = 150  # routes of a depot at whose ends a customer is tried
AT_DEPOT = 0.3  # the chance that a random position is beside a depot, and not a neighbour


@hook
def retime(rules: Any, plan: Routes, index: int) -> Any:
    """Bring the problem's own fields of a changed route up to date."""


@optional_hook
def retime_around(rules: Any, plan: Routes, node: int) -> Any:
    """As `retime`, for a route in which only the arcs at this node have changed. That may be faster."""
    retime(rules, plan, plan.nodes[node].route)


@hook
def route_cost(rules: Any, route: Any) -> Any:
    """A route's cost, with the penalties on its violations."""


@hook
def assignment_cost(rules: Any, route: Any, node: Any) -> Any:
    """What adding the node to the route costs, wherever it goes."""


@hook
def delay(rules: Any, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> Any:
    """The cost, besides assignment and detour, of going a, node, b by arcs of length `out` and `on`."""


class Search(NamedTuple):
    state: Any  # one record of scalars; see `annealing.SEARCH`
    rng: Array  # the state of the random numbers
    neighbours: Array  # for each customer, the nearest others
    spans: Array  # the lengths of the arcs to those
    depots: Array  # for each customer, the depots by distance
    keys: Array  # each row gives an order in which removed customers may go back
    in_use: Array  # for each depot, one more than the last route that it has ever used
    spare: Array  # for each depot, a route that was last seen empty
    scratch: Array  # three rows, each with room for all customers
    best: Array  # the incumbent, as each node's successor


@step
def random_position(plan: Routes, rules: Any, work: Search, customer: int) -> int:
    """The node after which a customer goes: beside a near neighbour, or at an end of a route."""
    rng = work.rng
    route = plan.touched[below(rng, plan.counts[0].touched)]
    if uniform(rng) < 0.5:
        empty = free_vehicle(plan, rules, work, below(rng, len(work.in_use)))
        if empty >= 0:
            route = empty
    beside = plan.counts[0].customers + route
    listed = min(int(work.state[0].neighbours), work.neighbours.shape[1])
    if listed and uniform(rng) >= AT_DEPOT:
        near = signed(work.neighbours[customer, below(rng, listed)])
        if plan.nodes[near].route != NOWHERE:
            beside = near
    return beside if uniform(rng) < 0.5 else signed(plan.nodes[beside].prev)


@inline
def best_insertion(
    plan: Routes, rules: Any, work: Search, customer: int, everywhere: bool
) -> tuple[float, int]:
    """The least cost of adding a customer, and the node after which it then goes."""
    nodes = plan.nodes
    state = work.state[0]
    customers = plan.counts[0].customers
    node = nodes[customer]
    best = (math.inf, -1)
    radius = 0.0
    if not everywhere:
        for index in range(work.neighbours.shape[1]):
            near = int(work.neighbours[customer, index])
            radius = work.spans[customer, index]
            if index >= state.neighbours and best[0] < radius:
                break
            if nodes[near].route != NOWHERE:
                best = try_beside(plan, rules, work, customer, near, best)
        touched = plan.counts[0].touched
        for index in range(max(0, touched - MOST_ENDS), touched):  # a first plan touches every route
            best = try_beside(plan, rules, work, customer, customers + plan.touched[index], best)
    for index in range(work.depots.shape[1]):
        depot = work.depots[customer, index]
        first = rules.fleets[depot]
        if first == rules.fleets[depot + 1]:
            continue
        reach = arc(plan.roads, node, nodes[customers + first])
        if reach <= radius:
            for route in range(max(first, work.in_use[depot] - MOST_ENDS), work.in_use[depot]):
                best = try_beside(plan, rules, work, customer, customers + route, best)
        elif 2 * reach >= best[0]:
            break
        if 2 * reach < best[0]:
            route = free_vehicle(plan, rules, work, depot)
            if route >= 0:
                best = try_beside(plan, rules, work, customer, customers + route, best)
    if everywhere or best[1] < 0:
        return scan_all(plan, rules, work, node, best[0], best[1])
    return best


@step
def scan_all(
    plan: Routes, rules: Any, work: Search, node: Any, least: float, where: int
) -> tuple[float, int]:
    """Improve on the cost `least`, after the node `where`, by trying every position in the plan."""
    for after in range(len(plan.nodes)):
        index = plan.nodes[after].route
        if index != NOWHERE and (plan.routes[index].size > 0 or least == math.inf):
            route = plan.routes[index]
            base = assignment_cost(rules, route, node)
            cost = insertion_cost(plan, rules, route, node, after, base, least)
            if cost < least:
                least, where = cost, after
    return least, where


@inline
def try_beside(
    plan: Routes, rules: Any, work: Search, customer: int, near: int, best: tuple[float, int]
) -> tuple[float, int]:
    """Improve on `best` with the positions just after and just before the node `near`."""
    node, route = plan.nodes[customer], plan.routes[plan.nodes[near].route]
    base = assignment_cost(rules, route, node)
    if base < best[0]:
        cost = insertion_cost(plan, rules, route, node, near, base, best[0])
        if cost < best[0] and is_considered(plan, work, customer, near):
            best = cost, near
        before = int(plan.nodes[near].prev)
        cost = insertion_cost(plan, rules, route, node, before, base, best[0])
        if cost < best[0] and is_considered(plan, work, customer, before):
            best = cost, before
    return best


@inline
def is_considered(plan: Routes, work: Search, customer: int, after: int) -> bool:
    """False for a position that is skipped: by a blink, or as the one that a customer must leave."""
    state, old = work.state[0], plan.saved_nodes[customer]
    if state.elsewhere and old.prev == after and old.next == plan.nodes[after].next:
        return False
    return uniform(work.rng) >= state.blink


@inline
def insertion_cost(
    plan: Routes, rules: Any, route: Any, node: Any, after: int, base: float, cutoff: float
) -> float:
    """`base` plus the penalised cost of a position. Times are left out if the rest reaches `cutoff`."""
    a = plan.nodes[after]
    b = plan.nodes[a.next]
    out, on = arc_into(plan.roads, node, a), arc(plan.roads, node, b)
    cost = base + out + on - a.edge
    return cost + delay(rules, route, a, node, b, out, on) if cost < cutoff else cost


@step
def free_vehicle(plan: Routes, rules: Any, work: Search, depot: int) -> int:
    """An empty route of the depot, or -1."""
    if work.spare[depot] >= 0 and plan.routes[work.spare[depot]].size == 0:
        return work.spare[depot]
    for route in range(rules.fleets[depot], rules.fleets[depot + 1]):
        if plan.routes[route].size == 0:
            work.spare[depot], work.in_use[depot] = route, max(work.in_use[depot], route + 1)
            return route
    return -1
